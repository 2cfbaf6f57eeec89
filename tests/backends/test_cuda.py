"""The CUDA path beyond single kernels: the compiler, the harness itself, and device selection."""

import itertools
import json
import sys

import numpy as np
import pytest

import gpuages
from gpuages.backends.cuda import device as device_module
from gpuages.backends.cuda import selftest
from gpuages.backends.cuda.backend import CudaBackend
from gpuages.backends.cuda.device import Device
from gpuages.backends.cuda.footprint import footprint
from gpuages.backends.cuda.source import FILES, kernel_folder, source
from gpuages.backends.selection import forget_devices
from gpuages.cli import doctor
from gpuages.cli.main import execute
from gpuages.model.ensemble import ensemble_of
from gpuages.moves import MOVES
from tests.harness import nvrtc
from tests.harness.fake_cupy import LaunchError
from tests.harness.program import KernelFaultError

CHAINS = {name: move.kernels for name, move in MOVES.items()}
KERNELS = {
    "grow",
    "grow_by_rule",
    "assemble",
    "survey",
    "leaf_chain",
    "branch_chain",
    "histogram",
    "digest",
}


@pytest.mark.parametrize("architecture", nvrtc.ARCHITECTURES)
def test_nvrtc_compiles_every_variant_without_spills(architecture):
    for variant in itertools.product([False, True], repeat=2):
        found = nvrtc.resources(source(*variant), architecture)
        assert set(found) == KERNELS
        assert not any(each["spills"] or each["static_shared"] for each in found.values())


def test_a_spill_would_be_noticed():
    starved = source(False, True).replace("__launch_bounds__(threads, 1)", "__maxnreg__(24)")
    assert nvrtc.resources(starved, 80)["branch_chain"]["spills"] > 0


def test_every_source_file_is_compiled():
    assert {path.name for path in kernel_folder().iterdir()} == set(FILES)


def test_the_stand_in_offers_only_what_cupy_has(fake_gpu):
    import cupy

    with fake_gpu() as fake:
        for part in ("runtime", "nvrtc", "memory"):
            assert all(
                hasattr(getattr(cupy.cuda, part), name) for name in vars(getattr(fake.cuda, part))
            )
        for name in fake.cuda.Device(0).attributes:
            assert hasattr(cupy.cuda.runtime, f"cudaDevAttr{name}")
    assert all(
        hasattr(cupy.cuda.Device, name) for name in ("attributes", "mem_info", "synchronize")
    )
    assert hasattr(cupy.RawKernel, "max_dynamic_shared_size_bytes")
    assert hasattr(cupy.get_default_memory_pool(), "free_bytes")


def replacing(old, new):
    def edit(code):
        assert code.count(old) == 1
        return code.replace(old, new)

    return edit


LAST_BARRIER = "accepted++;\n      __syncthreads();"


@pytest.mark.parametrize(
    ("mode", "old", "new", "report"),
    [
        ("thread", LAST_BARRIER, "accepted++;", "data race"),
        ("thread", "atomicAdd(&children[host], 1u)", "children[host]++", "data race"),
        (
            "address",
            "FOR_EACH(v, 0, n) children[v] = 0",
            "FOR_EACH(v, 0, n + 1) children[v] = 0",
            "use-after-poison",
        ),
        (
            "address",
            "FOR_EACH(v, 0, n) degree[v] = children[v] + (v > 0);",
            "FOR_EACH(v, 0, n) degree[v + 1] = 1;",
            "heap-buffer-overflow",
        ),
        (
            "plain",
            LAST_BARRIER,
            "accepted++;\n      if (active) __syncthreads();",
            "divergent barrier",
        ),
    ],
)
def test_planted_faults_are_caught(fake_gpu, mode, old, new, report):
    with (
        fake_gpu(mode=mode, edit=replacing(old, new)),
        pytest.raises(KernelFaultError, match=report),
    ):
        selftest.trials(50, CHAINS)["leaf sweeps"](CudaBackend(Device(0)))


def test_the_stand_in_refuses_bad_launches(fake_gpu):
    with fake_gpu() as cupy:
        kernel = cupy.RawModule(code=source(False, True), options=()).get_function("digest")
        parents, n, out = cupy.zeros((1, 4), np.uint16), np.uint32(4), cupy.zeros((1,), np.uint64)
        kernel((1,), (32,), (parents, n, out))
        for arguments in [
            (parents, 4, out),
            (parents, np.int32(4), out),
            (out, n, out),
            (parents.get(), n, out),
            (parents, n),
        ]:
            with pytest.raises(LaunchError, match="argument"):
                kernel((1,), (32,), arguments)
        for blocks, threads, shared in [(0, 32, 0), (2**31, 32, 0), (1, 256, 0), (1, 32, 50_000)]:
            with pytest.raises(LaunchError, match="limits"):
                kernel((blocks,), (threads,), (parents, n, out), shared_mem=shared)


@pytest.mark.parametrize(("n", "in_shared"), [(6000, True), (2**16, False), (2**16 + 1, False)])
def test_large_trees_match_numba(fake_gpu, monkeypatch, n, in_shared):
    """Above 48 KB of shared memory, with more nodes than claim slots, and around 16 bits."""
    monkeypatch.setattr(selftest, "TREES", 1)
    assert footprint("branch_chain", n, 64 * 1024).shared_tier == in_shared
    with fake_gpu():
        backend = CudaBackend(Device(0))
        trials = selftest.trials(
            n, CHAINS, ensemble_of(gpuages.Model.named("exponential"), n).split_tables
        )
        assert [name for name, trial in trials.items() if not selftest.agrees(trial, backend)] == []


JOB = {
    "model": "scale-free",
    "n": 40,
    "trees": 7,
    "sweeps": 4,
    "every": 2,
    "observe": "all",
    "seed": 2,
    "check_equilibrium": False,
}


@pytest.mark.parametrize("device", ["auto", "cuda:all"])
def test_a_run_on_gpus_equals_one_on_the_cpu(fake_gpu, device):
    with fake_gpu(devices=2, memory=12_000) as cupy:
        result = gpuages.run(**JOB, device=device)
    assert result.attrs["device"] == "cuda"
    assert len(cupy.launches) == (1 if device == "auto" else 2)
    assert result.equals(gpuages.run(**JOB, device="cpu"))


def test_forests_stay_on_the_device(fake_gpu):
    with fake_gpu():
        young = gpuages.sample(n=30, trees=3, seed=1, device="cuda")
        aged = gpuages.age(young, model="exponential", sweeps=2)
        on_cpu = gpuages.age(young.to("cpu"), model="exponential", sweeps=2)
        assert (aged.device, on_cpu.device) == ("cuda:0", "cpu")
        assert aged.fingerprint == on_cpu.fingerprint != young.fingerprint
        assert gpuages.measure(aged[1:], observe="all").equals(
            gpuages.measure(on_cpu[1:], observe="all")
        )
        with pytest.raises(gpuages.DeviceError, match="has room for"):
            gpuages.grow(n=10**6, trees=10**4, device="cuda")
        with pytest.raises(gpuages.DeviceError, match="no GPU 3"):
            gpuages.grow(n=4, device="cuda:3")


def test_a_scan_on_a_gpu_equals_one_on_the_cpu(fake_gpu):
    job = {"sizes": [5], "move": "branch", "observe": "diameter", "precision": 0.5, "seed": 1}
    with fake_gpu() as cupy:
        result = gpuages.scan(**job, device="cuda")
    assert result.equals(gpuages.scan(**job, device="cpu"))
    assert cupy.launches.total() < result.chain_sweeps.item() / 2


MISCOMPILED = replacing("gain[from - 1]", "gain[from]")


def test_a_gpu_that_miscalculates_is_not_used(fake_gpu, capsys):
    with fake_gpu(edit=replacing("squares += q * q", "squares += q")):
        assert execute(["run", "-n", "8", "--trees", "4", "--sweeps", "0", "--json"]) == 0
        out, err = capsys.readouterr()
        assert json.loads(out)["device"] == "cpu"
        assert err.count("Running on the CPU: A test launch on the GPU differs") == 1
        assert execute(["run", "--device", "cuda"]) == 2


def test_without_cupy_the_fix_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "cupy", None)
    forget_devices()
    assert execute(["run", "--device", "cuda"]) == 2
    assert (
        "CuPy is not installed" in (err := capsys.readouterr().err)
        and "pip install cupy-cuda13x" in err
    )
    assert execute(["doctor"]) == 0


def test_doctor_runs_every_kernel(fake_gpu, monkeypatch, capsys):
    monkeypatch.setattr(doctor, "SIZES", (40,))
    with fake_gpu():
        assert execute(["doctor"]) == 0
        assert "13 of 13 kernel checks match" in capsys.readouterr().out
    with fake_gpu(edit=MISCOMPILED):
        assert execute(["doctor"]) == 1
        assert "FAILED leaf sweeps" in capsys.readouterr().out


def test_doctor_notices_two_cupy_wheels(tmp_path, monkeypatch):
    for name in ("cupy_cuda11x", "cupy_cuda12x"):
        (info := tmp_path / f"{name}-14.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: {name.replace('_', '-')}\nVersion: 14.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(doctor, "SIZES", ())
    assert {"cupy-cuda11x", "cupy-cuda12x"} <= set(device_module.cupy_wheels())
    report = doctor.diagnose()
    assert not report["healthy"] and "installed at once" in report["problems"][0]

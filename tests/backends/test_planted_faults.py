"""Faults put into the kernels on purpose, which the tests and `doctor` must catch."""

import pytest

import gpuages
from gpuages.backends.cuda import device, selftest
from gpuages.backends.cuda.backend import CudaBackend
from gpuages.backends.cuda.shapes import Kernel
from gpuages.cli import doctor
from gpuages.moves import MOVES
from tests.backends.conftest import in_global_memory

SHARED_SCRATCH = "assembly.cu", "{scratch + blockIdx.x * stride", "{scratch"
NARROW_PRODUCT = "survey.cu", "(u64)outer * (n - outer)", "outer * (n - outer)"
WRONG_RULE = "leaf.cu", "(gain - 1)[from]", "gain[from]"
LAST_BARRIER = "goes_until;\n    __syncthreads();"
NARROW_READ = "branch.cu", "((volatile u32*)words)[v]", "*(volatile u16*)&words[v]"
NO_CENTROID = "branch.cu", "tree.add_heavy_nodes();", ";"
# The file, a text in it and its replacement; the trial that shows it; what the machine reports.
FAULTS = [
    (SHARED_SCRATCH, "free trees", "race"),
    (NARROW_PRODUCT, "huge", None),
    (NARROW_READ, "branch sweeps", "race"),
    (NO_CENTROID, "branch sweeps", "trap"),
    (WRONG_RULE, "leaf sweeps", None),
    (("leaf.cu", LAST_BARRIER, "goes_until;"), "leaf sweeps", "race"),
    (
        ("leaf.cu", LAST_BARRIER, "goes_until; if (waiting) __syncthreads();"),
        "leaf sweeps",
        "divergent",
    ),
    (("leaf.cu", "  rounds.claim(of_source), rounds", "  rounds"), "leaf sweeps", "race"),
    (("leaf.cu", "steps_aside) claim_all(), ", "steps_aside) "), "large leaf sweeps", None),
    (
        (
            "graphs/swap.cu",
            "i) claim(sites[i].staying), claim(sites[i].source);",
            "i) claim(sites[i].source);",
        ),
        "swap",
        None,
    ),
    (("graphs/rewire.cu", "|= is_taken(sites[i].staying) | ", "|= "), "rewire", None),
    (
        ("growth.cu", "atomicAdd(&children[parent[v]], 1u)", "children[parent[v]]++"),
        "uniform growth",
        "race",
    ),
    (
        ("growth.cu", "(v, 0, n) children[v] = 0", "(v, 0, n + 9) children[v] = 0"),
        "uniform growth",
        "outside shared",
    ),
    (("growth.cu", "n) degree[v] =", "n) degree[v + 600] ="), "uniform growth", "outside global"),
    (("branch.cu", "!= (proposal.choice & 1)", "== (proposal.choice & 1)"), "ties", None),
    (
        ("branch.cu", "Unsettled::NONE;\n    __syncthreads();", "Unsettled::NONE;"),
        "branch sweeps",
        "race",
    ),
    (
        ("splitting.cu", "draw_bits(stream, middle)", "draw_bits(stream, begin)"),
        "weighted trees",
        None,
    ),
    (
        ("splitting.cu", "? UNKNOWN_SHARE : shares[entry]", "? UNKNOWN_SHARE : 0"),
        "weighted trees",
        None,
    ),
    (
        ("splitting.cu", "> chance * sum) return", "> 0.9 * chance * sum) return"),
        "weighted trees",
        None,
    ),
    (("branch.cu", "real[name].child_of_edge = v;", "name = 0;"), "outer windows", None),
    (
        ("branch.cu", "if (size && !is_at_source && !is_at_target)", "if (false)"),
        "outer windows",
        "trap",
    ),
    (
        (
            "branch.cu",
            "real[stops[number]].link ^ stamp;\n    __syncthreads();",
            "real[stops[number]].link ^ stamp;",
        ),
        "outer windows",
        "race",
    ),
    (
        ("branch.cu", "if (found == NO_LINK) stops[number] = climb.node;", ""),
        "outer windows",
        "outside",
    ),
    (("small.cu", "left ^ inner) <= 2", "left ^ inner) <= 3"), "small trees", None),
    (
        ("small.cu", "tree < trees; tree++", "tree < THREADS; tree++"),
        "small trees",
        "outside global",
    ),
]


def plant(monkeypatch, file, old, new):
    file = file if "/" in file else f"trees/{file}"

    def source(name, *variant, real=device.source):
        code = real(name, *variant)
        assert name != file or code.count(old) == 1
        return code.replace(old, new) if name == file else code

    monkeypatch.setattr(device, "source", source)


def outer_windows_trial(backend):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Kernel, "shape", in_global_memory)
        return selftest.chain_trial(MOVES["branch"].kernels, 3, 200)(backend)


def trial_named(name):
    special = {
        "outer windows": outer_windows_trial,
        "huge": selftest.huge_product_trial,
        "large leaf sweeps": selftest.chain_trial(MOVES["leaf"].kernels, 2, 4096),
        "swap": selftest.chain_trial(MOVES["swap"].kernels, 3, 200),
        "rewire": selftest.chain_trial(MOVES["rewire"].kernels, 3, 200),
        "ties": selftest.chain_trial(MOVES["branch"].kernels, 40, 6),
    }
    return (selftest.trials(3, 200, doctor._tree_moves()) | special)[name]


@pytest.mark.parametrize("name", sorted({name for _, name, _ in FAULTS}))
def test_the_trials_pass_without_a_fault(simulated_gpu, name):
    with simulated_gpu(check_races=True):
        assert selftest.agrees(trial_named(name), CudaBackend(device.Device(0)))


@pytest.mark.parametrize(("fault", "name", "report"), FAULTS, ids=range(len(FAULTS)))
def test_a_planted_fault_is_caught(simulated_gpu, monkeypatch, fault, name, report):
    plant(monkeypatch, *fault)
    with simulated_gpu(check_races=report == "race") as driver:
        backend = CudaBackend(device.Device(0))
        if report is None:
            assert not selftest.agrees(trial_named(name), backend)
            return
        with pytest.raises(gpuages.DeviceError):
            trial_named(name)(backend)
        assert report in driver.faults[0]


@pytest.mark.parametrize(
    ("fault", "line"), [(SHARED_SCRATCH, "free trees, n = 300"), (NARROW_PRODUCT, "n = 131074")]
)
@pytest.mark.slow
def test_doctor_catches_it_by_the_results_alone(simulated_gpu, monkeypatch, fault, line):
    plant(monkeypatch, *fault)
    monkeypatch.setattr(doctor, "BATCHES", doctor.BATCHES[:1])
    with simulated_gpu():
        assert any(f"{line}: differs" in each for each in doctor._examine(0)["failures"])


def test_a_gpu_that_miscalculates_is_not_used(simulated_gpu, monkeypatch, cli):
    plant(monkeypatch, *WRONG_RULE)
    monkeypatch.setattr("gpuages.engine.workers.WORTH_A_GPU", 0)
    job = "run", "-n", 8, "--move", "leaf", "--no-check-equilibrium"
    with simulated_gpu():
        status, out, err = cli(*job)
        assert status == 0 and "device cpu," in out
        assert err.count("Running on the CPU: A test launch on the GPU differs") == 1
        assert cli(*job, "--device", "cuda")[0] == 2


@pytest.mark.slow
def test_a_fault_of_large_blocks_alone_is_found_before_they_are_used(
    simulated_gpu, monkeypatch, caplog
):
    plant(monkeypatch, "leaf.cu", "(gain - 1)[from]", "(gain - (THREADS == 32))[from]")
    monkeypatch.setattr("gpuages.engine.workers.WORTH_A_GPU", 0)
    job = {"move": "leaf", "trees": 64, "sweeps": 1, "check_equilibrium": False, "seed": 1}
    with simulated_gpu():
        assert gpuages.run(**job, n=20, device="cuda").attrs["device"] == "cuda"
        with pytest.raises(gpuages.DeviceError, match="differs from the CPU"):
            gpuages.run(**job, n=4000, device="cuda")
        assert gpuages.run(**job, n=4000).identical(gpuages.run(**job, n=4000, device="cpu"))
    assert caplog.text.count("Running on the CPU") == 1

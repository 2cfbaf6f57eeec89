"""The host's share of GPU jobs of about a minute, with no GPU.

Each job runs through real CuPy on the simulated driver, but its kernels are skipped. A launch only
adds the time that a V100 would take, by the simulated cycles of docs/performance.md, to the clock
that paces the job, and fills the surveys with numbers of the right kind. All the rest is the host's
time, and is measured. Needs the `test` extra, gcc, and Linux on x86-64.
"""

import argparse
import contextlib
import ctypes
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import gpuages
from bench.timing import print_table
from gpuages.backends import layout, tuning
from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda import selftest
from gpuages.backends.cuda.device import Device
from gpuages.backends.cuda.occupancy import WARP
from gpuages.jobs.decay_scans.search import DecaySearch
from tests.gpu.installation import simulated_gpu
from tests.gpu.models import GPUS

V100, HERTZ = GPUS["V100"][1], 1.132e9
# On a full multiprocessor, for a node or a proposal: about those at n = 4096, rounded down.
CYCLES = {"split_groups": 6.5, "assemble": 6, "survey": 10, "digest": 0.3, "leaf_chain": 4.6}
# Small trees cost more a node. Those for 256 are the lowest of the sizes around it.
SMALL_CYCLES = {
    32: {"split_small": 3.1, "assemble_small": 1.5, "survey_small": 1.1, "digest_small": 0.7},
    256: {"split_groups": 3.1, "assemble": 4.6, "survey": 3.8, "digest": 0.3},
}
# A recursion is given the cycles of the survey, which takes fewer instructions.
SMALL_CYCLES[32]["recurse_small"] = SMALL_CYCLES[32]["survey_small"]
SMALL_CYCLES[256]["recurse"] = SMALL_CYCLES[256]["survey"]
# No time is counted for these on the device, which can only make the host's share look larger.
UNCOUNTED = "count_rows", "list_rows", "checksum", "split_tops"
# Where n stands among each kernel's arguments.
PLACE_OF_N = {"split_groups": 2, "assemble": 2, "survey": 2, "digest": 1, "leaf_chain": 3}
PLACE_OF_N |= {"split_small": 1, "assemble_small": 2, "survey_small": 1, "digest_small": 1}
PLACE_OF_N |= {"recurse": 2, "recurse_small": 2}
HEIGHT = gpuages.Recursion("height = max(height + 1)")
TARGET = 0.2


def on_host(array: Any) -> np.ndarray:
    """The simulated GPU's memory is the host's."""
    memory = (ctypes.c_char * array.nbytes).from_address(array.data.ptr)
    return np.frombuffer(memory, np.uint32 if array.itemsize == 4 else np.int64).reshape(
        array.shape
    )


class SkippedKernels:
    def __init__(self) -> None:
        self.device_seconds = self.own_seconds = 0.0
        # The host's time, by the first launch and by the last.
        self.first = self.last = 0.0
        self.launches, self.random = 0, np.random.default_rng(1)
        self.surveys: dict[tuple[int, int], np.ndarray] = {}
        self.walks: dict[tuple[int, int], np.ndarray] = {}
        self.lists: dict[tuple[int, ...], np.ndarray] = {}
        # Whether no survey of the job reaches the host; and the nodes of the last that was taken.
        self.is_summed, self.nodes = False, 0

    def clock(self) -> float:
        return self.device_seconds

    def real_surveys(self, n: int, count: int = 1024) -> np.ndarray:
        if (n, count) not in self.surveys:
            # The kernels work in threads of their own, whose time is no part of the host's either.
            started = time.process_time() - time.thread_time()
            trees = gpuages.sample(n=n, trees=count, seed=1, device="cpu")
            tallies = CpuBackend().trees.survey(trees.arrays, layout.ALL_PARTS)
            self.surveys[n, count] = np.column_stack([tallies, HEIGHT(trees)])
            self.own_seconds += time.process_time() - time.thread_time() - started
        return self.surveys[n, count]

    def fill_chain(self, n: int, arguments: tuple[Any, ...]) -> float:
        """With series whose autocorrelation time is that of the diameter. Returns the cycles."""
        first, _, _, begin, end, _, times, _, taken, _, accepted, tallies = arguments[6:18]
        due = on_host(times)[taken:]
        due = due[due * n <= int(end)]
        # Nothing has cleared this array, so it cannot be added to.
        on_host(accepted)[:] = int(end) // 4
        if due.size:
            memory = np.exp(-np.diff(on_host(times), prepend=0)[-1] / (0.15 * n**1.25))
            start = self.walks.get((n, first), self.random.normal(size=(len(accepted), 1)))
            noise = self.random.normal(size=(len(accepted), due.size)) * (1 - memory**2) ** 0.5
            walk = lfilter([1], [1, -memory], noise, zi=memory * start)[0]
            self.walks[n, first] = walk[:, -1:]
            # All columns follow the one walk. One goes against it, so that leaves_per_neighbour
            # varies.
            real, signs = self.real_surveys(n)[:, :-1], np.ones(layout.TALLIES)
            signs[layout.LEAF_NEIGHBOURS] = -1
            found = real.mean(axis=0) + signs * real.std(axis=0) * walk[..., None]
            on_host(tallies)[:, taken : taken + due.size] = found.round()
        return CYCLES["leaf_chain"] * int(end - begin) + CYCLES["survey"] * n * due.size

    def fill_list(self, arguments: tuple[Any, ...]) -> None:
        """With the distinct rows of as many real trees as the batch has."""
        surveys, _, chosen, *_, found, filled = arguments[:8]
        columns = [i for i in range(layout.TALLIES + 1) if int(chosen) >> i & 1]
        if (key := (self.nodes, len(surveys), int(chosen))) not in self.lists:
            real = self.real_surveys(self.nodes, min(2**18, 2**26 // self.nodes))
            rows = real[np.arange(len(surveys)) % len(real), None]
            self.lists[key] = CpuBackend().distinct_rows(rows, columns)
        on_host(found)[: len(self.lists[key])] = self.lists[key]
        on_host(filled)[0] = len(self.lists[key])

    def fill(self, name: str, blocks: int, arguments: tuple[Any, ...]) -> float:
        """Returns the cycles of one block."""
        if name == "list_rows":
            self.fill_list(arguments)
        if name in UNCOUNTED:
            return 0
        self.nodes = n = int(arguments[PLACE_OF_N[name]])
        if name == "leaf_chain":
            return self.fill_chain(n, arguments)
        if name == "survey" and not self.is_summed:
            chosen = self.random.integers(1024, size=blocks)
            on_host(arguments[5])[:] = self.real_surveys(n)[chosen, :-1]
        if name.startswith("recurse"):
            # Nothing has cleared the flag of a fault.
            on_host(arguments[6])[:] = 0
        return SMALL_CYCLES.get(n, CYCLES)[name] * n * (WARP if name.endswith("small") else 1)

    def finish(self, name: str, blocks: int, arguments: tuple[Any, ...]) -> float:
        started = time.thread_time()
        cycles = self.fill(name, blocks, arguments)
        seconds = blocks * cycles / V100.multiprocessors / HERTZ
        self.device_seconds += seconds
        self.own_seconds += time.thread_time() - started
        self.last = time.process_time() - self.own_seconds
        self.first, self.launches = self.first if self.launches else self.last, self.launches + 1
        return seconds


@contextlib.contextmanager
def skipping_kernels() -> Iterator[SkippedKernels]:
    skipped, launch = SkippedKernels(), Device.launch

    def skip(device: Device, variant: Any, name: str, blocks: int, *more: Any) -> float:
        launch(device, variant, name, blocks, *more)
        return skipped.finish(name, blocks, more[1])

    with (
        simulated_gpu(pooled=True, multiprocessors=V100.multiprocessors, memory=2**34) as driver,
        mock.patch.object(driver, "cuLaunchKernel", lambda *arguments: None),
        # A real GPU clears its own memory, and its driver fills no new allocation with a pattern.
        mock.patch("tests.gpu.driver.ctypes.memset", lambda *arguments: None),
        mock.patch.object(selftest, "require_agreement", lambda *arguments: None),
        mock.patch.object(Device, "launch", skip),
        mock.patch.object(tuning, "clock", skipped.clock),
    ):
        yield skipped


# From the share of the job that is to be done.
Job = Callable[[SkippedKernels, float], object]


def large_sample(n: int, trees: int) -> Job:
    job = {"n": n, "start": "equilibrium", "sweeps": 0, "seed": 1, "device": "cuda"}
    return lambda _, share: gpuages.run(**job, trees=max(9, int(share * trees)))


def law_of(observe: Any, n: int, trees: int) -> Job:
    job = {"n": n, "start": "equilibrium", "observe": observe, "seed": 1, "device": "cuda"}

    def work(skipped: SkippedKernels, share: float) -> object:
        skipped.is_summed = True
        # The rehearsal has one full batch, so that its list is made before the timing.
        return gpuages.run(**job, trees=trees if share == 1 else 2**22, keep_values=0, laws=True)

    return work


def scan(sizes: list[int], precision: float) -> Job:
    job = {"sizes": sizes, "move": "leaf", "seed": 1, "device": "cuda"}

    def work(_: SkippedKernels, share: float) -> object:
        result = gpuages.scan(**job, precision=min(0.5, precision / share**0.5))
        if not result.resolved.all():
            raise RuntimeError("The scan gave up early, so its times are not those of a whole job.")
        return result

    return work


def decay_scan(sizes: list[int], precision: float) -> Job:
    job = {"sizes": sizes, "observe": "diameter", "decay": 0.8, "seed": 1, "device": "cuda"}
    add_chains = DecaySearch.add_chains

    def work(skipped: SkippedKernels, share: float) -> object:
        def with_memory(search: DecaySearch, design: Any, series: dict[str, np.ndarray]) -> None:
            """The filled surveys of a chain's two ends know nothing of those between them."""
            started, count = time.thread_time(), len(series["diameter"])
            # As for real diameters, 1 - ρ grows as t^0.6, and reaches 0.2 at 0.022 n^1.26.
            lags = design.interval * toeplitz(np.arange(design.length))
            rho = 0.8 ** ((lags / (0.022 * skipped.nodes**1.26)) ** 0.66)
            walks = skipped.random.multivariate_normal(np.zeros(design.length), rho, count)
            skipped.own_seconds += time.thread_time() - started
            add_chains(search, design, {"diameter": search.spreads["diameter"].std * walks})

        with mock.patch.object(DecaySearch, "add_chains", with_memory):
            return gpuages.scan(**job, precision=min(0.5, precision / share**0.5))

    return work


JOBS = {
    "Exact trees, n = 16384": large_sample(16384, 7_500_000),
    "Exact trees, n = 4096": large_sample(4096, 30_000_000),
    "Law of the diameter, n = 256": law_of("diameter", 256, 2**30),
    "Law of the diameter, n = 32": law_of("diameter", 32, 2**34),
    "Law of a recursion, n = 256": law_of(HEIGHT, 256, 2**30),
    "Law of a recursion, n = 32": law_of(HEIGHT, 32, 2**34),
    "Leaf scan, n = 256 to 4096": scan([256, 512, 1024, 2048, 4096], 0.04),
    "Decay scan, n = 1024 to 16384": decay_scan([1024, 2048, 4096, 8192, 16384], 0.01),
}


def rows(only: str) -> Iterator[list[str]]:
    for name, job in JOBS.items():
        if only not in name:
            continue
        with skipping_kernels() as skipped:
            # The first run compiles, imports and makes tables.
            job(skipped, 1e-4)
            skipped.device_seconds = skipped.own_seconds = skipped.launches = 0
            started = time.process_time()
            job(skipped, 1)
            host = time.process_time() - started - skipped.own_seconds
        device, batches = skipped.device_seconds, skipped.last - skipped.first
        each = f"{1e3 * batches / skipped.launches:.2f}"
        shares = f"{batches / device:.2f}", f"{TARGET}", f"{(host - batches) / device:.2f}"
        yield [name, f"{device:.0f}", each, *shares]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run only the jobs whose name holds this text")
    warnings.simplefilter("ignore", gpuages.GpuagesWarning)
    header = ["Job", "Device, s (simulated)", "Host, ms a launch", "Host for its batches"]
    header += ["Target", "Host before and after"]
    print_table(header, rows(parser.parse_args().only))


if __name__ == "__main__":
    main()

"""Whole jobs as users meet them: time to a given error, start-up, scans, memory, checkpoints."""

import functools
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import gpuages
from bench.timing import Baseline, alternate, describe_machine, per_unit, print_table
from gpuages.engine.checkpoints import Checkpoints

N = 16384
ERROR = 1e-3


def spawn(line: str) -> subprocess.Popen:
    command = [sys.executable, "-m", "gpuages", *line.split(), "--seed", "1", "--device", "cpu"]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def seconds_and_bytes(line: str) -> tuple[float, int]:
    started = time.perf_counter()
    _, status, usage = os.wait4(spawn(line).pid, 0)
    if status:
        sys.exit(f"gpuages {line} failed")
    return time.perf_counter() - started, usage.ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def time_to_error() -> Iterator[list[str]]:
    """The measured cost of an independent sample, times the number that the error needs."""
    job = functools.partial(
        gpuages.run, n=N, start="equilibrium", observe="diameter", seed=1, device="cpu"
    )
    diameters = job(trees=3000)["diameter"].values
    samples = (diameters.std() / diameters.mean() / ERROR) ** 2
    chains = job(trees=32, sweeps=100, every=1)["diameter"].values
    sweeps = samples * chains.size / gpuages.autocorrelation(chains).effective_samples
    exact, ours, theirs = alternate(
        [
            per_unit(functools.partial(job, trees=512, threads=1), 512),
            per_unit(functools.partial(job, trees=8, sweeps=50, every=1, threads=1), 400),
            Baseline().timing("ns_per_update", "branch", "exponential", N, 10, 20, 1),
        ],
        3,
    )
    title = f"0.1% error on the mean diameter at n = {N}, one core"
    yield [f"{title}: {samples:,.0f} exact samples", f"{samples * exact / 1e9:.0f} s", ""]
    yield [
        f"The same by our branch chains: {sweeps:,.0f} sweeps",
        f"{sweeps * ours / 1e9:.0f} s",
        "",
    ]
    yield ["The same by `serial.c`", f"{sweeps * N * theirs / 1e9:,.0f} s", ""]


def interrupt_delay(line: str) -> float:
    with spawn(line) as process:
        time.sleep(8)
        process.send_signal(signal.SIGINT)
        started = time.perf_counter()
    return time.perf_counter() - started


def checkpoint_share() -> float:
    """With checkpoints as frequent as can be asked for, and 65 MB of trees in each."""
    spent, save = [], Checkpoints._write

    def timed(*arguments: object) -> None:
        started = time.perf_counter()
        save(*arguments)
        spent.append(time.perf_counter() - started)

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Checkpoints, "_write", timed):
        started = time.perf_counter()
        gpuages.run(
            n=N,
            trees=2000,
            sweeps=48,
            start="equilibrium",
            keep_trees=True,
            seed=1,
            device="cpu",
            out=Path(folder, "run.nc"),
            checkpoint_seconds=0,
        )
        # The first call creates the file, and the last writes the result itself.
        return sum(spent[1:-1]) / (time.perf_counter() - started)


def rows() -> Iterator[list[str]]:
    # A child's peak memory counts its parent's at the fork, so this goes before any work here.
    line = f"run -n {N} --trees 100000 --sweeps 0"
    yield [f"Peak memory of `{line}`", f"{seconds_and_bytes(line)[1] / 1e9:.2f} GB", "under 1 GB"]
    line = "run -n 64 --trees 100"
    warm = statistics.median([seconds_and_bytes(line)[0] for _ in range(8)][1:])
    yield [f"`{line}`, warm cache", f"{warm:.1f} s", "under 2 s"]
    seconds_and_bytes("scan --sizes 8")
    line = "scan --sizes 16,32,...,256"
    yield [f"`{line}`, all cores", f"{seconds_and_bytes(line)[0]:.0f} s", "under 60 s"]
    seconds_and_bytes("run -n 2^17 --trees 1 --sweeps 1 --no-check-equilibrium")
    delay = max(interrupt_delay(f"run -n {n} --sweeps 1000") for n in ("4096", "2^24"))
    yield ["Ctrl-C to exit, at n = 4096 or 2^24", f"{delay:.2f} s", "under 2 s"]
    yield ["Checkpoints' share of a run's time", f"{checkpoint_share():.1%}", "under 5%"]
    yield from time_to_error()


if __name__ == "__main__":
    print(describe_machine())
    print_table(["Job", "Measured", "Target"], rows())

"""Large samples on a CPU: the cost of small trees, the exact sampler, and memory.

With --beside FOLDER, the exact sampler and whole runs are also timed in another checkout, such as a
release.
"""

import argparse
import functools
import itertools
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import gpuages
from bench.jobs import seconds_and_bytes
from bench.timing import Timing, alternate, describe_machine, per_unit, print_table

NODES = 2**27
SAMPLER = """
import sys, timeit, gpuages
model, n = sys.argv[1], int(sys.argv[2])
job = lambda: gpuages.sample(model=model, n=n, trees=2**22 // n, seed=1, device="cpu", threads=1)
job()
print(min(timeit.repeat(job, number=1, repeat=9)) / 2**22 * 1e9)
"""
RUN = f"""
import sys, time, gpuages
model, n = sys.argv[1], int(sys.argv[2])
job = dict(model=model, n=n, start="equilibrium", observe="diameter", keep_values=0, seed=1)
gpuages.run(**job, trees=100, device="cpu", threads=1)
started = time.perf_counter()
gpuages.run(**job, trees={NODES} // n, device="cpu", threads=1)
print((time.perf_counter() - started) / {NODES} * 1e9)
"""


def diameters(n: int) -> Timing:
    job = {"model": "free", "start": "equilibrium", "observe": "diameter", "keep_values": 0}
    job |= {"n": n, "trees": NODES // n, "seed": 1, "device": "cpu", "threads": 1}
    return per_unit(functools.partial(gpuages.run, **job), NODES)


def size_rows(repeats: int) -> Iterator[list[str]]:
    sizes = 32, 64, 128, 256, 2048
    times = alternate([diameters(n) for n in sizes], repeats)
    for n, time in zip(sizes, times, strict=True):
        yield [f"{n}", f"{time:.1f}", f"{time / times[-1]:.2f}", "1.25" if n == 32 else ""]


def pair_rows(repeats: int) -> Iterator[list[str]]:
    for pair in ("diameter,max_degree", "diameter,mean_distance", "mean_distance,diameter"):
        job = {"n": 32, "trees": NODES // 32, "start": "equilibrium", "observe": pair, "seed": 1}
        job |= {"laws": True, "keep_values": 0, "device": "cpu", "threads": 1}
        runs = (functools.partial(gpuages.run, **job, joint=each) for each in (None, pair))
        apart, together = alternate([per_unit(run, NODES) for run in runs], repeats)
        yield [pair, f"{apart:.1f}", f"{together:.1f}", f"{together / apart:.2f}", "1.2"]


def in_checkout(folder: Path, program: str, model: str, n: int) -> Timing:
    command = [sys.executable, "-c", program, model, str(n)]
    variables = os.environ | {"PYTHONPATH": str(folder)}
    return lambda: float(subprocess.check_output(command, cwd=folder, env=variables))


def rows_beside(
    other: Path, program: str, sizes: tuple[int, ...], target: float, repeats: int
) -> Iterator[list[str]]:
    for model, n in itertools.product(("exponential", "scale-free", "power-law:4"), sizes):
        timings = [in_checkout(each, program, model, n) for each in (Path.cwd(), other.resolve())]
        ours, theirs = alternate(timings, repeats)
        yield [f"{model}, {n}", f"{ours:.1f}", f"{theirs:.1f}", f"{theirs / ours:.2f}", f"{target}"]


def memory_rows() -> Iterator[list[str]]:
    line = "run -n 32 --start equilibrium --observe diameter --laws --keep-values 1000"
    with tempfile.TemporaryDirectory() as folder:
        file, peaks = Path(folder, "run.nc"), []
        # The first fills the compiler's cache.
        for trees in ("1e6", "1e6", "1e8"):
            seconds, peak = seconds_and_bytes(f"{line} --trees {trees} --out {file} --overwrite")
            peaks.append(peak)
            if len(peaks) > 1:
                sizes = f"{peak / 1e6:.0f}", f"{file.stat().st_size / 1e3:.0f}"
                yield [trees, f"{seconds:.1f}", *sizes, f"{peak / peaks[1]:.2f}", "1.15"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--beside", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    print(describe_machine())
    # A child's peak starts from its parent's, so these come while this process is small.
    print_table(
        ["Trees", "Seconds", "Peak, MB", "File, kB", "Peak's ratio", "At most"], memory_rows()
    )
    header = ["n", "Exact free tree and diameter, ns a node", "Over n = 2048", "At most"]
    print_table(header, size_rows(options.repeats))
    header = ["Pair, n = 32", "Two laws, ns a node", "With the joint law", "Ratio", "At most"]
    print_table(header, pair_rows(options.repeats))
    if options.beside:
        header = ["Ours, ns a node", "Theirs", "Speed-up", "Target"]
        rows = rows_beside(options.beside, SAMPLER, (32, 16384), 1.3, options.repeats)
        print_table(["Exact tree, n", *header], rows)
        rows = rows_beside(options.beside, RUN, (200, 3000, 16384), 1.4, options.repeats)
        print_table(["Whole run with the diameter, n", *header], rows)


if __name__ == "__main__":
    main()

"""Paired timings, and the baseline program."""

import json
import platform
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from gpuages.core import resources

# Returns nanoseconds for each unit of work.
Timing = Callable[[], float]


def per_unit(work: Callable[[], object], units: float) -> Timing:
    """Runs the work once now, so that compilation and tables are left out of its timing."""
    work()

    def timing() -> float:
        started = time.perf_counter()
        work()
        return (time.perf_counter() - started) / units * 1e9

    return timing


def alternate(timings: Sequence[Timing], repeats: int) -> list[float]:
    """Medians of turns taken in rotation, so that a change in the machine's load hits all."""
    rounds = [[timing() for timing in timings] for _ in range(repeats)]
    return [statistics.median(column) for column in zip(*rounds, strict=True)]


class Baseline:
    """serial.c, built with the flags that its header gives."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._program = Path(self._folder.name, "serial")
        source = Path(__file__).with_name("serial.c")
        subprocess.run(
            ["gcc", "-O3", "-march=native", source, "-o", self._program, "-lm"], check=True
        )
        self._seed = 0

    def timing(
        self, key: str, move: str, model: str, n: int, burn_in: int, sweeps: int, every: int
    ) -> Timing:
        def timing() -> float:
            self._seed += 1
            arguments = map(str, (move, model, n, burn_in, sweeps, every, self._seed))
            return float(json.loads(subprocess.check_output([self._program, *arguments]))[key])

        return timing


def describe_machine() -> str:
    information = Path("/proc/cpuinfo")
    found = information.exists() and re.search(r"model name\s*: (.*)", information.read_text())
    return f"{found[1] if found else platform.processor()}, {resources.usable_cores()} cores"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, a row at a time."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)

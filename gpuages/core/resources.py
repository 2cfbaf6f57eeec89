"""The cores, the memory and the folders that this process may use."""

import math
import os
import tempfile
from pathlib import Path

import psutil

from gpuages.core.errors import InputError


def _control_groups() -> list[Path]:
    """This process's cgroup (version 2) and those above it, as containers and SLURM set them."""
    root = Path("/sys/fs/cgroup")
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    own = next((Path(line[4:]) for line in lines if line.startswith("0::/")), Path())
    return [root / group for group in (own, *own.parents)]


def _numbers(path: Path) -> list[int]:
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):  # no such controller, or "max"
        return []


def usable_cores() -> int:
    """The cores in the affinity mask, or fewer under a CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [quota for group in _control_groups() if (quota := _numbers(group / "cpu.max"))]
    return min([cores or 1, *(math.ceil(share / period) for share, period in quotas)])


def _left_under_ulimit(process: psutil.Process) -> list[int]:
    """`ulimit -v` and `ulimit -d` count what is mapped, whether or not it is resident."""
    if not hasattr(psutil, "RLIMIT_AS"):
        return []
    memory = process.memory_info()
    taken = {psutil.RLIMIT_AS: memory.vms, psutil.RLIMIT_DATA: memory.data}
    limits = {kind: process.rlimit(kind)[0] for kind in taken}
    return [limits[kind] - taken[kind] for kind in taken if limits[kind] != psutil.RLIM_INFINITY]


def free_memory() -> int:
    """Bytes that this process can still take."""
    caps = [cap for group in _control_groups() for cap in _numbers(group / "memory.max")]
    caps += _numbers(Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))
    process = psutil.Process()
    left = [cap - process.memory_info().rss for cap in caps] + _left_under_ulimit(process)
    return max(0, min([psutil.virtual_memory().available, *left]))


def fits_in_memory(needed: float) -> bool:
    """Asking for the free memory takes time, so a small request is taken to fit."""
    return needed <= 2**26 or needed <= free_memory()


def require_memory(needed: float, what: str, fix: str) -> None:
    """Refuse a request that cannot fit, before anything is allocated."""
    if not fits_in_memory(needed):
        free = free_memory()
        raise InputError(
            f"{what} needs {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. "
            f"{fix}"
        )


def threads_that_fit(threads: int, scratch_bytes: int) -> int:
    """Fewer threads for huge members, rather than more scratch than the memory holds."""
    if scratch_bytes * threads < 2**28:
        return threads
    return max(1, min(threads, free_memory() // (2 * scratch_bytes)))


def is_writable(folder: Path) -> bool:
    """Make the folder if need be, and try it: permissions alone can mislead."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True

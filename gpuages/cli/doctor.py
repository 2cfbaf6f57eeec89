"""What this machine offers, and whether every kernel on its GPUs agrees with the CPU."""

import importlib.metadata
import platform
from collections.abc import Callable
from typing import Any

from gpuages import __version__
from gpuages.backends.cpu.jit import cache_folder
from gpuages.backends.cuda import selftest
from gpuages.backends.cuda.backend import CudaBackend
from gpuages.backends.cuda.device import Device, cupy_wheels, device_count, import_cupy, one_line
from gpuages.core import resources
from gpuages.core.errors import DeviceError
from gpuages.model.ensemble import ensemble_of
from gpuages.model.weights import Model
from gpuages.moves.table import MOVES

# In shared memory; above 48 KB of it; in global memory; with 32-bit indices.
SIZES = (300, 6000, 60000, 70000)


def _ask(question: Callable[[], Any]) -> str:
    try:
        return str(question())
    except Exception as failure:
        return f"unavailable ({one_line(failure)})"


def _cuda_version(number: int) -> str:
    return f"CUDA {number // 1000}.{number % 1000 // 10}" if number else "none"


def _examine(number: int, sizes: tuple[int, ...]) -> dict[str, Any]:
    device = Device(number)
    backend, failures, count = CudaBackend(device), [], 0
    for n in sizes:
        tables = ensemble_of(Model.named("exponential"), n).split_tables
        for name, trial in selftest.trials(
            n, {name: move.kernels for name, move in MOVES.items()}, tables
        ).items():
            count += 1
            try:
                fault = None if selftest.agrees(trial, backend) else "differs from the CPU"
            except Exception as failure:
                fault = one_line(failure)
            if fault:
                failures.append(f"{name}, n = {n}: {fault}")
    return {
        "number": number,
        "name": device.title,
        "free_bytes": device.free_memory(),
        "shared_bytes": device.shared_limit,
        "checks": count,
        "failures": failures,
    }


def diagnose() -> dict[str, Any]:
    """`healthy` is false if a kernel fails on a GPU, or CuPy is installed twice."""
    wheels = cupy_wheels()
    report: dict[str, Any] = {
        "gpuages": __version__,
        "python": platform.python_version(),
        "numba": importlib.metadata.version("numba"),
        "cores": resources.usable_cores(),
        "free_bytes": resources.free_memory(),
        "cache": cache_folder() or "none is writable, so kernels are compiled in every process",
        "cupy": ", ".join(f"{name} {importlib.metadata.version(name)}" for name in wheels)
        or "none",
        "driver": "unknown without CuPy",
        "nvrtc": "unknown without CuPy",
        "devices": [],
        "problems": [],
    }
    if len(wheels) > 1:
        report["problems"].append(
            f"{' and '.join(wheels)} are installed at once, and overwrite each other. Run "
            f"pip uninstall {' '.join(wheels)}, then install only one."
        )
    try:
        cupy = import_cupy()
        report["driver"] = _ask(lambda: _cuda_version(cupy.cuda.runtime.driverGetVersion()))
        report["nvrtc"] = _ask(lambda: ".".join(map(str, cupy.cuda.nvrtc.getVersion())))
        report["devices"] = [_examine(number, SIZES) for number in range(device_count())]
    except DeviceError as reason:
        report["problems"].append(str(reason))
    report["healthy"] = len(wheels) < 2 and not any(each["failures"] for each in report["devices"])
    return report

"""From a device's name to its backend."""

import functools
import logging

import numpy as np

from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda import selftest
from gpuages.backends.cuda.backend import CudaBackend
from gpuages.backends.cuda.device import Device, current_device, device_count
from gpuages.backends.cuda.presence import gpu_seems_present
from gpuages.backends.protocol import Backend
from gpuages.core.errors import DeviceError, InputError
from gpuages.core.execution import Execution
from gpuages.core.types import DeviceArray

log = logging.getLogger("gpuages")


@functools.cache
def _proven_gpu(number: int) -> CudaBackend:
    backend = CudaBackend(Device(number))
    selftest.require_agreement(backend)
    return backend


@functools.cache
def _automatic_gpu() -> CudaBackend | None:
    found = False
    try:
        number, found = current_device(), True
        return _proven_gpu(number)
    except DeviceError as reason:
        if found or gpu_seems_present():
            log.warning("Running on the CPU: %s", reason)
        return None


def forget_devices() -> None:
    """Look for GPUs afresh on the next request."""
    _proven_gpu.cache_clear()
    _automatic_gpu.cache_clear()


def open_backends(execution: Execution) -> list[Backend]:
    """One backend for each device that the name stands for."""
    device, threads = execution.device, execution.threads
    if device == "cpu":
        return [CpuBackend(threads)]
    if device == "auto":
        return [_automatic_gpu() or CpuBackend(threads)]
    if device == "cuda":
        return [_proven_gpu(current_device())]
    listed = device.removeprefix("cuda:")
    numbers = range(device_count()) if listed == "all" else map(int, listed.split(","))
    return [_proven_gpu(number) for number in dict.fromkeys(numbers)]


def open_backend(execution: Execution) -> Backend:
    """The backend of a single device."""
    backends = open_backends(execution)
    if len(backends) > 1:
        raise InputError(
            f"A forest lives on one device, not on {execution.device}. `run` can use several."
        )
    return backends[0]


def device_of(array: DeviceArray) -> str:
    """The name of the device that holds an array."""
    return "cpu" if isinstance(array, np.ndarray) else f"cuda:{array.device.id}"

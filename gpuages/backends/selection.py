"""From a device's name to its backend."""

import functools
import logging
import re

import numpy as np

from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda import selftest
from gpuages.backends.cuda.backend import CudaBackend
from gpuages.backends.cuda.device import Device, current_device, device_count
from gpuages.backends.layout import DeviceArray
from gpuages.backends.protocol import Backend
from gpuages.errors import DeviceError, InputError, whole_number
from gpuages.machine import MAX_THREADS

log = logging.getLogger("gpuages")


@functools.cache
def _proven_gpu(number: int) -> CudaBackend:
    backend = CudaBackend(Device(number))
    selftest.require_agreement(backend)
    return backend


@functools.cache
def _automatic_gpu() -> CudaBackend | None:
    try:
        return _proven_gpu(current_device())
    except DeviceError as reason:
        log.warning("Running on the CPU: %s", reason)
        return None


def forget_devices() -> None:
    """Look for GPUs afresh on the next request."""
    _proven_gpu.cache_clear()
    _automatic_gpu.cache_clear()


def check_device(device: str, threads: int | None) -> int | None:
    """Check the spelling of a device, without opening it; returns the threads."""
    if not isinstance(device, str) or not re.fullmatch(r"auto|cpu|cuda(:all|:\d+(,\d+)*)?", device):
        raise InputError(
            f"Unknown device {device!r}. Choose from: auto, cpu, cuda, cuda:0, cuda:0,1, cuda:all."
        )
    return None if threads is None else whole_number("threads", threads, 1, MAX_THREADS)


def open_backends(device: str, threads: int | None = None) -> list[Backend]:
    """One backend for each device that the name stands for."""
    threads = check_device(device, threads)
    if device == "cpu":
        return [CpuBackend(threads)]
    if device == "auto":
        return [_automatic_gpu() or CpuBackend(threads)]
    if device == "cuda":
        return [_proven_gpu(current_device())]
    listed = device.removeprefix("cuda:")
    numbers = range(device_count()) if listed == "all" else map(int, listed.split(","))
    return [_proven_gpu(number) for number in dict.fromkeys(numbers)]


def open_backend(device: str, threads: int | None = None) -> Backend:
    """The backend of a single device."""
    backends = open_backends(device, threads)
    if len(backends) > 1:
        raise InputError(f"A forest lives on one device, not on {device}. `run` can use several.")
    return backends[0]


def device_of(array: DeviceArray) -> str:
    """The name of the device that holds an array."""
    return "cpu" if isinstance(array, np.ndarray) else f"cuda:{array.device.id}"

"""From a device's name to its backend."""

import functools
import logging
from typing import NamedTuple

import numpy as np

from gpuages.backends.cpu.backend import CpuBackend
from gpuages.backends.cuda import catalogue, selftest
from gpuages.backends.cuda.backend import CudaBackend
from gpuages.backends.cuda.device import Device, current_device, device_count, gpu_seems_present
from gpuages.backends.protocol import Backend, ChainKernels, Size
from gpuages.core.errors import DeviceError, InputError
from gpuages.core.execution import Execution
from gpuages.core.gpu_calls import used_devices
from gpuages.core.types import DeviceArray

log = logging.getLogger("gpuages")

# A GPU runs one chain a block, so a smaller batch leaves most of it idle.
FEWEST_GPU_CHAINS, FEWEST_GPU_NODES = 64, 2**18


class Workload(NamedTuple):
    """What a backend is wanted for."""

    members: int
    n: int
    kernels: ChainKernels | None = None

    @property
    def fills_a_gpu(self) -> bool:
        return self.members >= FEWEST_GPU_CHAINS and self.members * self.n >= FEWEST_GPU_NODES


@functools.cache
def _proven_gpu(number: int, kernels: ChainKernels | None) -> CudaBackend:
    """A GPU that tests each variant of a kernel before using it, and has passed a first test."""
    if kernels is None:
        backend = CudaBackend(Device(number))
        backend.device.require_compiler()
        backend.launcher.check = selftest.VariantCheck(backend.device)
    else:
        backend = _proven_gpu(number, None)
    kernel = catalogue.chain_kernel(kernels) if kernels else catalogue.SURVEY
    smallest = Size(50, 200)
    shape = backend.launcher.shapes(kernel, smallest, 1)[0]
    backend.launcher.checked_variant(kernel, smallest, shape)
    return backend


@functools.cache
def automatic_gpu(kernels: ChainKernels | None) -> Backend | None:
    """The current GPU if it works. A GPU that is there and does not work is mentioned once."""
    if kernels is not None and automatic_gpu(None) is None:
        return None
    found = False
    try:
        number, found = current_device(), True
        return _proven_gpu(number, kernels)
    except DeviceError as reason:
        if found or gpu_seems_present():
            log.warning("Running on the CPU: %s", reason)
        return None


def forget_devices() -> None:
    """Look for GPUs afresh on the next request."""
    _proven_gpu.cache_clear()
    automatic_gpu.cache_clear()
    used_devices.clear()


def open_backends(execution: Execution, workload: Workload | None = None) -> list[Backend]:
    """One backend for each device that the name stands for."""
    device, kernels = execution.device, workload and workload.kernels
    if device in ("auto", "cpu"):
        wants_gpu = device == "auto" and (workload is None or workload.fills_a_gpu)
        return [(automatic_gpu(kernels) if wants_gpu else None) or CpuBackend(execution.threads)]
    if device == "cuda":
        return [_proven_gpu(current_device(), kernels)]
    listed = device.removeprefix("cuda:")
    numbers = range(device_count()) if listed == "all" else map(int, listed.split(","))
    return [_proven_gpu(number, kernels) for number in dict.fromkeys(numbers)]


def open_backend(execution: Execution, workload: Workload | None = None) -> Backend:
    """The backend of a single device."""
    backends = open_backends(execution, workload)
    if len(backends) > 1:
        raise InputError(
            f"A forest lives on one device, not on {execution.device}. `run` can use several."
        )
    return backends[0]


def chains_at_once(execution: Execution, kernels: ChainKernels, size: Size) -> int:
    """How many the GPUs that the name stands for can run side by side; 0 if there is none."""
    wanted, total = Workload(FEWEST_GPU_CHAINS, FEWEST_GPU_NODES, kernels), 0
    for backend in open_backends(execution, wanted):
        if isinstance(backend, CudaBackend):
            limits = backend.device.limits
            resident = catalogue.chain_kernel(kernels).shapes(size, limits)[0].resident
            fitting = getattr(backend, kernels.kind).batch_size(size)
            total += min(resident * limits.multiprocessors, fitting)
    return total


def device_of(array: DeviceArray) -> str:
    """The name of the device that holds an array."""
    return "cpu" if isinstance(array, np.ndarray) else f"cuda:{array.device.id}"

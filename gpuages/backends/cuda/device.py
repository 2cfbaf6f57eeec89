"""One GPU as CuPy presents it. Every call to CuPy is made here."""

import atexit
import contextlib
import importlib
import importlib.metadata
import importlib.util
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gpuages.backends.cuda.source import OPTIONS, source
from gpuages.core.arrays import to_host
from gpuages.core.errors import DeviceError
from gpuages.core.folders import is_writable
from gpuages.core.types import DeviceArray

INSTALL = (
    'run: python -m pip install cupy-cuda13x "cuda-toolkit[nvrtc,cudart]==13.*" (with 12 for '
    "13 if the driver or the GPU is older)"
)


def _spare_cupy_a_read_only_home() -> None:
    """CuPy makes its cache folder on import, and xarray imports it through Dask even on a CPU."""
    default = Path(os.path.expanduser("~/.cupy/kernel_cache"))
    if "CUPY_CACHE_DIR" in os.environ or importlib.util.find_spec("cupy") is None:
        return
    if not is_writable(default):
        with contextlib.suppress(OSError):
            os.environ["CUPY_CACHE_DIR"] = folder = tempfile.mkdtemp(prefix="gpuages-cupy-")
            atexit.register(shutil.rmtree, folder, ignore_errors=True)


_spare_cupy_a_read_only_home()


def cupy_wheels() -> list[str]:
    """The installed distributions that provide CuPy."""
    names = {
        str(found.name).lower().replace("_", "-") for found in importlib.metadata.distributions()
    }
    return sorted(name for name in names if re.fullmatch(r"cupy(-cuda\w+|-rocm[\w-]+)?", name))


def one_line(failure: BaseException) -> str:
    text = " ".join(str(failure).split())[:300].rstrip(".")
    return f"{type(failure).__name__}: {text}"


def import_cupy() -> Any:
    try:
        return importlib.import_module("cupy")
    except Exception as failure:
        if isinstance(failure, ModuleNotFoundError) and failure.name == "cupy":
            raise DeviceError(f"CuPy is not installed. For a GPU, {INSTALL}.") from None
        raise DeviceError(
            f"CuPy does not import ({one_line(failure)}). `gpuages doctor` may show why."
        ) from failure


def device_count() -> int:
    """The number of visible GPUs, which is at least one."""
    cupy = import_cupy()
    fix = "Check the driver with nvidia-smi, and CUDA_VISIBLE_DEVICES."
    try:
        count = int(cupy.cuda.runtime.getDeviceCount())
    except Exception as failure:
        raise DeviceError(f"CUDA finds no GPU ({one_line(failure)}). {fix}") from failure
    if count == 0:
        raise DeviceError(f"CUDA finds no GPU. {fix}")
    return count


def current_device() -> int:
    device_count()
    return int(import_cupy().cuda.runtime.getDevice())


class Device:
    def __init__(self, number: int) -> None:
        if number >= (count := device_count()):
            raise DeviceError(f"There is no GPU {number}. Choose one from 0 to {count - 1}.")
        self.number = number
        self._cupy = import_cupy()
        self._kernels: dict[tuple[str, bool, bool], Any] = {}
        self._modules: dict[tuple[bool, bool], Any] = {}
        try:
            attributes = self._cupy.cuda.Device(number).attributes
            self.title: str = self._cupy.cuda.runtime.getDeviceProperties(number)["name"].decode()
        except Exception as failure:
            raise DeviceError(
                f"GPU {number} does not answer ({one_line(failure)}). Check it with nvidia-smi."
            ) from failure
        self.shared_limit: int = attributes["MaxSharedMemoryPerBlockOptin"]
        self.multiprocessors: int = attributes["MultiProcessorCount"]

    @contextlib.contextmanager
    def _current(self) -> Iterator[Any]:
        try:
            with self._cupy.cuda.Device(self.number) as device:
                yield device
        except self._cupy.cuda.memory.OutOfMemoryError as failure:
            raise DeviceError(
                f"GPU {self.number} is out of memory ({failure}). Free some, or ask for less."
            ) from failure

    def free_memory(self) -> int:
        with self._current() as device:
            return int(device.mem_info[0] + self._cupy.get_default_memory_pool().free_bytes())

    def empty(self, shape: tuple[int, ...], dtype: Any) -> DeviceArray:
        with self._current():
            return self._cupy.empty(shape, dtype)

    def zeros(self, shape: tuple[int, ...], dtype: Any) -> DeviceArray:
        with self._current():
            return self._cupy.zeros(shape, dtype)

    def upload(self, array: DeviceArray) -> DeviceArray:
        with self._current():
            if not isinstance(array, np.ndarray) and array.device.id == self.number:
                return array.copy()
            return self._cupy.asarray(np.ascontiguousarray(to_host(array)))

    def _kernel(self, name: str, wide: bool, shared_tier: bool) -> Any:
        variant = wide, shared_tier
        if variant not in self._modules:
            self._modules[variant] = self._cupy.RawModule(code=source(*variant), options=OPTIONS)
        if (name, *variant) not in self._kernels:
            kernel = self._modules[variant].get_function(name)
            # Above 48 KB a kernel has to opt in. None of ours has static shared memory.
            kernel.max_dynamic_shared_size_bytes = self.shared_limit
            self._kernels[name, wide, shared_tier] = kernel
        return self._kernels[name, wide, shared_tier]

    def launch(
        self,
        name: str,
        variant: tuple[bool, bool],
        blocks: int,
        threads: int,
        shared: int,
        arguments: tuple[Any, ...],
    ) -> None:
        """Run a kernel to its end. Scalars must be NumPy's, since CuPy does not convert them."""
        with self._current() as device:
            self._kernel(name, *variant)((blocks,), (threads,), arguments, shared_mem=shared)
            device.synchronize()

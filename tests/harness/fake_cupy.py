"""A strict stand-in for the few CuPy calls that gpuages makes, with the harness behind it.

Real CuPy passes arguments to a kernel unchecked. This refuses what would be misread there.
"""

import threading
from collections import Counter
from types import SimpleNamespace

import numpy as np

from tests.harness.program import Program

DEFAULT_SHARED = 48 * 1024


class LaunchError(RuntimeError):
    pass


class OutOfMemoryError(MemoryError):
    pass


class DeviceArray:
    """Has no arithmetic and no implicit conversion, so host code cannot use it by accident."""

    __cuda_array_interface__ = None

    def __init__(self, data, device):
        self._data, self.device = data, SimpleNamespace(id=device)
        self.shape, self.dtype = data.shape, data.dtype

    def get(self):
        return self._data.copy()

    def copy(self):
        return DeviceArray(self._data.copy(), self.device.id)

    def __getitem__(self, rows):
        return DeviceArray(self._data[rows], self.device.id)

    def __array__(self, *arguments, **options):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")


class Kernel:
    def __init__(self, cupy, program, name):
        self._cupy, self._program, self._name = cupy, program, name
        self._most_threads, self._signature = program.signatures[name]
        self.max_dynamic_shared_size_bytes = min(DEFAULT_SHARED, cupy.shared_limit)

    def _value(self, position, argument, expected):
        if isinstance(argument, DeviceArray):
            if argument.device.id != self._cupy.current() or not argument._data.flags.c_contiguous:
                raise LaunchError(f"argument {position} is on another device, or not contiguous")
            found, value = "*" + argument.dtype.str[1:], argument._data
        elif isinstance(argument, np.generic):
            found, value = argument.dtype.str[1:], argument
        else:
            found, value = type(argument).__name__, None
        if found != expected:
            raise LaunchError(f"argument {position} of {self._name} is {found}, not {expected}")
        return value

    def __call__(self, grid, block, args, *, shared_mem=0):
        (blocks,), (threads,), cupy = grid, block, self._cupy
        if len(args) != len(self._signature):
            raise LaunchError(
                f"{self._name} takes {len(self._signature)} arguments, not {len(args)}"
            )
        if not (0 < blocks < 2**31 and 0 < threads <= min(1024, self._most_threads)):
            raise LaunchError(f"{blocks} blocks of {threads} threads are beyond the limits")
        if not shared_mem <= self.max_dynamic_shared_size_bytes <= cupy.shared_limit:
            raise LaunchError(f"{shared_mem} bytes of shared memory are beyond the limits")
        values = [
            self._value(i, *pair) for i, pair in enumerate(zip(args, self._signature, strict=True))
        ]
        cupy.launches[cupy.current()] += 1
        counts = self._program.launch(
            self._name, blocks, threads, shared_mem, cupy.launches.total(), values
        )
        cupy.counts.update(dict(zip(("barriers", "attempts", "loads"), counts, strict=True)))


class FakeCupy:
    def __init__(
        self, folder, mode="plain", shared_limit=64 * 1024, devices=1, memory=2**31, edit=None
    ):
        self.shared_limit, self.memory = shared_limit, memory
        self.launches, self.counts, self.sources = Counter(), Counter(), []
        self._build, self._edit, self._programs = (mode, folder), edit, []
        self._local = threading.local()
        runtime = SimpleNamespace(
            getDeviceCount=lambda: devices,
            getDevice=self.current,
            getDeviceProperties=lambda number: {"name": b"Host harness"},
            driverGetVersion=lambda: 13000,
        )
        self.cuda = SimpleNamespace(
            Device=lambda number: _Device(self, number),
            runtime=runtime,
            nvrtc=SimpleNamespace(getVersion=lambda: (13, 0)),
            memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
        )

    def current(self):
        return getattr(self._local, "device", 0)

    def get_default_memory_pool(self):
        return SimpleNamespace(free_bytes=lambda: 0)

    def asarray(self, array):
        if array.nbytes > self.memory:
            raise OutOfMemoryError(f"allocating {array.nbytes} bytes")
        return DeviceArray(array.copy(), self.current())

    def zeros(self, shape, dtype):
        return self.asarray(np.zeros(shape, dtype))

    def empty(self, shape, dtype):
        array = self.zeros(shape, dtype)
        array._data.view(np.uint8)[...] = 0xA5
        return array

    def RawModule(self, *, code, options):
        self.sources.append(code)
        program = Program(self._edit(code) if self._edit else code, *self._build)
        self._programs.append(program)
        return SimpleNamespace(get_function=lambda name: Kernel(self, program, name))

    def close(self):
        for program in self._programs:
            program.close()


class _Device:
    def __init__(self, cupy, number):
        self._cupy, self._number, self.mem_info = cupy, number, (cupy.memory, cupy.memory)
        self.attributes = {
            "MaxSharedMemoryPerBlockOptin": cupy.shared_limit,
            "MultiProcessorCount": 2,
        }

    def __enter__(self):
        self._previous, self._cupy._local.device = self._cupy.current(), self._number
        return self

    def __exit__(self, *details):
        self._cupy._local.device = self._previous

    def synchronize(self):
        pass

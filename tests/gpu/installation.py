"""Puts the simulated driver under real CuPy, in this process only.

From version 14.3 on, CuPy takes the addresses of NVIDIA's functions from cuda-bindings, where ours
are put in their place. An earlier CuPy loads the driver as libcuda.so.1, for which a small library
is loaded first. Its runtime is linked in, so each function's start is overwritten with a jump.
"""

import contextlib
import ctypes
import functools
import importlib.util
import mmap
import os
import platform
import subprocess
import sys
import traceback
from pathlib import Path

from gpuages.backends.selection import forget_devices
from tests.gpu.driver import SIGNATURES, Driver, Hardware, libc
from tests.gpu.program import BUILDS, built

UNKNOWN_ERROR = 999
# They must live as long as the process.
_callbacks = {}


def is_possible():
    """A machine with a real driver uses that."""
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        return False
    has_gpu = Path("/dev/nvidiactl").exists() or Path("/dev/dxg").exists()
    return importlib.util.find_spec("cupy") is not None and not has_gpu


def _address_of(driver, name):
    def answer(*arguments):
        try:
            return getattr(driver, name)(*arguments) or 0
        except Exception:
            traceback.print_exc()
            return UNKNOWN_ERROR

    _callbacks[name] = ctypes.CFUNCTYPE(ctypes.c_int, *SIGNATURES[name])(answer)
    return ctypes.cast(_callbacks[name], ctypes.c_void_p).value


def _redirect(function, target):
    move_to_rax, jump_to_rax = b"\x48\xb8" + target.to_bytes(8, "little"), b"\xff\xe0"
    page = ctypes.c_void_p(function - function % mmap.PAGESIZE)
    if libc.mprotect(page, 2 * mmap.PAGESIZE, mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC):
        raise OSError("the code of CuPy's runtime cannot be changed")
    ctypes.memmove(function, move_to_rax + jump_to_rax, len(move_to_rax + jump_to_rax))


def _driver_functions(names):
    # Each is long enough to hold the jump.
    source = "".join(f'void {name}(void) {{ asm(".skip 16"); }}\n' for name in names)
    library = ctypes.CDLL(str(built(source, ".so", "-shared", "-Wl,-soname,libcuda.so.1")))
    return {name: ctypes.cast(library[name], ctypes.c_void_p).value for name in names}


def _linked_runtime_functions(names):
    """None if the runtime is not linked into CuPy."""
    (package,) = importlib.util.find_spec("cupy_backends").submodule_search_locations
    (path,) = Path(package, "cuda", "api").glob("runtime.*.so")
    listing = subprocess.check_output(["nm", "--defined-only", path], text=True).splitlines()
    offsets = {name: int(offset, 16) for offset, _, name in map(str.split, listing)}
    if "cudaMalloc" not in offsets:
        return None
    entry = ctypes.cast(ctypes.CDLL(str(path)).PyInit_runtime, ctypes.c_void_p).value
    base = entry - offsets["PyInit_runtime"]
    return {name: base + offsets.get(f"{name}_v2", offsets.get(name)) for name in names}


def _replace_in_bindings(module, name, target):
    """A Cython module offers its C functions to other modules as capsules."""
    capsule = importlib.import_module(f"cuda.bindings.{module}").__pyx_capi__[name]
    ctypes.pythonapi.PyCapsule_SetPointer(ctypes.py_object(capsule), ctypes.c_void_p(target))


@functools.cache
def install():
    """Call this before CuPy is imported. There is no GPU until `simulated_gpu` adds one."""
    os.environ |= {"CUPY_COMPILE_WITH_PTX": "1", "CUPY_CACHE_DIR": str(BUILDS / "cupy")}
    driver, of_runtime = Driver(), [name for name in SIGNATURES if name.startswith("cuda")]
    if linked := _linked_runtime_functions(of_runtime):
        functions = _driver_functions(sorted(SIGNATURES.keys() - of_runtime)) | linked
        for name, function in functions.items():
            _redirect(function, _address_of(driver, name))
    else:
        for name in SIGNATURES:
            module = "cyruntime" if name in of_runtime else "cydriver"
            _replace_in_bindings(module, name, _address_of(driver, name))
    return driver


@contextlib.contextmanager
def simulated_gpu(pooled=False, **hardware):
    """Gives the driver. Without CuPy's pool, every array's bounds are checked exactly."""
    driver = install()
    import cupy

    # CuPy's pool, its streams and its contexts count the devices only once.
    driver.reset(Hardware(devices=2))
    cupy.get_default_memory_pool().free_all_blocks()
    cupy.cuda.set_allocator(None)
    cupy.zeros(1).get()
    cupy.RawModule(code='extern "C" __global__ void first() {}').compile()
    driver.reset(Hardware(**hardware))
    cupy.cuda.set_allocator(cupy.get_default_memory_pool().malloc if pooled else None)
    forget_devices()
    try:
        yield driver
    finally:
        driver.reset(Hardware(devices=0))
        forget_devices()

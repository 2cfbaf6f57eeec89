"""Compiles CUDA source for a named architecture, which needs no GPU."""

import ctypes
import functools
import importlib.metadata
import re

from gpuages.backends.cuda.source import OPTIONS

ARCHITECTURES = (70, 75, 80, 86, 89, 90, 100, 120)


@functools.cache
def _library(distribution):
    files = importlib.metadata.files(distribution)
    # The library finds its built-ins only if they are loaded already.
    for pattern in (r"libnvrtc-builtins\.so\.[\d.]+", r"libnvrtc\.so\.\d+"):
        (path,) = (file.locate() for file in files if re.fullmatch(pattern, file.name))
        library = ctypes.CDLL(str(path))
    return library


def _compile(code, architecture):
    """The compiler's log. CUDA 13 starts at sm_75, so older GPUs take CUDA 12."""
    nvrtc = _library("nvidia-cuda-nvrtc" if architecture >= 75 else "nvidia-cuda-nvrtc-cu12")
    # CuPy adds -ftz=true to whatever it compiles. The cache would hold back the assembler's log.
    words = [*OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v", "--no-cache"]
    options = (ctypes.c_char_p * len(words))(*map(str.encode, words))
    program, size = ctypes.c_void_p(), ctypes.c_size_t()
    nvrtc.nvrtcCreateProgram(ctypes.byref(program), code.encode(), b"gpuages.cu", 0, None, None)
    failed = nvrtc.nvrtcCompileProgram(program, len(options), options)
    nvrtc.nvrtcGetProgramLogSize(program, ctypes.byref(size))
    nvrtc.nvrtcGetProgramLog(program, log := ctypes.create_string_buffer(size.value))
    nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
    if failed or re.search(rb"warning(?! *: Architectures prior)", log.value):
        raise RuntimeError(log.value.decode())
    return log.value.decode()


def resources(code, architecture):
    """By kernel: registers, and bytes of spills, stack and static shared memory."""
    return {
        re.match(r"\w+", part)[0]: {
            "registers": int(re.search(r"Used (\d+) registers", part)[1]),
            "spills": sum(map(int, re.findall(r"(\d+) bytes spill", part))),
            "stack": sum(map(int, re.findall(r"(\d+) bytes stack frame", part))),
            "static_shared": sum(map(int, re.findall(r"(\d+) bytes smem", part))),
        }
        for part in _compile(code, architecture).split("Compiling entry function '")[1:]
    }

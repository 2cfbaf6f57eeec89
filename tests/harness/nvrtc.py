"""Compiles CUDA source for a named architecture, which needs no GPU."""

import re

from gpuages.backends.cuda.source import OPTIONS

ARCHITECTURES = (75, 80, 86, 89, 90, 100, 120)


def resources(code, architecture, *extra):
    """By kernel: registers, and bytes of spills, stack and static shared memory."""
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(code, "gpuages.cu", (), ())
    # CuPy adds -ftz=true to whatever it compiles. The cache would hold back the assembler's log.
    options = [*OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v", *extra]
    if nvrtc.getVersion() >= (12, 9):
        options.append("--no-cache")
    try:
        nvrtc.compileProgram(program, options)
        log = nvrtc.getProgramLog(program)
    except nvrtc.NVRTCError:
        raise RuntimeError(nvrtc.getProgramLog(program)) from None
    finally:
        nvrtc.destroyProgram(program)
    if "warning" in log:
        raise RuntimeError(log)
    return {
        re.match(r"\w+", part)[0]: {
            "registers": int(re.search(r"Used (\d+) registers", part)[1]),
            "spills": sum(map(int, re.findall(r"(\d+) bytes spill", part))),
            "stack": sum(map(int, re.findall(r"(\d+) bytes stack frame", part))),
            "static_shared": sum(map(int, re.findall(r"(\d+) bytes smem", part))),
        }
        for part in log.split("Compiling entry function '")[1:]
    }

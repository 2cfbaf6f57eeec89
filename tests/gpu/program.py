"""Builds a translated kernel with gcc, and launches it."""

import ctypes
import functools
import getpass
import hashlib
import os
import subprocess
import tempfile
from ctypes import c_uint32, c_uint64, c_void_p
from pathlib import Path

from tests.gpu.translation import Translation

HERE = Path(__file__).parent
# Builds are kept by their content, so test processes share them.
BUILDS = Path(tempfile.gettempdir(), f"gpuages-simulated-gpu-{getpass.getuser()}")
# In the order of machine.c.
FAULTS = (
    None,
    "misaligned address",
    "outside shared memory",
    "outside global memory",
    "divergent barrier",
    "race",
    "endless loop",
    "trap",
)
# The doubles are the instructions that compute in double precision.
COUNTS = "instructions", "barriers", "global_accesses", "doubles"


class Launch(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("blocks", "threads", "shared_bytes", "check_races")),
        ("arguments", c_void_p),
        ("seed", c_uint64),
        ("allocations", ctypes.POINTER(c_uint64)),
        ("allocation_count", c_uint64),
    )


def built(source, suffix, *options):
    """The file that gcc makes of C source."""
    key = f"{source}{options}{(HERE / 'machine.h').read_text()}"
    target = BUILDS / (hashlib.sha256(key.encode()).hexdigest()[:20] + suffix)
    if not target.exists():
        BUILDS.mkdir(mode=0o700, exist_ok=True)
        partial = target.with_suffix(f".{os.getpid()}")
        # Without contraction, a product and a sum round twice, as the PTX asks.
        flags = ["-fPIC", "-fwrapv", "-fno-strict-aliasing", "-ffp-contract=off", f"-I{HERE}"]
        command = ["gcc", *flags, "-xc", "-", "-xnone", *options, "-o", partial]
        subprocess.run(command, input=source, text=True, check=True)
        partial.replace(target)
    return target


class Program:
    def __init__(self, kernel):
        self.kernel = kernel

    @functools.cached_property
    def _library(self):
        machine = built((HERE / "machine.c").read_text(), ".o", "-O2", "-c")
        options = "-O0", "-shared", "-Wl,-Bsymbolic", str(machine), "-lm"
        return ctypes.CDLL(str(built(Translation(self.kernel).source(), ".so", *options)))

    def run(self, blocks, threads, shared_bytes, arguments, allocations, seed, check_races):
        """Returns the fault, if there was one, and the counts by name."""
        bounds = [edge for start, size in allocations for edge in (start, start + size)]
        table, counts = (c_uint64 * len(bounds))(*bounds), (c_uint64 * len(COUNTS))()
        launch = Launch(
            blocks, threads, shared_bytes, check_races, arguments, seed, table, len(allocations)
        )
        fault = self._library.run_launch(ctypes.byref(launch), counts)
        return FAULTS[fault], dict(zip(COUNTS, counts, strict=True))

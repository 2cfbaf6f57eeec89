"""Builds a CUDA source for the host, and sends launches to the running program."""

import hashlib
import os
import platform
import re
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
# The flags for the kernels, and those for the link.
MODES = {
    "plain": ([], []),
    "address": (["-fsanitize=address,undefined", "-fno-sanitize-recover=all"],) * 2,
    "thread": (["-fsanitize=thread"],) * 2,
    "counting": (["-fsanitize=thread", "-O2"], []),
}


class KernelFaultError(RuntimeError):
    """The program died; the message is its sanitizer's or scheduler's report."""


def _built(folder, name, inputs, command):
    key = hashlib.sha256(repr((inputs, command)).encode()).hexdigest()[:20]
    target = Path(folder, f"{name}-{key}")
    if not target.exists():
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            result = subprocess.run(
                ["g++", *command, "-o", f"{scratch}/out"],
                input=inputs[0],
                capture_output=True,
                text=True,
            )
            if result.returncode:
                raise RuntimeError(f"g++ failed:\n{result.stderr}")
            os.replace(f"{scratch}/out", target)
    return target


def build(code, mode, folder):
    common = [
        "-std=c++17",
        "-O1",
        "-g1",
        "-ffp-contract=off",
        f"-D{mode.upper()}",
        f"-I{HERE}",
        "-c",
        "-xc++",
        "-",
    ]
    header, (checks, linking) = (HERE / "runtime.h").read_text(), MODES[mode]
    registrations = "".join(
        f'static Registration<{name}> register_{name}("{name}", {bound});\n'
        for bound, name in re.findall(r"^KERNEL\((\w+)\)\s+(\w+)\(", code, re.MULTILINE)
    )
    runtime = _built(folder, "runtime.o", [(HERE / "runtime.cpp").read_text(), header], common)
    kernels = _built(
        folder,
        "kernels.o",
        [f'#include "runtime.h"\n{code}\n{registrations}', header],
        common + checks,
    )
    return _built(folder, "program", [""], [str(kernels), str(runtime), *linking])


def _without_random_addresses():
    """Older sanitizers crash where the kernel randomises addresses widely."""
    command = ["setarch", platform.machine(), "-R"]
    works = (
        shutil.which("setarch")
        and not subprocess.run([*command, "true"], capture_output=True).returncode
    )
    return command if works else []


class Program:
    def __init__(self, code, mode, folder):
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        self._process = subprocess.Popen(
            [*_without_random_addresses(), build(code, mode, folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | {"TSAN_OPTIONS": "halt_on_error=1", "ASAN_OPTIONS": "detect_leaks=0"},
        )
        self.signatures = {}
        while words := self._process.stdout.readline().decode().split():
            self.signatures[words[0]] = int(words[1]), words[2:]
        if not self.signatures:
            self._fail()

    def _fail(self):
        self._process.wait()
        self._log.seek(0)
        raise KernelFaultError(self._log.read().decode(errors="replace")[:4000])

    def launch(self, name, blocks, threads, shared, seed, values):
        """Run a kernel on NumPy arrays and scalars; returns its barriers, attempts and loads."""
        with self._lock:
            send, receive = self._process.stdin, self._process.stdout
            send.write(f"{name} {blocks} {threads} {shared} {seed} {len(values)}\n".encode())
            for value in values:
                send.write(
                    f"{isinstance(value, np.ndarray):d} {value.nbytes}\n".encode() + value.tobytes()
                )
            send.flush()
            if not (counts := receive.readline().split()):
                self._fail()
            for array in values:
                if isinstance(array, np.ndarray):
                    array[...] = np.frombuffer(receive.read(array.nbytes), array.dtype).reshape(
                        array.shape
                    )
            return [int(count) for count in counts]

    def close(self):
        self._process.kill()
        self._process.communicate()
        self._log.close()

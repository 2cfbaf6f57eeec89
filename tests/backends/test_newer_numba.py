"""A numba that was not checked, or that lacks a private name, is only slower."""

import os
import subprocess
import sys

import pytest

import gpuages
from gpuages.moves import MOVES
from tests.support import ROOT

JOB = """
import gpuages
from gpuages.backends.cpu import jit

assert jit.SHORTCUTS is None
"""


def output_of(code, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return subprocess.check_output(
        [sys.executable, "-c", code], cwd=ROOT, env=environment, text=True
    )


def test_a_missing_private_name_breaks_no_import(tmp_path):
    lacking = "import numba.core.codegen as codegen\ndel codegen.JITCodeLibrary\n"
    assert output_of(f"{lacking}{JOB}print(gpuages.run.__name__)", tmp_path) == "run\n"


@pytest.mark.slow
def test_a_later_version_gives_the_same_members(tmp_path):
    jobs = [{"move": move, "n": 40, "trees": 3, "sweeps": 2, "seed": 1} for move in MOVES]
    jobs = [job | {"check_equilibrium": False} for job in jobs]
    later = "import numba\nnumba.__version__ = '9.0.0'\n"
    code = f"{later}{JOB}for job in {jobs}: print(gpuages.run(**job).attrs['fingerprint'])"
    assert output_of(code, tmp_path).split() == [
        gpuages.run(**job).attrs["fingerprint"] for job in jobs
    ]

"""Reference figures, and running the command line."""

import json
import math
import subprocess
import sys
from pathlib import Path

DATA = Path(__file__).parent / "data"
ROOT = DATA.parents[1]
REFERENCE = json.loads((DATA / "reference.json").read_text())

# Seeded tests make some hundreds of comparisons, so each is allowed four standard errors.
SIGMAS = 4
SMALLEST_P = 1e-4


def deviation(value, error, expected, expected_error=0.0):
    return abs(float(value) - expected) / math.hypot(float(error), expected_error)


def final(result, name):
    return result[f"{name}_mean"].values[-1], result[f"{name}_error"].values[-1]


def spawn(*arguments, **options):
    command = [sys.executable, "-m", "gpuages", *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, cwd=ROOT, **options
    )

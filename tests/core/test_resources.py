import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_free_memory_is_what_ulimit_leaves(flag):
    code = "from gpuages.core.resources import free_memory; print(free_memory())"
    line = f'ulimit {flag} 1000000; exec "$0" -c "$1"'
    free = int(subprocess.check_output(["bash", "-c", line, sys.executable, code], cwd=ROOT))
    assert 0.8e9 < free < 1_000_000 * 1024

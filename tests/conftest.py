import contextlib
import sys

import pytest
from hypothesis import HealthCheck, settings

from gpuages.backends.selection import forget_devices
from gpuages.cli.main import execute
from tests.harness.fake_cupy import FakeCupy

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def fake_gpu(tmp_path_factory):
    """A context manager within which `import cupy` gives the stand-in."""
    base = tmp_path_factory.getbasetemp()
    # Parallel test processes share their builds.
    folder = (base.parent if base.name.startswith("popen-") else base) / "harness"
    folder.mkdir(exist_ok=True)

    @contextlib.contextmanager
    def install(**options):
        with (
            pytest.MonkeyPatch.context() as patch,
            contextlib.closing(FakeCupy(folder, **options)) as cupy,
        ):
            patch.setitem(sys.modules, "cupy", cupy)
            forget_devices()
            try:
                yield cupy
            finally:
                forget_devices()

    return install


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process; returns its status, output and errors."""

    def call(*arguments):
        capsys.readouterr()
        return execute([str(argument) for argument in arguments]), *capsys.readouterr()

    return call

import json
import shutil

import h5py
import netCDF4
import numpy as np
import pytest
import xarray

import gpuages
from gpuages import InputError
from tests.support import DATA

pytestmark = pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
JOB = {
    "n": 40,
    "trees": 25,
    "sweeps": 7,
    "every": 3,
    "observe": "all",
    "seed": 2**64 - 1,
    "device": "cpu",
}


def test_other_programs_open_the_file(tmp_path):
    result = gpuages.run(**JOB, keep_trees=True, out=tmp_path / "run.nc")
    assert gpuages.load(tmp_path / "run.nc").identical(result)
    for engine in (None, "h5netcdf", "netcdf4"):
        with xarray.open_dataset(tmp_path / "run.nc", engine=engine) as opened:
            assert opened.equals(result) and opened.attrs["seed"] == JOB["seed"]
    with netCDF4.Dataset(tmp_path / "run.nc") as opened:
        assert (opened.data_model, opened.format_version, opened.stream_version) == (
            "NETCDF4",
            1,
            1,
        )
        assert "numba" in opened.software
    assert gpuages.read_trees(tmp_path / "run.nc").fingerprint == result.attrs["fingerprint"]
    assert [path.name for path in tmp_path.iterdir()] == ["run.nc"]


def test_the_path_is_checked_before_any_work(tmp_path):
    (taken := tmp_path / "taken.nc").write_text("precious")
    for path, message in [
        (taken, "exists already"),
        (tmp_path, "is a folder"),
        (tmp_path / "no" / "x.nc", "no folder"),
    ]:
        with pytest.raises(InputError, match=message):
            gpuages.run(**JOB, out=path, progress=lambda *_: pytest.fail("work began"))
    for fault in ({"weights": [1, 1, 1]}, {"device": "tpu"}, {"checkpoint_seconds": -1}):
        with pytest.raises(InputError):
            gpuages.run(**JOB | fault, out=taken, overwrite=True)
    assert taken.read_text() == "precious"
    assert gpuages.run(**JOB, out=taken, overwrite=True).identical(gpuages.load(taken))


def test_foreign_damaged_and_newer_files_are_refused(tmp_path):
    values = gpuages.run(**JOB, out=(path := tmp_path / "run.nc"))["mean_distance"].values
    data = path.read_bytes()
    spot = data.index(values[0].tobytes())
    for name, content in {
        "text": b"hello",
        "cut": data[:9000],
        "flipped": data[:spot] + b"\x55" * 4 + data[spot + 4 :],
    }.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            gpuages.resume(tmp_path / name)
    xarray.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(InputError, match="did not write it"):
        gpuages.load(tmp_path / "other.nc")
    for key, message in (
        ("stream_version", "version 2 of the random streams"),
        ("format_version", "format version 2"),
    ):
        with h5py.File(path, "r+") as file:
            file.attrs[key] = 2
        with pytest.raises(InputError, match=message):
            gpuages.resume(path, trees=99)


@pytest.mark.parametrize(
    "ensemble",
    [
        {},
        {"weights": lambda q: q**2, "attachment": lambda q: q**0.5},
        {"start": gpuages.Forest([[0] * 40, range(-1, 39)])},
    ],
    ids=["named", "callables", "given"],
)
def test_an_extended_run_equals_a_longer_one(tmp_path, ensemble):
    job = JOB | ensemble | {"keep_trees": True}
    gpuages.run(**job, out=(path := tmp_path / "run.nc"))
    for totals in ({"trees": 31}, {"sweeps": 11}, {"trees": 33, "sweeps": 12}):
        job |= totals
        assert gpuages.resume(path, **totals).identical(gpuages.run(**job))


def test_extensions_that_cannot_be_made(tmp_path):
    gpuages.run(**JOB, out=(path := tmp_path / "run.nc"))
    for totals, message in [
        ({"sweeps": 9}, "did not keep"),
        ({"trees": 3}, "from 25"),
        ({"precision": 0.1}, "holds a run"),
    ]:
        with pytest.raises(InputError, match=message):
            gpuages.resume(path, **totals)


def test_version_1_files_open_and_go_on(tmp_path, cli):
    """These also pin version 1 of the random streams."""
    for name in ("run-v1.nc", "unfinished-v1.nc", "scan-v1.nc"):
        shutil.copy(DATA / name, tmp_path)
    stored = gpuages.load(tmp_path / "run-v1.nc")
    job = {
        "model": "scale-free",
        "n": 12,
        "trees": 5,
        "sweeps": 4,
        "every": 2,
        "observe": "diameter,degrees",
        "seed": 1,
    }
    xarray.testing.assert_allclose(stored, gpuages.run(**job, keep_trees=True), rtol=1e-12)
    assert (
        json.loads(cli("resume", tmp_path / "run-v1.nc", "--json")[1])["fingerprint"]
        == stored.attrs["fingerprint"]
    )
    assert gpuages.load(tmp_path / "unfinished-v1.nc").attrs["status"] == "unfinished"
    assert (
        gpuages.resume(tmp_path / "unfinished-v1.nc").attrs["fingerprint"]
        == stored.attrs["fingerprint"]
    )
    assert np.array_equal(
        gpuages.resume(tmp_path / "run-v1.nc", sweeps=6)["parent"],
        gpuages.run(**job | {"sweeps": 6}, keep_trees=True)["parent"],
    )
    scan = gpuages.scan(sizes=[6, 8], move="branch", observe="diameter", precision=0.3, seed=1)
    xarray.testing.assert_allclose(gpuages.load(tmp_path / "scan-v1.nc"), scan, atol=1e-9)
    assert gpuages.resume(tmp_path / "scan-v1.nc", precision=0.05)["precise"].all()

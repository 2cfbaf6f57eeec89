"""What differs on Windows, with mocks."""

from pathlib import Path

import pytest

import gpuages
from gpuages.cli import console
from gpuages.store import output

JOB = {"n": 8, "trees": 5, "sweeps": 0, "seed": 1}


def test_merge_expands_wildcards_itself(cli, tmp_path):
    (folder := tmp_path / "run [1]").mkdir()
    for part in range(2):
        gpuages.run(**JOB, first_tree=5 * part, out=folder / f"part-{part}.nc")
    assert cli("merge", folder / "part-*.nc")[1].startswith("10 trees")
    assert "other-*.nc cannot be read" in cli("merge", folder / "other-*.nc")[2]


@pytest.mark.parametrize("refusals", [2, 10**6])
def test_a_reader_that_holds_the_file_costs_no_result(tmp_path, monkeypatch, refusals):
    path, real, left = tmp_path / "run.nc", Path.replace, iter(range(refusals))
    gpuages.run(**JOB, out=path)

    def replace(self, target):
        is_last = target == path and gpuages.load(self).attrs["status"] == "finished"
        if is_last and next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        return real(self, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(output, "PAUSES", (0, 0, 0))
    if refusals < 3:
        gpuages.resume(path, trees=9)
        assert list(tmp_path.iterdir()) == [path]
        return
    with pytest.raises(gpuages.StorageError, match="the new copy is") as failure:
        gpuages.resume(path, trees=9)
    (spare,) = set(tmp_path.iterdir()) - {path}
    assert str(spare) in str(failure.value)
    assert gpuages.load(spare).identical(gpuages.run(**JOB | {"trees": 9}))


@pytest.mark.parametrize(
    ("platform", "word", "shown"),
    [
        ("win32", r"C:\runs\a.nc", r"C:\runs\a.nc"),
        ("win32", r"C:\R&D runs\a.nc", r'"C:\R&D runs\a.nc"'),
        ("linux", "my runs/a.nc", "'my runs/a.nc'"),
    ],
)
def test_printed_commands_have_the_systems_quotes(monkeypatch, platform, word, shown):
    monkeypatch.setattr(console.sys, "platform", platform)
    assert console.quoted(word) == shown

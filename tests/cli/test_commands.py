import json
import subprocess
import sys

import pytest

import gpuages
from gpuages.cli.options import counts
from tests.support import ROOT

SMALL = "run", "-n", 64, "--trees", 30, "--device", "cpu"


def test_json_has_the_promised_keys_and_a_drawn_seed_repeats_the_run(cli):
    status, out, err = cli(*SMALL, "--json")
    first = json.loads(out)
    assert (
        status == 0 and "%" in err and first["device"] == "cpu" and 0.5 < first["acceptance"] < 0.7
    )
    assert set(first["observables"]["diameter"]) == {"initial", "final", "equilibrium", "exact"}
    assert set(first["observables"]["diameter"]["final"]) == {"mean", "error"}
    assert json.loads(cli(*SMALL, "--json", "--seed", first["seed"])[1]) == first
    table = cli(
        *SMALL, "--seed", first["seed"], "--observe", "all", "--every", 1, "--waiting", "1,5"
    )[1]
    assert all(
        part in table
        for part in (
            f"seed {first['seed']}",
            first["fingerprint"],
            "±",
            "exact",
            "C from 5",
            "crown",
        )
    )


def test_one_tree_has_no_error(cli):
    found = json.loads(
        cli("run", "-n", 1, "--trees", 1, "--sweeps", 0, "--observe", "all", "--json")[1]
    )
    assert (
        found["observables"]["spine"]["final"] == {"mean": 1, "error": None}
        and found["acceptance"] is None
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run -n 0", "n is 0"),
        ("run -n -4", "n is -4"),
        ("run -n 1e12", "16,777,216"),
        ("run --trees 0", "trees is 0"),
        ("run --trees 4e9 --every 1 --keep-values 4e9", "GB of memory"),
        ("run --sweeps 1e12 --every 1", "GB of memory"),
        ("run --sweeps -1", "sweeps is -1"),
        ("run --every 0", "every is 0"),
        ("run --every 2 --log-steps 2", "not both"),
        ("run --seed -1", "seed is -1"),
        ("run --threads 0", "threads is 0"),
        ("run --model fractal", "Unknown model 'fractal'. Choose from: exponential"),
        ("run --move twig", "Unknown move"),
        ("run --start ring", "Unknown start"),
        ("run --observe girth", "Unknown observable"),
        ("run --device tpu", "Unknown device"),
        ("run --weights missing.csv", "cannot be read"),
        ("run --keep-trees", "needs --out"),
        ("scan --sizes 16,x", "not a whole number"),
        ("scan --sizes 16,32,...,1000", "does not lead to"),
        ("scan --sizes 16 --observe crown", "scalar observable"),
        ("scan --sizes 16 --precision 0", "precision is 0"),
        ("resume missing.nc", "cannot be read"),
        ("theory --attachment power:2", "no limiting degree law"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, message):
    status, out, err = cli(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err


def test_a_forest_that_cannot_fit():
    with pytest.raises(gpuages.InputError, match=r"GB of memory.*streams"):
        gpuages.grow(n=2**24, trees=10**6, device="cpu")


def test_lists_of_sizes():
    assert counts("16,32,…,256") == counts("2^4, 32, 64,128,256") == [16, 32, 64, 128, 256]
    assert counts("10,20,...,50") == [10, 20, 30, 40, 50]


def test_files_in_and_out(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tree.nwk").write_text("((A,B),(C,D),E);")
    (tmp_path / "w.csv").write_text("1,1\n2,1\n3,2\n")
    found = json.loads(
        cli("measure", "tree.nwk", "--json", "--degree-law", "w.csv", "--trees", 50)[1]
    )
    assert (found["n"], found["observables"]["diameter"]) == (8, 4)
    assert 0 <= found["comparison"]["observables"]["diameter"]["grown"]["percentile"] <= 100
    assert "percentile" in cli("measure", "tree.nwk", "--model", "free", "--observe", "all")[1]
    assert (
        cli(
            "run",
            "--start",
            "tree.nwk",
            "--weights",
            "w.csv",
            "--trees",
            9,
            "--out",
            "r.nc",
            "--keep-trees",
        )[0]
        == 0
    )
    for extra in ([], ["--out", "t.graphml"], ["--tree", 8, "--out", "t.csv"]):
        assert cli("export", "r.nc", *extra)[0] == 0
    assert gpuages.read_trees("t.graphml").trees == 9 and "E" in gpuages.read_trees("t.csv").names
    assert cli("export", "r.nc")[0] == cli("export", "r.nc", "--out", "r.nc", "--overwrite")[0] == 2
    assert cli("plot", "r.nc", "--observe", "spine")[0] == cli("plot", "tree.nwk")[0] == 0
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")


def test_theory(cli):
    found = json.loads(cli("theory", "--model", "power-law:4", "-n", 64, "--json")[1])
    assert found["limit"]["phase"] == "condensed" and found["finite"]["means"][
        "leaf_fraction"
    ] == pytest.approx(0.9011, abs=5e-4)
    assert "α = 4, β = 1, phase critical" in cli("theory", "--attachment", "preferential")[1]


def test_help_imports_nothing_heavy():
    code = (
        "import sys, gpuages.cli.main as m; m.execute(['run', '--help']); print({'numpy', "
        "'numba', 'xarray'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).endswith(
        "set()\n"
    )


def test_every_public_name_exists():
    assert all(getattr(gpuages, name) is not None for name in gpuages.__all__)

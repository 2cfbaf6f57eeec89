import csv
import re

import pytest

from gpuages.paper import claims, reproduce, study
from tests.support import TINY_PAPER


def test_verdicts():
    assert claims.quoted("", "26.46(3)", (26.56, 0.04))[3:5] == (pytest.approx(2), "agrees")
    assert claims.quoted("", "38.965(35)", (41.94, 0.04), "why")[4:] == ("disagrees", "why")
    assert claims.quoted("", "3.1", (3.14, 0.001)).verdict == "agrees"
    assert claims.quoted("", "1.5", (1.54, 0.001), exact=True).verdict == "disagrees"


@pytest.mark.slow
def test_a_tiny_study_is_interrupted_resumed_and_reported(tmp_path, monkeypatch, cli):
    monkeypatch.setattr(study, "QUICK", TINY_PAPER)

    def interrupt(fraction, name):
        if name == "hubs":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reproduce(tmp_path, progress=interrupt)
    done = (early := tmp_path / "data" / "free-16-exact.nc").stat().st_mtime_ns
    assert cli("paper", "--out", tmp_path, "--seed", 2)[0] == 2
    assert cli("paper", "--out", tmp_path)[0] == 0 and early.stat().st_mtime_ns == done

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert (
        [len(list((tmp_path / "figures").glob(f"*.{kind}"))) for kind in ("png", "pdf", "csv")]
        == [page.count("<img")] * 3
        == [17] * 3
    )
    verdicts = {
        row["quantity"]: row["verdict"]
        for row in csv.DictReader((tmp_path / "table.csv").read_text("utf-8-sig").splitlines())
    }
    # Trees of 256 nodes must not pass for the paper's 16384.
    assert verdicts["Diameter, grown exponential, n = 256"] == "disagrees"
    assert verdicts["π_16(1) of free trees, by branch moves"] == "agrees"

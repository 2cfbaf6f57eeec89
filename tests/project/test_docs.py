"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import subprocess

import pytest

import gpuages
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """Blocks marked plain `sh` or `python`. A further word, such as `slow`, keeps one out."""
    return re.findall(
        r"^```(sh|python)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_examples(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("secrets.randbits", lambda bits: 1)
    names, printed = {}, ""
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
            continue
        for line in code.splitlines():
            if line.startswith("gpuages "):
                status, out, err = cli(*shlex.split(line)[1:])
                assert status == 0 and out, err
                printed += out
            else:
                subprocess.run(line, shell=True, check=True)
    if page.name == "tutorial.md":
        shown = re.findall(
            r"^```text\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
        )
        assert shown and [block for block in shown if block not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def missing_from(text, names):
    """A name counts only where a table's first column, or a heading, sets it in code."""
    cells = re.findall(r"^(?:\| |#+ )([^|\n]*)", text, re.MULTILINE)
    listed = set(re.findall(r"`(?:\w+\.)*(\w+)[`(]", " ".join(cells)))
    return [name for name in names if name not in listed]


def test_the_api_page_lists_everything_public():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = [*gpuages.__all__, *gpuages.theory.__all__, *gpuages.plot.__all__]
    assert missing_from(text, names) == []
    assert missing_from(text.replace("| `load`", "| "), names) == ["load"]

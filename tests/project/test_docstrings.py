"""Every public function and class describes its parameters, and its example runs."""

import doctest
import inspect
import math
import pathlib
import re
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import gpuages
from gpuages.paper import study
from tests.support import ROOT, TINY_PAPER


def public():
    found = {"paper.reproduce": gpuages.paper.reproduce}
    for module in (gpuages, gpuages.theory, gpuages.plot):
        for name in module.__all__:
            if callable(member := getattr(module, name)):
                found[f"{module.__name__}.{name}"] = member
            for key, method in inspect.getmembers(member) if inspect.isclass(member) else ():
                if key[0] != "_" and inspect.isroutine(method) and hasattr(method, "__module__"):
                    found[f"{name}.{key}"] = method
    return found


PUBLIC = public()


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_is_described(name):
    member = PUBLIC[name]
    is_exception = inspect.isclass(member) and issubclass(member, BaseException)
    parameters = () if is_exception else inspect.signature(member).parameters
    entries = re.findall(r"^([\w, ]+) : .+\n    \S", inspect.getdoc(member), re.MULTILINE)
    described = ", ".join(entries).split(", ")
    assert [p for p in parameters if p not in [*described, "self"] and p[0] != "_"] == []


@pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * name.startswith("paper.")) for name in PUBLIC],
)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(study, "QUICK", TINY_PAPER)
    names = {"gpuages": gpuages, "math": math, "np": np, "pathlib": pathlib}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, "", 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    plt.close("all")
    assert attempted and not failed


def test_a_plain_import_reaches_the_paper():
    code = "import gpuages; print(gpuages.paper.reproduce.__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).split() == [b"reproduce"]


def test_shared_options_are_explained_once_and_a_verbs_own_words_go_first():
    explanation = "CPU threads; all usable cores by default."
    assert explanation in gpuages.scan.__doc__
    assert explanation not in inspect.getsource(gpuages.scan)
    assert 'move : str, default "leaf"' in gpuages.scan.__doc__
    assert 'move : str, default "branch"' not in gpuages.scan.__doc__

"""A program written against a release keeps working. Never write a release's record again."""

import importlib
import json

import pytest

from tests.release import surface
from tests.support import DATA

RELEASES = [json.loads(path.read_text()) for path in sorted(DATA.glob("release-*.json"))]

pytestmark = pytest.mark.filterwarnings("ignore::gpuages.GpuagesWarning")


def accepts_every_old_call(old, new):
    """Old parameters keep their kind, position and any default, and new ones are optional."""
    required = [each[0] for each in old if each[2] is None]
    new = [[*each[:2], None] if each[0] in required else each for each in new]
    by_position = [each for each in old if each[1] != "KEYWORD_ONLY"]
    optional = all(each[2] is not None for each in new if each not in old)
    return new[: len(by_position)] == by_position and all(each in new for each in old) and optional


def test_names_and_parameters():
    now = surface.names()
    for release in RELEASES:
        assert sorted(release["names"].keys() - now.keys()) == []
        changed = [
            name
            for name, old in release["names"].items()
            if old is not None and not accepts_every_old_call(old, now[name])
        ]
        assert changed == []


def test_names_import_from_where_they_were_defined():
    for release in RELEASES[1:]:
        for module, name in release["modules"]:
            assert getattr(importlib.import_module(module), name).__name__ == name


def test_a_changed_signature_would_be_noticed():
    first, second = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "1"]
    assert accepts_every_old_call([first, second], [first, ["c", "KEYWORD_ONLY", "0"], second])
    for new in (
        [first],
        [first, ["b", "KEYWORD_ONLY", "2"]],
        [first, second, ["c", "KEYWORD_ONLY", None]],
        [["c", "POSITIONAL_OR_KEYWORD", "0"], first, second],
    ):
        assert not accepts_every_old_call([first, second], new)


def test_flags():
    now = surface.flags()
    for release in RELEASES:
        assert {flag: now.get(flag) for flag in release["flags"]} == release["flags"]


def test_json_keys():
    now = surface.json_keys()
    for release in RELEASES:
        for command, keys in release["json_keys"].items():
            assert sorted(set(keys) - set(now[command])) == [], command


def test_variables():
    now = surface.variables()
    for release in RELEASES:
        for verb, old in release["variables"].items():
            assert {name: now[verb].get(name) for name in old} == old


def test_seeds_give_the_same_trees():
    now = surface.fingerprints()
    assert [release["fingerprints"] for release in RELEASES] == [now] * len(RELEASES)


def test_seeds_give_the_same_graphs():
    now = surface.graph_fingerprints()
    for release in RELEASES[1:]:
        assert release["graph_fingerprints"] == now

"""A program written against a release keeps working. Never write a release's record again."""

import json

import pytest

from tests.release import surface
from tests.support import DATA

RELEASED = json.loads((DATA / "release-0.1.0.json").read_text())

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
    assert sorted(RELEASED["names"].keys() - now.keys()) == []
    changed = [
        name
        for name, old in RELEASED["names"].items()
        if old is not None and not accepts_every_old_call(old, now[name])
    ]
    assert changed == []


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
    assert {flag: now.get(flag) for flag in RELEASED["flags"]} == RELEASED["flags"]


def test_json_keys():
    now = surface.json_keys()
    for command, keys in RELEASED["json_keys"].items():
        assert sorted(set(keys) - set(now[command])) == [], command


def test_variables():
    now = surface.variables()
    for verb, old in RELEASED["variables"].items():
        assert {name: now[verb].get(name) for name in old} == old


def test_seeds_give_the_same_trees():
    assert surface.fingerprints() == RELEASED["fingerprints"]

"""Describes what programs can rely on: names, parameters, flags, JSON keys and seeded results.

`python -m tests.release.surface` prints the description of the installed gpuages.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import itertools
import json
import tempfile
import warnings
from pathlib import Path

import typer

import gpuages
from gpuages.cli import main

COMMANDS = {
    "run": "run -n 32 --trees 40 --sweeps 12 --every 2 --waiting 2 --observe all --seed 1",
    "unrelaxed run": "run -n 200 --trees 40 --start path --move leaf --sweeps 2 --seed 1",
    "scan": "scan --sizes 8,12,16,24 --observe diameter --precision 0.1 --seed 1",
    "measure": "measure tree.nwk --observe all --model free --trees 20 --seed 1",
    "theory": "theory -n 16",
    "doctor": "doctor",
}


def _parameters(function):
    return [
        [name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for name, each in inspect.signature(function).parameters.items()
    ]


def _members(owner, prefix):
    names = getattr(owner, "__all__", None) or [n for n in vars(owner) if not n.startswith("_")]
    if dataclasses.is_dataclass(owner):
        yield from ((f"{prefix}.{field.name}", None) for field in dataclasses.fields(owner))
    for name in names:
        member = getattr(owner, name, None)
        has_signature = inspect.isroutine(member) or (
            inspect.isclass(member) and not issubclass(member, BaseException)
        )
        yield f"{prefix}.{name}", _parameters(member) if has_signature else None
        if inspect.isclass(member):
            for base in member.__mro__:
                if base.__module__.startswith("gpuages"):
                    yield from _members(base, f"{prefix}.{name}")


def names():
    found = {"gpuages.paper.reproduce": None}
    for module in ("gpuages", "gpuages.theory", "gpuages.plot"):
        found |= _members(importlib.import_module(module), module)
    found["gpuages.paper.reproduce"] = _parameters(
        importlib.import_module("gpuages.paper").reproduce
    )
    return {name: value for name, value in found.items() if "._" not in name}


def flags():
    return {
        f"{name} {flag}": repr(parameter.default)
        for name, command in typer.main.get_command(main.app).commands.items()
        for parameter in command.params
        for flag in [*parameter.opts, *parameter.secondary_opts]
    }


def _paths(value, prefix=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}/{key}"
            yield from _paths(item, f"{prefix}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, prefix)


def json_keys():
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("tree.nwk").write_text("((A,B),(C,D),E);")
        for name, line in COMMANDS.items():
            with contextlib.redirect_stdout(io.StringIO()) as out:
                main.execute([*line.split(), "--json"])
            found[name] = sorted(set(_paths(json.loads(out.getvalue()))))
    return found


def variables():
    forest = gpuages.grow(n=20, trees=9, seed=1)
    job = {"n": 20, "trees": 20, "every": 10, "observe": "all", "keep_trees": True, "seed": 1}
    results = {
        "run": gpuages.run(**job),
        "scan": gpuages.scan(sizes=[8], precision=0.3, seed=1),
        "measure": gpuages.measure(forest, observe="all"),
        "compare": gpuages.compare(forest, model="free", trees=20, seed=1),
    }
    return {
        verb: {name: list(array.dims) for name, array in result.variables.items()}
        for verb, result in results.items()
    }


def fingerprints():
    found = {}
    ensembles = [{"model": name} for name in ("exponential", "scale-free", "free", "power-law:4")]
    ensembles += [{"attachment": "power:0.5"}, {"weights": [q * q for q in range(1, 300)]}]
    job = {"trees": 3, "sweeps": 3, "seed": 2**63 + 5, "check_equilibrium": False}
    for number, ensemble in enumerate(ensembles):
        starts, moves = ("grown", "equilibrium", "path", "star"), ("leaf", "branch")
        for start, move, n in itertools.product(starts, moves, (3, 17, 300)):
            result = gpuages.run(**job, **ensemble, start=start, move=move, n=n)
            found[f"{number} {start} {move} {n}"] = result.attrs["fingerprint"]
    for model, move, n in itertools.product(
        ("exponential", "scale-free"), ("leaf", "branch"), (4096, 16384, 65536, 65537)
    ):
        young = gpuages.sample(model=model, n=n, trees=2, first_tree=7, seed=1)
        aged = gpuages.age(young, model=model, move=move, sweeps=2)
        found[f"{model} {move} {n}"] = aged.fingerprint
    aged = gpuages.age(gpuages.grow(n=50, trees=4, seed=1), model="free", sweeps=3)
    found["another seed, age"] = gpuages.age(aged, model="free", sweeps=2, seed=2).fingerprint
    found["another seed, run"] = gpuages.run(**job | {"trees": 9}, start=aged).attrs["fingerprint"]
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = (names, flags, json_keys, variables, fingerprints)
    print(json.dumps({part.__name__: part() for part in parts}))

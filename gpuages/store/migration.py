"""Brings the state in a file of an earlier format version to the present layout.

The result at a file's root needs no change. The names and columns here are those of the earlier
versions, and must stay as they are.
"""

from typing import Any

import numpy as np

from gpuages.core.types import Array
from gpuages.observables.measuring import from_surveys
from gpuages.observables.table import OBSERVABLES, scalars_among

SCALARS = (
    "diameter",
    "pruning_steps",
    "spine",
    "mean_distance",
    "mean_branch_size",
    "leaf_fraction",
    "max_degree",
    "degree_std",
    "leaves_per_neighbour",
)
RENAMED_FIELDS = {"trees": "count", "first_tree": "first", "keep_trees": "keep_members"}
RENAMED_ARRAYS = {"start": "given_parent", "paused": "paused_parent"}
POPULATION_FIELDS = ("model", "n", "start", "node_names")


def _upgrade_run(notes: dict[str, Any], arrays: dict[str, Array], prefix: str) -> None:
    plan = {RENAMED_FIELDS.get(key, key): value for key, value in notes["plan"].items()}
    population = {key: plan.pop(key) for key in POPULATION_FIELDS}
    notes["plan"] = plan | {"population": population | {"kind": "trees"}}
    for old, new in RENAMED_ARRAYS.items():
        if prefix + old in arrays:
            arrays[prefix + new] = arrays.pop(prefix + old)
    if (tallies := arrays.pop(f"{prefix}final_tallies", None)) is not None:
        finished = arrays[f"{prefix}reached"] == plan["sweeps"]
        for scalar in scalars_among(OBSERVABLES["trees"][name] for name in SCALARS):
            values = np.full(len(tallies), np.nan)
            values[finished] = from_surveys(scalar, tallies[finished], population["n"])
            arrays[f"{prefix}final_{scalar.name}"] = values
    # Version 1 summed distributions in groups that mix the copies of different starts.
    notes["mixed_groups"] = len(arrays.get("given_parent", ())) > 1


def _upgrade_version_1(notes: dict[str, Any], arrays: dict[str, Array]) -> None:
    if "plan" in notes:
        _upgrade_run(notes, arrays, "")
        return
    if "round" in notes:
        _upgrade_run(notes["round"], arrays, "round_")
    notes["chain_sets"] = [
        {"n": n, "design": design, "chains": chains, "offsets": offsets}
        for n, design, chains, offsets in notes.pop("rungs")
    ]
    for name in [name for name in arrays if name.startswith("rung")]:
        arrays[f"set{name.removeprefix('rung')}"] = arrays.pop(name)


def _stretches(reached: Array) -> Array:
    """Up to version 3, each member had its own count of sweeps."""
    firsts = np.r_[0, np.flatnonzero(np.diff(reached)) + 1]
    return np.column_stack([firsts, np.diff(firsts, append=reached.size), reached[firsts]])


def upgrade(notes: dict[str, Any], arrays: dict[str, Array]) -> None:
    """Change the notes and the arrays in place.

    Their layout tells their version, since an old result may be stored beside a state that has
    already been upgraded.
    """
    if "rungs" in notes or "trees" in notes.get("plan", ()):
        _upgrade_version_1(notes, arrays)
    if "links" in (settings := notes.get("settings", {})):
        given = {key: settings.pop(key) for key in ("links", "fugacity", "mean_degree")}
        settings["graph_options"] = {key: each for key, each in given.items() if each is not None}
    studied = (f"run{i}_reached" for i in range(len(notes.get("runs", ()))))
    for name in ("reached", "round_reached", *studied):
        if name in arrays and arrays[name].ndim == 1:
            arrays[name] = _stretches(arrays[name])

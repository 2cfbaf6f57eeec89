"""What a run has found so far, and what is left to do. Slices may be recorded in any order."""

import dataclasses
from dataclasses import replace
from typing import Any

import numpy as np

from gpuages.backends.layout import TALLIES, Array, index_type, to_host
from gpuages.distributions import Moments
from gpuages.rooting import root_parents
from gpuages.runs.plan import Plan
from gpuages.runs.slices import NOT_STARTED, Outcome, Slice

STAGES = ("initial", "final")
MOMENT_FIELDS = [field.name for field in dataclasses.fields(Moments)]


def _stretches(values: Array) -> list[tuple[int, int]]:
    """The first position and the length of each run of equal values."""
    edges = np.r_[0, np.flatnonzero(np.diff(values)) + 1, values.size]
    return list(zip(edges[:-1].tolist(), np.diff(edges).tolist(), strict=True))


class Ledger:
    def __init__(self, plan: Plan) -> None:
        plan.require_room()
        self.plan, self.times, trees = plan, plan.times(), plan.trees
        # Every array has a row for each tree.
        self.arrays: dict[str, Array] = {
            name: np.full((trees, self.times.size), np.nan) for name in plan.scalars
        }
        self.arrays["reached"] = np.full(trees, NOT_STARTED, np.int64)
        self.arrays["accepted"] = np.zeros(trees, np.int64)
        self.arrays["digest"] = np.zeros(trees, np.uint64)
        if plan.check_equilibrium:
            self.arrays["final_tallies"] = np.zeros((trees, TALLIES), np.int64)
        if plan.keep_trees:
            self.arrays["parent"] = np.zeros((trees, plan.n), index_type(plan.n))
        self.moments = {
            f"{stage}_{name}": Moments.zero(plan.groups)
            for stage in STAGES
            for name in plan.distributions
        }
        # Chains in mid-run, by their first tree.
        self.paused: dict[int, Slice] = {}
        self.devices: set[str] = set()
        # Starting a tree counts as one sweep.
        self.sweeps_done = 0

    @property
    def fraction_done(self) -> float:
        return self.sweeps_done / (self.plan.trees * (self.plan.sweeps + 1))

    def unstarted(self) -> list[Slice]:
        waiting = self.arrays["reached"] == NOT_STARTED
        return [Slice(first, count) for first, count in _stretches(waiting) if waiting[first]]

    def split(self, task: Slice, count: int) -> tuple[Slice, Slice]:
        """The first `count` trees of a slice, and the others."""
        if task.parent is None:
            return replace(task, count=count), Slice(task.first + count, task.count - count)
        head = Slice(task.first, count, task.reached, parent=to_host(task.parent[:count]))
        tail = Slice(
            task.first + count,
            task.count - count,
            task.reached,
            parent=to_host(task.parent[count:]),
        )
        self.paused |= {head.first: head, tail.first: tail}
        return head, tail

    def record(self, outcome: Outcome) -> None:
        rest, arrays = outcome.rest, self.arrays
        rows, before = slice(rest.first, rest.first + rest.count), arrays["reached"][rest.first]
        columns = slice(*np.searchsorted(self.times, [before, rest.reached], side="right"))
        for name, values in outcome.values.items():
            arrays[name][rows, columns] = values
        for key, moments in outcome.moments.items():
            self.moments[key] += moments
        arrays["accepted"][rows] += outcome.accepted
        arrays["reached"][rows] = rest.reached
        self.sweeps_done += rest.count * int(rest.reached - before)
        self.devices.add(outcome.device)
        if rest.reached < self.plan.sweeps:
            self.paused[rest.first] = rest
            return
        self.paused.pop(rest.first, None)
        arrays["digest"][rows] = outcome.digests
        if self.plan.check_equilibrium:
            arrays["final_tallies"][rows] = outcome.final_tallies
        if self.plan.keep_trees:
            arrays["parent"][rows] = to_host(rest.parent)

    def state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What JSON can hold, and the arrays."""
        fields, arrays = self.plan.record()
        arrays |= self.arrays
        for key, moments in self.moments.items():
            arrays |= {f"{key}_{part}": getattr(moments, part) for part in MOMENT_FIELDS}
        if self.paused:
            arrays["paused"] = np.concatenate(
                [to_host(self.paused[k].parent) for k in sorted(self.paused)]
            )
        return {"plan": fields, "devices": sorted(self.devices)}, arrays

    @classmethod
    def from_state(cls, notes: dict[str, Any], arrays: dict[str, Array]) -> "Ledger":
        ledger = cls(Plan.from_record(notes["plan"], arrays))
        for name, array in ledger.arrays.items():
            array[:] = arrays[name]
        for key in ledger.moments:
            ledger.moments[key] = Moments(*(arrays[f"{key}_{part}"] for part in MOMENT_FIELDS))
        ledger.devices = set(notes["devices"])
        ledger._take_stock(arrays.get("paused"))
        return ledger

    def _take_stock(self, parents: Array | None) -> None:
        """Pause the unfinished chains, given their trees in order."""
        reached, row = self.arrays["reached"], 0
        self.sweeps_done = int((reached + 1).sum(dtype=object))
        for first, count in _stretches(reached):
            if NOT_STARTED < reached[first] < self.plan.sweeps:
                assert parents is not None
                # Kernels trust their trees, so those from a file are checked.
                rows, step = parents[row : row + count], 1 + 2**22 // self.plan.n
                for begin in range(0, count, step):
                    rows[begin : begin + step] = root_parents(rows[begin : begin + step])
                self.paused[first] = Slice(first, count, int(reached[first]), parent=rows)
                row += count

    def extended(self, trees: int, sweeps: int) -> "Ledger":
        """A ledger for more trees or, if the trees were kept, more sweeps."""
        ledger, old = Ledger(replace(self.plan, trees=trees, sweeps=sweeps)), slice(self.plan.trees)
        # The old last sweep may be no time of the longer run.
        _, columns, old_columns = np.intersect1d(ledger.times, self.times, return_indices=True)
        for name, array in self.arrays.items():
            if name in self.plan.scalars:
                ledger.arrays[name][old, columns] = array[:, old_columns]
            else:
                ledger.arrays[name][old] = array
        ledger.devices = self.devices
        if sweeps == self.plan.sweeps:
            ledger.moments, ledger.paused, ledger.sweeps_done = (
                self.moments,
                self.paused,
                self.sweeps_done,
            )
            return ledger
        ledger.moments |= {
            key: sums for key, sums in self.moments.items() if key.startswith("initial")
        }
        parents = self.arrays["parent"].copy()
        for task in self.paused.values():
            parents[task.first : task.first + task.count] = to_host(task.parent)
        ledger._take_stock(parents[self.arrays["reached"] != NOT_STARTED])
        return ledger

"""What a run has found so far, and what is left to do. Slices may be recorded in any order."""

import dataclasses
from dataclasses import replace

import numpy as np

from gpuages.core import resources
from gpuages.core.arrays import to_host, widened
from gpuages.core.types import Array
from gpuages.engine.plan import Plan
from gpuages.engine.slices import NOT_STARTED, Outcome, Slice
from gpuages.stats.moments import Moments

STAGES = ("initial", "final")
MOMENT_FIELDS = [field.name for field in dataclasses.fields(Moments)]


def _stretches(values: Array) -> list[tuple[int, int]]:
    """The first position and the length of each run of equal values."""
    edges = np.r_[0, np.flatnonzero(np.diff(values)) + 1, values.size]
    return list(zip(edges[:-1].tolist(), np.diff(edges).tolist(), strict=True))


class Ledger:
    def __init__(self, plan: Plan) -> None:
        plan.require_room()
        self.plan, self.times, count = plan, plan.times(), plan.count
        # Every array has a row for each member.
        self.arrays: dict[str, Array] = {
            scalar.name: np.full((count, self.times.size), np.nan) for scalar in plan.scalars
        }
        self.arrays["reached"] = np.full(count, NOT_STARTED, np.int64)
        self.arrays["accepted"] = np.zeros(count, np.int64)
        self.arrays["digest"] = np.zeros(count, np.uint64)
        for stage in STAGES:
            self.arrays |= {f"{stage}_{each.name}": np.full(count, np.nan) for each in plan.watched}
        if plan.keep_members:
            self.arrays |= plan.population.blank(count)
        self.moments = {
            f"{stage}_{distribution.name}": Moments.zero(plan.groups)
            for stage in STAGES
            for distribution in plan.distributions
        }
        # By "initial_X" or "final_X", a row for each member. They widen as longer rows arrive.
        self.vectors = {
            f"{stage}_{each.name}": np.full((count, len(each.labels) or 1), each.beyond, float)
            for stage in STAGES
            for each in plan.vectors
        }
        # Chains in mid-run, by their first member.
        self.paused: dict[int, Slice] = {}
        self.devices: set[str] = set()
        # Summed over the members. Starting one counts as a sweep.
        self.sweeps_done = 0

    @property
    def fraction_done(self) -> float:
        return self.sweeps_done / (self.plan.count * (self.plan.sweeps + 1))

    @property
    def accepted(self) -> int:
        return int(self.arrays["accepted"].sum(dtype=object))

    def at(self, stage: str) -> dict[str, Array]:
        """The values of the watched scalars, by name."""
        return {each.name: self.arrays[f"{stage}_{each.name}"] for each in self.plan.watched}

    def _store_vectors(self, first: int, given: dict[str, Array]) -> None:
        for vector in self.plan.vectors:
            keys = [f"{stage}_{vector.name}" for stage in STAGES]
            arrived = {key: given[key] for key in keys if key in given}
            held = self.vectors[keys[0]].shape[1]
            width = max([held, *(rows.shape[1] for rows in arrived.values())])
            if width > held:
                what = f"Keeping {width:,} values of {vector.name} for each of {self.plan.count:,}"
                resources.require_memory(32 * self.plan.count * width, what, "Ask for fewer.")
                self.vectors |= {k: widened(self.vectors[k], width, vector.beyond) for k in keys}
            for key, rows in arrived.items():
                self.vectors[key][first : first + len(rows)] = widened(rows, width, vector.beyond)

    def unstarted(self) -> list[Slice]:
        waiting = self.arrays["reached"] == NOT_STARTED
        return [Slice(first, count) for first, count in _stretches(waiting) if waiting[first]]

    def _stored_rows(self, task: Slice, rows: slice = slice(None)) -> dict[str, Array]:
        return {name: to_host(task.arrays[name][rows]) for name in self.plan.population.stored}

    def split(self, task: Slice, count: int) -> tuple[Slice, Slice]:
        """The first `count` members of a slice, and the others."""
        head = Slice(task.first, count, task.reached)
        tail = Slice(task.first + count, task.count - count, task.reached)
        if task.arrays:
            head = replace(head, arrays=self._stored_rows(task, slice(count)))
            tail = replace(tail, arrays=self._stored_rows(task, slice(count, None)))
            self.paused |= {head.first: head, tail.first: tail}
        return head, tail

    def record(self, outcome: Outcome) -> None:
        rest, arrays = outcome.rest, self.arrays
        rows, before = slice(rest.first, rest.first + rest.count), arrays["reached"][rest.first]
        finished = rest.reached == self.plan.sweeps
        # Fetched first, since a device may fail, and must not leave half a record.
        kept = self._stored_rows(rest) if finished and self.plan.keep_members else {}
        columns = slice(*np.searchsorted(self.times, [before, rest.reached], side="right"))
        self._store_vectors(rest.first, outcome.vectors)
        for name, values in outcome.values.items():
            arrays[name][rows, columns] = values
        for name, values in (outcome.watched | kept).items():
            arrays[name][rows] = values
        for key, moments in outcome.moments.items():
            self.moments[key] += moments
        arrays["accepted"][rows] += outcome.accepted
        arrays["reached"][rows] = rest.reached
        self.sweeps_done += rest.count * int(rest.reached - before)
        self.devices.add(outcome.device)
        if finished:
            self.paused.pop(rest.first, None)
            arrays["digest"][rows] = outcome.digests
        else:
            self.paused[rest.first] = rest

    def named_arrays(self) -> dict[str, Array]:
        """All that a checkpoint has to hold."""
        arrays = self.arrays | self.vectors
        for key, moments in self.moments.items():
            arrays |= {f"{key}_{part}": getattr(moments, part) for part in MOMENT_FIELDS}
        paused = [self._stored_rows(self.paused[first]) for first in sorted(self.paused)]
        for name in self.plan.population.stored if paused else ():
            arrays[f"paused_{name}"] = np.concatenate([each[name] for each in paused])
        return arrays

    @classmethod
    def from_arrays(cls, plan: Plan, arrays: dict[str, Array], devices: list[str]) -> "Ledger":
        ledger = cls(plan)
        for name, array in ledger.arrays.items():
            # A checkpoint may lack a watched scalar, which is then left unknown.
            if name in arrays or not name.startswith(STAGES):
                array[:] = arrays[name]
        ledger._store_vectors(0, {key: arrays[key] for key in ledger.vectors})
        for key in ledger.moments:
            ledger.moments[key] = Moments(*(arrays[f"{key}_{part}"] for part in MOMENT_FIELDS))
        ledger.devices = set(devices)
        names = [name for name in plan.population.stored if f"paused_{name}" in arrays]
        ledger._pause_unfinished({name: arrays[f"paused_{name}"] for name in names})
        return ledger

    def _pause_unfinished(self, stored: dict[str, Array]) -> None:
        """`stored` has a row for each member that has started and not finished, in order."""
        reached, row = self.arrays["reached"], 0
        self.sweeps_done = int((reached + 1).sum(dtype=object))
        for first, count in _stretches(reached):
            if NOT_STARTED < reached[first] < self.plan.sweeps:
                rows = {name: array[row : row + count] for name, array in stored.items()}
                checked = self.plan.population.verified(rows)
                self.paused[first] = Slice(first, count, int(reached[first]), arrays=checked)
                row += count

    def extended(self, count: int, sweeps: int) -> "Ledger":
        """A ledger for more members or, if they were kept, more sweeps."""
        plan = self.plan
        totals = (*plan.earlier_totals, (plan.count, plan.sweeps))
        ledger = Ledger(replace(plan, count=count, sweeps=sweeps, earlier_totals=totals))
        scalars, columns = [s.name for s in plan.scalars], np.searchsorted(ledger.times, self.times)
        for name, array in self.arrays.items():
            if name in scalars:
                ledger.arrays[name][: plan.count, columns] = array
            else:
                ledger.arrays[name][: plan.count] = array
        ledger.devices = self.devices
        ledger._store_vectors(0, self.vectors)
        if sweeps == plan.sweeps:
            ledger.moments, ledger.paused = self.moments, self.paused
            ledger.sweeps_done = self.sweeps_done
            return ledger
        ledger.moments |= {k: sums for k, sums in self.moments.items() if k.startswith("initial")}
        stored = {name: self.arrays[name].copy() for name in plan.population.stored}
        for task in self.paused.values():
            for name, rows in self._stored_rows(task).items():
                stored[name][task.first : task.first + task.count] = rows
        started = self.arrays["reached"] != NOT_STARTED
        ledger._pause_unfinished({name: array[started] for name, array in stored.items()})
        return ledger

    @classmethod
    def joined(cls, plan: Plan, parts: list["Ledger"]) -> "Ledger":
        """The ledger of a plan whose members are those of the finished parts, in order."""
        ledger = cls(plan)
        for name, array in ledger.arrays.items():
            np.concatenate([part.arrays[name] for part in parts], out=array)
        for part in parts:
            ledger.devices |= part.devices
            ledger._store_vectors(part.plan.first - plan.first, part.vectors)
            ledger.sweeps_done += part.sweeps_done
            for key, moments in part.moments.items():
                ledger.moments[key] += moments
        return ledger

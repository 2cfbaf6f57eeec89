"""Everything that determines the result of a run, as plain data."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuages import machine
from gpuages.backends.layout import TALLIES, Array, index_type
from gpuages.distributions import GROUPS
from gpuages.model.ensemble import Ensemble, ensemble_of
from gpuages.model.weights import Model
from gpuages.observables import DISTRIBUTIONS, SCALARS
from gpuages.rooting import root_parents

# Above this size, a distribution's sums by group would outweigh the trees.
GROUPED_NODES = 2**20


@dataclass(frozen=True, eq=False)
class Plan:
    model: Model
    n: int
    trees: int
    # A name, or parent arrays.
    start: str | Array
    move: str
    sweeps: int
    observe: tuple[str, ...]
    seed: int
    every: int = 0
    log_steps: int = 0
    first_tree: int = 0
    keep_trees: bool = False
    check_equilibrium: bool = False
    node_names: tuple[str, ...] = ()

    @property
    def ensemble(self) -> Ensemble:
        return ensemble_of(self.model, self.n)

    @property
    def start_name(self) -> str:
        return self.start if isinstance(self.start, str) else "given"

    @property
    def scalars(self) -> list[str]:
        return [name for name in self.observe if name in SCALARS]

    @property
    def distributions(self) -> list[str]:
        return [name for name in self.observe if name in DISTRIBUTIONS]

    @property
    def groups(self) -> int:
        return GROUPS if self.n <= GROUPED_NODES else 1

    def times(self, after: int = -1, until: int | None = None) -> Array:
        """The sweeps at which the scalars are measured, of those above `after` up to `until`."""
        until = self.sweeps if until is None else until
        if self.every:
            grid = np.arange((after // self.every + 1) * self.every, until + 1, self.every)
        elif self.log_steps:
            steps = range(math.ceil(self.log_steps * math.log10(until + 2)))
            grid = np.array([round(10 ** (step / self.log_steps)) for step in steps])
        else:
            grid = np.zeros(0, np.int64)
        times = np.union1d(grid, [0, self.sweeps]).astype(np.int64)
        return times[(times > after) & (times <= until)]

    def require_room(self) -> None:
        """Refuse a run whose results would not fit, with the copies that saving them takes."""
        times = self.sweeps // self.every + 2 if self.every else self.times().size
        per_tree = 8 * (times * len(self.scalars) + TALLIES + 4)
        per_tree += self.keep_trees * self.n * np.dtype(index_type(self.n)).itemsize
        machine.require_memory(
            3 * (self.trees * per_tree + 8 * times),
            f"Recording {self.trees:,} trees at {times:,} times",
            "Ask for fewer trees, observables or times"
            + ", or keep no trees" * self.keep_trees
            + ".",
        )

    def record(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """What JSON can hold, and the arrays."""
        names, tables = self.model.record()
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        if not isinstance(self.start, str):
            tables["start"] = self.start
        return fields | {"model": names, "start": self.start_name}, tables

    @classmethod
    def from_record(cls, fields: dict[str, Any], tables: dict[str, Array]) -> "Plan":
        rebuilt = {
            "model": Model.from_record(fields["model"], tables),
            "observe": tuple(fields["observe"]),
            "node_names": tuple(fields["node_names"]),
        }
        if "start" in tables:
            rebuilt["start"] = root_parents(tables["start"]).astype(index_type(fields["n"]))
        return cls(**(fields | rebuilt))

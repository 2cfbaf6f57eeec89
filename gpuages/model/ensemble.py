"""A model at one size: its tables, and the reasons why it may not serve a request."""

import functools

import numpy as np

from gpuages.core.errors import InputError
from gpuages.core.notation import first_few
from gpuages.core.types import Array
from gpuages.model.partition import Partition, SplitTables, can_total
from gpuages.model.weights import Model


class Ensemble:
    def __init__(self, model: Model, n: int) -> None:
        self.model, self.n = model, n

    def check(self, *, chain: bool = False, sampler: bool = False) -> None:
        """Raise InputError now if there is no tree of this size, working chain or tables."""
        if not self.model.is_named:
            _ = self.log_omega, chain and self.gain
        if sampler and self.n > 2:
            _ = self.split_tables

    @functools.cached_property
    def log_omega(self) -> Array:
        """For q = 0, ..., n. Raises InputError if no tree of this size has any weight."""
        n = self.n
        logs = np.r_[self.model.log_omega(max(1, n - 1))[:n], -np.inf]
        if n > 1 and logs[1] == -np.inf:
            raise InputError("The weight of degree 1 is 0, but every tree has leaves.")
        entries = np.flatnonzero(logs[2:] > -np.inf) + 1
        if n > 2 and not can_total(entries, n - 2):
            listed = first_few(np.r_[1, entries + 1], most=9)
            other = next((m for m in range(n + 1, n + 100) if can_total(entries, m - 2)), None)
            raise InputError(
                f"No tree of {n:,} nodes has only the degrees that these weights allow ({listed}). "
                + (f"The next size that works is {other:,}." if other else "Allow more degrees.")
            )
        return logs

    @functools.cached_property
    def highest_degree(self) -> int:
        if self.model.is_named:
            return self.n - 1
        return int(np.flatnonzero(self.log_omega > -np.inf).max(initial=0))

    @functools.cached_property
    def gain(self) -> Array:
        """g(q) = w(q + 1) / w(q) for q = 0, ..., n. Raises InputError if a chain would be stuck."""
        q = np.arange(self.n + 1.0)
        # These need no logarithm, and so are the same to the last bit on every machine.
        if self.model.name == "free":
            return np.minimum(q, 1)
        if self.model.name == "exponential":
            return q
        if self.model.name == "scale-free":
            return q * q / (q + 3)
        top = self.highest_degree
        logs = self.log_omega[1 : top + 1]
        if (gaps := np.flatnonzero(logs == -np.inf)).size:
            raise InputError(
                f"The weight of degree {gaps[0] + 1:,} is 0 and that of degree {top:,} is not. "
                "A move changes degrees by one, so a chain could never cross the gap. Sample "
                "exactly instead: start from equilibrium, with 0 sweeps."
            )
        steps = np.diff(logs)
        if (steep := np.flatnonzero(np.abs(steps) > 600)).size:
            raise InputError(
                f"The weights of the degrees {steep[0] + 1:,} and {steep[0] + 2:,} differ by more "
                "than e^600, which a chain could never cross. Sample exactly instead."
            )
        gain = np.zeros(self.n + 1)
        gain[1:top] = q[1:top] * np.exp(steps)
        return gain

    @functools.cached_property
    def partition(self) -> Partition:
        return Partition(self.log_omega, self.n)

    @property
    def split_tables(self) -> SplitTables | None:
        """What a backend's `sample` takes."""
        return None if self.model.name == "free" else self.partition.split_tables


@functools.lru_cache(maxsize=2)
def _named_ensemble(name: str, n: int) -> Ensemble:
    return Ensemble(Model.named(name), n)


@functools.lru_cache(maxsize=2)
def _tabulated_ensemble(logs: bytes, n: int) -> Ensemble:
    names = {"model": "weights", "attachment": "uniform"}
    return Ensemble(Model.from_record(names, {"log_omega": np.frombuffer(logs)}), n)


def ensemble_of(model: Model, n: int) -> Ensemble:
    """The last few ensembles are kept, since their tables take a while to build."""
    if model.is_named:
        return _named_ensemble(model.name, n)
    return _tabulated_ensemble(model.frozen(n).record()[1]["log_omega"].tobytes(), n)

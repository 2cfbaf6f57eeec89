"""Picks the fastest of several ways that give the same result, by timing them on the real work."""

import time
from collections.abc import Sequence
from typing import Generic, TypeVar

Way = TypeVar("Way")

# A way's first trial may include compiling it.
FEWEST_TRIALS = 2


def clock() -> float:
    """The one clock by which launches are paced and ways are chosen."""
    return time.perf_counter()


class Tuner(Generic[Way]):
    """Keeps to the first way for `patience` seconds, so that a short job tries no other.

    Each other way then gets a few trials, of `trial_seconds` together, and the fastest stays.
    """

    def __init__(self, ways: Sequence[Way], patience: float, trial_seconds: float) -> None:
        self._owed = dict.fromkeys(ways, trial_seconds) | {ways[0]: patience}
        self._trials, self._best_rate = dict.fromkeys(ways, 0), dict.fromkeys(ways, 0.0)

    def choose(self) -> Way:
        for way, seconds in self._owed.items():
            if seconds > 0 or self._trials[way] < FEWEST_TRIALS:
                return way
        return max(self._best_rate, key=self._best_rate.__getitem__)

    def record(self, way: Way, work: float, seconds: float) -> None:
        if way in self._owed:
            self._owed[way] -= seconds
            self._trials[way] += 1
            self._best_rate[way] = max(self._best_rate[way], work / max(seconds, 1e-9))

"""How far each member of a run has come. Members go in batches, so few stretches describe all."""

import bisect
from collections.abc import Iterator
from typing import NamedTuple

NOT_STARTED = -1


class Stretch(NamedTuple):
    """Consecutive members that have taken the same number of sweeps."""

    first: int
    members: int
    reached: int


class Reached:
    def __init__(self, members: int) -> None:
        self._members = members
        # The first member of each stretch, in rising order, and its sweeps.
        self._firsts, self._sweeps = [0], [NOT_STARTED]

    def __getitem__(self, member: int) -> int:
        return self._sweeps[bisect.bisect_right(self._firsts, member) - 1]

    def set(self, first: int, members: int, sweeps: int) -> None:
        end, borders = first + members, {}
        if first == 0 or self[first - 1] != sweeps:
            borders[first] = sweeps
        if end < self._members and self[end] != sweeps:
            borders[end] = self[end]
        inside = slice(bisect.bisect_left(self._firsts, first), bisect.bisect(self._firsts, end))
        self._firsts[inside], self._sweeps[inside] = borders.keys(), borders.values()

    def between(self, begin: int, end: int) -> Iterator[Stretch]:
        ends = [*self._firsts[1:], self._members]
        for first, last, sweeps in zip(self._firsts, ends, self._sweeps, strict=True):
            first, last = max(first, begin), min(last, end)
            if first < last:
                yield Stretch(first, last - first, sweeps)

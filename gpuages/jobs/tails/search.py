"""The search for one tail: rounds of steps, which learn the weights and then count.

All counts so far go into the weights. A result uses only those made under the present weights, and
these stay frozen unless the counts show that they are far off. The search goes in stages, each to
the square of the last one's probability, so that a tail that fails has a result up to there.
"""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from gpuages.core.arrays import fields_of, under_prefix, with_prefix
from gpuages.core.errors import InputError
from gpuages.core.types import Array
from gpuages.jobs.tails.walk import Leg, Weights
from gpuages.jobs.tails.weights import flattening, quartiles
from gpuages.stats.tail_law import TailLaw, fitted_law, tail_law, values_in
from gpuages.stats.transitions import Tally, added, no_counts, pairs_in

COMPLETE, EXHAUSTED, UNRESOLVED = "complete", "exhausted", "unresolved"
# The way outward on each side.
SIGNS = {"upper": 1, "lower": -1}
CHAINS = 32
FLAT = Weights(0, np.ones(1), (0, 0))
MOST_VALUES, WIDEST_RANGE = 1024, 2**20
# A round has so many steps of each chain, or this share of all before it.
FIRST_ROUND, GROWTH = 256, 0.25
# The weights are renewed if they are off by more than this in ln W, between any two values.
MOST_MISFIT = 2.0
# The first stage goes to this probability, or up to its square.
FIRST_GOAL = 1e-3
# The first value below the goal is needed too, unless it is more than so many times rarer.
OVERSHOOT = 1000
# An earlier stage's value stands if all counts agree with it within so many errors, plus this.
AGREEMENT = 4, 0.5
# A tail is exhausted if so many steps from its last value propose none beyond it, and so many times
# the steps that it takes to get there from the value before.
STEPS_FROM_LAST, PATIENCE = 2**16, 200
# A search stalls after so many steps of each chain, if it had come as far in that share of them.
LEAST_STEPS, STALLED_SHARE = 2**18, 1 / 8


def _end_of_round_from(steps: int) -> int:
    return steps + max(FIRST_ROUND, int(GROWTH * steps))


@dataclass(eq=False)
class Search:
    side: str
    down_to: float
    # The chains: the number of the first, their members' stored arrays, and their values.
    first: int
    arrays: dict[str, Array]
    values: Array
    # Values that some member is known to have.
    possible: list[int]
    # The stages that are still to follow this one.
    later_stages: int = 0
    # The median, as far as it is known.
    centre: int = 0
    weights: Weights = FLAT
    tallies: list[Tally] = field(default_factory=list)
    # The pairs that were counted under earlier weights.
    earlier: Array = field(default_factory=no_counts)
    steps: int = 0
    round_end: int = FIRST_ROUND
    # What the last round found.
    law: TailLaw | None = None
    # What the last finished stage found.
    settled: TailLaw | None = None
    status: str = UNRESOLVED
    steps_from_last: int = 0
    best_score: int = 0
    last_progress: int = 0
    # If members are kept: by value, one that had it at the end of a round.
    members: dict[int, dict[str, Array]] | None = None

    def begin(self) -> None:
        stages = math.log2(math.log(self.down_to) / math.log(FIRST_GOAL))
        self.later_stages = max(0, math.floor(stages))
        low, self.centre, high = quartiles(np.sort(self.values), np.full(CHAINS, -math.log(CHAINS)))
        self._freeze(FLAT._replace(bulk=(low, high)))

    @property
    def log_goal(self) -> float:
        return math.log(self.down_to) / 2.0**self.later_stages

    @property
    def sign(self) -> int:
        return SIGNS[self.side]

    def _outward(self, ascending: Array) -> Array:
        """The same values, with the one that lies farthest out on this side last."""
        return ascending if self.side == "upper" else ascending[::-1]

    def _freeze(self, weights: Weights) -> None:
        low, high = weights.bulk
        self.weights = weights
        self.tallies = [Tally(np.array(low <= value <= high)) for value in self.values]

    def legs(self, steps: int, parts: int) -> list[Leg]:
        """The next steps of the round, with the chains shared out."""
        numbers = range(self.steps, min(self.round_end, self.steps + steps))
        each = -(-CHAINS // parts)
        return [
            Leg(
                self.first + row,
                numbers,
                self.weights,
                {name: array[row : row + each] for name, array in self.arrays.items()},
                self.tallies[row : row + each],
            )
            for row in range(0, CHAINS, each)
        ]

    def take_in(self, legs: list[Leg], values: Array) -> None:
        self.arrays = {x: np.concatenate([leg.arrays[x] for leg in legs]) for x in self.arrays}
        self.tallies = [tally for leg in legs for tally in leg.tallies]
        self.values, self.steps = values, legs[0].steps.stop

    def _needed(self, values: Array, logs: Array) -> tuple[Array, bool]:
        """Which values this stage needs, and whether one is known to lie below its goal."""
        outward, goal = self.sign * values, self.log_goal
        last = outward[(logs >= goal) | (values == self.centre)].max()
        following = outward[outward > last].min(initial=last + WIDEST_RANGE)
        is_in_range = (self.sign * self.centre <= outward) & (outward <= following)
        is_needed = is_in_range & ~(logs < goal - math.log(OVERSHOOT))
        return is_needed, bool((logs[outward == following] < goal).any())

    def _has_ended(self, pairs: Array) -> bool:
        held, proposed, counts = pairs_in(pairs)
        values = self._outward(values_in(pairs))
        # There is none before the last if it is the only one.
        last, before = values[-1], values[-2:-1]
        arrivals = counts[(held != last) & (proposed == last)].sum()
        waiting = counts[np.isin(held, before)].sum() / max(1, arrivals)
        self.steps_from_last = int(counts[held == last].sum())
        if any(self.sign * value > self.sign * last for value in self.possible):
            return False
        return bool(self.steps_from_last >= max(STEPS_FROM_LAST, PATIENCE * waiting))

    def _status_of(self, law: TailLaw, pairs: Array, logs: Array) -> str:
        """Of this stage. `logs` come from all counts, and `law` from the present weights."""
        values, higher = values_in(pairs), logs.copy()
        # Where the two estimates lie on either side of the goal, the search goes on.
        places = np.searchsorted(values, law.values[law.is_resolved])
        higher[places] = np.fmax(logs[places], law.log_probability[law.is_resolved])
        needed, is_below = self._needed(values, higher)
        resolved = np.isin(values[needed], law.values[law.is_resolved])
        # A value that is well on its way counts half.
        under_way = np.isin(values[needed], law.values[law.trips >= CHAINS // 2])
        if (score := int(resolved.sum() + under_way.sum())) > self.best_score:
            self.best_score, self.last_progress = score, self.steps
        has_ended = self._has_ended(pairs)
        if not resolved.all():
            return UNRESOLVED
        if is_below:
            return COMPLETE
        return EXHAUSTED if has_ended else UNRESOLVED

    def _as_far_as_confirmed(self, law: TailLaw, values: Array, logs: Array) -> TailLaw:
        """Later chains may have found members that an earlier stage never reached."""
        apart = np.abs(law.log_probability - logs[np.searchsorted(values, law.values)])
        differs = law.is_resolved & (apart > AGREEMENT[0] * law.error + AGREEMENT[1])
        differs &= self.sign * law.values >= self.sign * self.centre
        if not differs.any():
            return law
        first_that_differs = self._outward(law.values[differs])[0]
        is_before = self.sign * law.values < self.sign * first_that_differs
        return law._replace(is_resolved=law.is_resolved & is_before)

    def last_resolved(self, law: TailLaw | None) -> int | None:
        if law is None or not law.is_resolved.any():
            return None
        return int(self._outward(law.values[law.is_resolved])[-1])

    def _farther(self, law: TailLaw, other: TailLaw) -> TailLaw:
        ends = self.last_resolved(law), self.last_resolved(other)
        if ends[0] is None or ends[1] is None:
            return law if ends[1] is None else other
        return other if self.sign * ends[1] > self.sign * ends[0] else law

    def _renew_weights(self, pairs: Array, logs: Array, if_far_off: bool) -> None:
        values = values_in(pairs)
        needed, is_below = self._needed(values, logs)
        is_used, lowest_log = needed & ~np.isnan(logs), self.log_goal - math.log(OVERSHOOT)
        table = flattening(
            pairs, self.sign, values[is_used], logs[is_used], lowest_log, not is_below
        )
        low, centre, high = quartiles(values, logs)
        weights = Weights(*table, (low, high))
        misfit = np.ptp(np.log(weights.at(values[is_used]) / self.weights.at(values[is_used])))
        if misfit > MOST_MISFIT or not if_far_off:
            self.centre, self.earlier = centre, pairs
            self._freeze(weights)

    def end_round(self, name: str) -> None:
        pairs = added(self.earlier, *(each.pairs for each in self.tallies))
        values = values_in(pairs)
        if values.size > MOST_VALUES or np.ptp(values) > WIDEST_RANGE:
            raise InputError(
                f"The observable {name} takes {values.size:,} values from {values[0]:,} to "
                f"{values[-1]:,}. A tail can have {MOST_VALUES:,}, in a range of {WIDEST_RANGE:,}. "
                "Take wider bins, with --bin."
            )
        logs = fitted_law(pairs, values, self.centre)
        self.law = tail_law(self.tallies, self.centre)
        self.status = self._status_of(self.law, pairs, logs)
        if self.status == COMPLETE and self.later_stages:
            self.settled, self.status = self.law, UNRESOLVED
            self.later_stages, self.last_progress = self.later_stages - 1, self.steps
            self._renew_weights(pairs, logs, if_far_off=False)
        elif self.status == UNRESOLVED:
            if self.settled is not None:
                self.law = self._farther(
                    self.law, self._as_far_as_confirmed(self.settled, values, logs)
                )
            self._renew_weights(pairs, logs, if_far_off=self.steps > FIRST_ROUND)
        if self.members is not None:
            for row, value in enumerate(self.values.tolist()):
                self.members[value] = {x: array[row].copy() for x, array in self.arrays.items()}
        self.round_end = _end_of_round_from(self.steps)

    def is_precise(self, precision: float) -> bool:
        if self.law is None:
            return False
        is_own = self.law.is_resolved & (self.sign * self.law.values >= self.sign * self.centre)
        is_wanted = self.law.log_probability >= math.log(self.down_to / OVERSHOOT)
        return bool((self.law.error[is_own & is_wanted] <= precision).all())

    def is_done(self, precision: float, may_give_up: bool) -> bool:
        if self.status != UNRESOLVED:
            return self.is_precise(precision)
        has_stalled = self.last_progress <= STALLED_SHARE * self.steps
        # Within a round, the steps at which this is asked depend on the clock.
        is_between_rounds = self.round_end == _end_of_round_from(self.steps)
        return may_give_up and is_between_rounds and self.steps >= LEAST_STEPS and has_stalled

    def record(self) -> tuple[dict[str, Any], dict[str, Array]]:
        in_arrays = "arrays", "values", "weights", "tallies", "earlier", "law", "settled", "members"
        notes = fields_of(self, *in_arrays)
        arrays = with_prefix("chains.", self.arrays)
        arrays |= {"values": self.values, "earlier": self.earlier, "weights": self.weights.table}
        for chain, tally in enumerate(self.tallies):
            arrays |= with_prefix(f"tally{chain}.", tally.record())
        for name in ("law", "settled"):
            if (law := getattr(self, name)) is not None:
                as_numbers = law._replace(is_resolved=law.is_resolved.astype(np.uint8))
                arrays |= with_prefix(f"{name}.", as_numbers._asdict())
        for value, member in (self.members or {}).items():
            arrays |= with_prefix(f"member{value}.", member)
        kept = None if self.members is None else list(self.members)
        return notes | {"weights": [self.weights.lowest, self.weights.bulk], "kept": kept}, arrays

    @classmethod
    def from_record(cls, notes: dict[str, Any], arrays: dict[str, Array]) -> Self:
        fields = dict(notes)
        (lowest, (low, high)), kept = fields.pop("weights"), fields.pop("kept")
        search = cls(
            **fields,
            arrays=under_prefix("chains.", arrays),
            values=arrays["values"],
            earlier=arrays["earlier"],
            weights=Weights(lowest, np.array(arrays["weights"]), (low, high)),
            tallies=[Tally.from_record(under_prefix(f"tally{i}.", arrays)) for i in range(CHAINS)],
        )
        for name in ("law", "settled"):
            if law := under_prefix(f"{name}.", arrays):
                setattr(search, name, TailLaw(**law | {"is_resolved": law["is_resolved"] > 0}))
        if kept is not None:
            search.members = {value: under_prefix(f"member{value}.", arrays) for value in kept}
        return search

"""The decay time: when the correlation ρ(t) of an observable in equilibrium first falls to a level.

ρ(t) = 1 - D(t) / 2σ², where D is the mean square of the change in t sweeps. D comes from short
chains that start in equilibrium, with every measurement as a time origin, and σ² from independent
samples. Chains and samples are all independent, so the error follows from their own scatter.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuages.core.types import Array
from gpuages.stats.laws import Law, bin_centres

# If one chain or sample carries more than this share of the squared error, that error is unknown.
LARGEST_SHARE = 1 / 3


class Spread(NamedTuple):
    """What the samples say."""

    samples: int
    mean: float
    std: float
    # The squared relative error of σ².
    variance: float
    is_dominated: bool

    @classmethod
    def of(cls, law: Law) -> "Spread":
        (std, *_), (error, *_) = law.moments(by_groups=False)
        mean, count = law.sums.mean_and_error(by_groups=False)[0].item(), int(law.counts.sum())
        if not std > 0:
            return cls(count, mean, 0.0, 0.0, False)
        terms = (((bin_centres(law.values, law.dropped_bits) - mean) / std) ** 2 - 1) ** 2
        is_dominated = terms.max() > LARGEST_SHARE * (terms @ law.counts[0])
        return cls(count, mean, float(std), float(2 * error / std) ** 2, bool(is_dominated))


@dataclass(frozen=True)
class ChangeSums:
    """Each chain has its own D at each lag, from 1 on. These are sums over the chains."""

    # The rows: D, D², D times D at the next lag, and the largest D. Changes count in `unit`.
    table: Array
    unit: float

    @classmethod
    def of(cls, chains: Array, unit: float) -> "ChangeSums":
        values = (chains - chains[:, :1]) / unit
        lags = range(1, values.shape[1])
        own = np.array([np.mean((values[:, lag:] - values[:, :-lag]) ** 2, axis=1) for lag in lags])
        with_next = np.r_[(own[:-1] * own[1:]).sum(axis=1), 0]
        rows = own.sum(axis=1), (own**2).sum(axis=1), with_next, own.max(axis=1)
        return cls(np.array(rows), unit)

    def __add__(self, other: "ChangeSums") -> "ChangeSums":
        largest = np.maximum(self.table[-1], other.table[-1])
        return ChangeSums(np.vstack([self.table[:-1] + other.table[:-1], largest]), self.unit)


class Crossing(NamedTuple):
    """Where 1 - ρ reaches 1 - level, in lags. Outside the measured ones it is only a guess."""

    lag: float
    # Of ln(1 - ρ) against ln t.
    slope: float
    # The squared relative error of D there.
    variance: float
    is_dominated: bool


class Decay:
    """1 - ρ at the lags 1, 2, ..., from one set of chains."""

    def __init__(self, sums: ChangeSums, chains: int, spread: Spread) -> None:
        means, squares, with_next = sums.table[:3] / chains
        self.chains, self.spread = chains, spread
        self.loss = means * (sums.unit / spread.std) ** 2 / 2
        with np.errstate(invalid="ignore", divide="ignore"):
            # The relative variances of the means, and their covariances with the next.
            self._variances = np.nan_to_num(squares / means**2 - 1).clip(min=0) / (chains - 1)
            self._covariances = (with_next[:-1] / (means[:-1] * means[1:]) - 1) / (chains - 1)
            scatter = chains * (squares - means**2)
        self._is_dominated = (sums.table[3] - means) ** 2 > LARGEST_SHARE * scatter

    @property
    def errors(self) -> Array:
        return np.asarray(self.loss * np.sqrt(self._variances + self.spread.variance))

    def _guess(self, index: int, other: int, goal: float) -> Crossing:
        """From one end, along the slope to another lag. A diffusing value has the slope 1."""
        slope = 1.0
        if self.loss[other] > 0:
            slope = math.log(self.loss[index] / self.loss[other]) / math.log(
                (index + 1) / (other + 1)
            )
        slope = min(max(slope, 0.3), 1)
        lag = (index + 1) * min(goal / self.loss[index], 1e9) ** (1 / slope)
        return Crossing(lag, slope, self._variances[index], bool(self._is_dominated[index]))

    def crossing(self, level: float) -> Crossing:
        """Between two lags, ln(1 - ρ) is taken as linear in ln t."""
        goal, last = 1 - level, self.loss.size - 1
        if not self.loss.any():
            return Crossing(math.inf, 1, 0, False)
        if not (beyond := np.flatnonzero(self.loss >= goal)).size:
            highest = int(self.loss.argmax())
            guess = self._guess(highest, highest // 2 if highest else last, goal)
            return guess._replace(lag=max(guess.lag, last + 2))
        if (after := int(beyond[0])) == 0:
            return self._guess(0, 1, goal)
        before = after - 1
        step, rise = math.log1p(1 / after), math.log(self.loss[after] / self.loss[before])
        share = math.log(goal / self.loss[before]) / rise
        variance = (
            (1 - share) ** 2 * self._variances[before]
            + 2 * share * (1 - share) * self._covariances[before]
            + share**2 * self._variances[after]
        )
        is_dominated = bool(self._is_dominated[before : after + 1].any())
        return Crossing(after * math.exp(share * step), rise / step, max(0, variance), is_dominated)

    def relative_error(self, crossing: Crossing) -> float:
        """That of the time."""
        return math.sqrt(crossing.variance + self.spread.variance) / crossing.slope

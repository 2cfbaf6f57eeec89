"""Growth rules: a new node joins a node of degree q with probability proportional to A(q).

The limiting degree law is that of Krapivsky and Redner's rate equation: the share of nodes with
a degree above q is the product of A(j) / (mu + A(j)) over j <= q, and mu makes those shares sum
to one. It exists only if A grows at most linearly.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpuages.core.errors import InputError
from gpuages.core.types import Array
from gpuages.model.tables import DegreeFunction, Table, read_function

# The degrees from which a rule's behaviour at infinity is judged.
HORIZON = 2**16
NAMES = "uniform, preferential, linear:A for q + A, power:ALPHA for q^ALPHA"


class NoLimitingLawError(InputError):
    """The rule can grow trees, but no weights match it."""


def parameter(name: str, lowest: float, highest: float) -> float:
    """The number after the colon of a name such as power-law:2.5."""
    try:
        value = float(name.partition(":")[2])
    except ValueError:
        value = math.nan
    if not lowest < value <= highest:
        raise InputError(
            f"The parameter in {name!r} must be a number above {lowest:g} and at most {highest:g}."
        )
    return value


def _formula(shift: float, power: float, highest: int) -> Array:
    return np.r_[0.0, (np.arange(1, highest + 1) + shift) ** power]


def _from_logs(logs: Callable[[int], Array], highest: int) -> Array:
    with np.errstate(over="ignore"):
        return np.exp(logs(highest))


@dataclass(frozen=True, eq=False)
class Attachment:
    name: str
    values: Callable[[int], Array]
    # Set where the name does not say it all.
    logs: Callable[[int], Array] | None = None

    @classmethod
    def of(cls, given: "str | DegreeFunction | Attachment") -> "Attachment":
        if isinstance(given, Attachment):
            return given
        if not isinstance(given, str):
            return cls.from_logs(read_function(given, "attraction"))
        if given in ("uniform", "preferential"):
            shift, power = 0.0, float(given == "preferential")
        elif given.startswith("linear:"):
            shift, power = parameter(given, -1, 1e9), 1.0
        elif given.startswith("power:"):
            shift, power = 0.0, parameter(given, -30, 30)
        else:
            raise InputError(f"Unknown attachment {given!r}. Choose from: {NAMES}.")
        name = {(0, 0): "uniform", (0, 1): "preferential"}.get((shift, power), given)  # type: ignore[arg-type]
        return cls(name, functools.partial(_formula, shift, power))

    @classmethod
    def from_logs(cls, logs: Callable[[int], Array]) -> "Attachment":
        if isinstance(logs, Table) and logs.logs[0] > -np.inf:
            raise InputError("The attraction starts at degree 1: a node arrives with its edges.")
        return cls("custom", functools.partial(_from_logs, logs), logs)

    def frozen(self, n: int) -> "Attachment":
        """The same rule on up to n nodes, with no reference to a user's callable."""
        return self if self.logs is None else self.from_logs(Table(self.logs(n)))

    def _checked(self, highest: int) -> Array:
        values = self.values(highest)
        if values[1] == 0:
            raise InputError(
                "The attraction of degree 1 is 0, so no node could join the first edge."
            )
        if values[1] < 1e-290:
            raise InputError("The attraction of degree 1 is below 1e-290. Scale it up.")
        if (huge := np.flatnonzero(values > 1e300)).size:
            raise InputError(f"The attraction of degree {huge[0]:,} is above 1e300. Scale it down.")
        return values

    def rule(self, n: int) -> str | Array:
        """What a backend's `grow` takes."""
        return self.name if self.name in ("uniform", "preferential") else self._checked(n)

    @functools.cached_property
    def rate(self) -> float:
        """The mu of the limiting law."""
        from scipy.optimize import brentq

        if self.name.startswith("linear:"):
            return 2 + parameter(self.name, -1, math.inf)
        self._refuse_superlinear()
        values = self._checked(HORIZON + 1)[1:]
        values = values * np.cumprod(values > 0)
        slope = max(0.0, values[-1] - values[-2])

        def excess(mu: float) -> float:
            above = np.cumprod(values[:-1] / (mu + values[:-1]))
            # Exact if A goes on as a straight line.
            return float(above.sum() + above[-1] * values[-1] / (mu - slope) - 1)

        lowest = slope * (1 + 1e-12) + values[0] * 1e-12
        if excess(lowest) <= 0:
            if values[1] == 0:
                raise self._no_law("it grows only paths", "power-law:G")
            raise self._no_law("hubs take a finite share of all edges", "power-law:G")
        highest = 2 * max(lowest, values[0])
        while excess(highest) > 0:
            highest *= 2
        return float(brentq(excess, lowest, highest, xtol=1e-300, rtol=1e-15))

    def _refuse_superlinear(self) -> None:
        # Slopes, unlike the values, do not mistake q + a with a < 0 for faster growth.
        if self.name.startswith("power:"):
            faster = parameter(self.name, -math.inf, math.inf) > 1
        else:
            values = self.values(HORIZON)
            quarter, half, whole = values[[HORIZON // 4, HORIZON // 2, HORIZON]].tolist()
            rising = whole - half > 2.001 * abs(half - quarter) + 1e-9 * whole
            faster = bool(values[1:].all()) and (rising or whole == math.inf)
        if faster:
            raise self._no_law(
                "it grows faster than q, so one node takes nearly every edge", "power-law:4"
            )

    def _no_law(self, reason: str, example: str) -> NoLimitingLawError:
        return NoLimitingLawError(
            f"The attachment rule {self.name} has no limiting degree law to match: {reason}. "
            f"Name the ensemble to age in, such as the model {example}, or take 0 sweeps."
        )

    def log_law(self, highest: int) -> Array:
        """ln pi(q) of the limiting law, for q = 0, ..., highest."""
        mu, values = self.rate, self._checked(highest)[1:]
        with np.errstate(divide="ignore"):
            above = np.r_[0.0, np.cumsum(-np.log1p(mu / values[:-1]))]
        return np.r_[-np.inf, above - np.log1p(values / mu)]

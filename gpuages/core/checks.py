"""Checks of plain arguments. Each returns the value, or raises InputError."""

import math
import numbers
from collections.abc import Collection

from gpuages.core.errors import InputError


def whole_number(name: str, value: object, lowest: int, highest: int) -> int:
    """Return `value` as an int, or refuse it. Whole floats such as 1e5 pass."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        if lowest <= int(value) <= highest:
            return int(value)
        value = int(value)
    raise InputError(
        f"{name} is {value!r}, and must be a whole number from {lowest:,} to {highest:,}."
    )


def real_number(name: str, value: object, lowest: float, highest: float = math.inf) -> float:
    """Return `value` as a finite float within the bounds, or refuse it."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and lowest <= number <= highest:
            return number
    span = f"of at least {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
    raise InputError(f"{name} is {value!r}, and must be a finite number {span}.")


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is among the choices, or refuse it."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")

"""Checks of plain arguments. Each returns the value, or raises InputError."""

import math
import numbers
from collections.abc import Collection, Iterable

from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_NODES, MAX_SIZES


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


def checked_sizes(sizes: Iterable[int]) -> tuple[int, ...]:
    if isinstance(sizes, str) or not isinstance(sizes, Iterable):
        raise InputError(f"sizes is {sizes!r}, and must be a list of numbers such as [16, 32, 64].")
    chosen = tuple(sorted({whole_number("A size", n, 1, MAX_NODES) for n in sizes}))
    whole_number("The number of sizes", len(chosen), 1, MAX_SIZES)
    return chosen

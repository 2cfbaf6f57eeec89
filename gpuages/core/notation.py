"""Numbers as physicists print them."""

import math


def with_error(value: float | None, error: float | None = None) -> str:
    """A value and two digits of its error, such as 149.3 ± 1.5."""
    if value is None or math.isnan(value):
        return "–"
    if error is None or not error > 0:
        return f"{value:.7g}"
    places = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{places}f} ± {error:.{places}f}"


def counted(number: int, noun: str) -> str:
    """Such as 1 tree, or 1,000 trees."""
    return f"{number:,} {noun}{'s' * (number != 1)}"

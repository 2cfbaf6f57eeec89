"""Numbers as physicists print them."""

import itertools
import math
from collections.abc import Iterable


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
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def first_few(items: Iterable[object], most: int = 8) -> str:
    """Such as 1, 2, 3, ... for a list that goes on. The rest of it is never read."""
    first = [str(item) for item in itertools.islice(items, most + 1)]
    shown = ", ".join(first[:most])
    return f"{shown}, ..." if len(first) > most else shown

"""Node 1 joins node 0. Each later node joins an older one, in proportion to its attraction."""

from gpuages.core.streams import GROWTH
from tests.twins.streams import draw_below, draw_bits, fraction


def _total(values):
    """Summed by halves, since rounding depends on the order."""
    half = len(values) // 2
    return _total(values[:half]) + _total(values[half:]) if half else values[0]


def pick_host(attractions, chance):
    first, left = 0, chance * _total(attractions)
    while half := len(attractions) // 2:
        lower, upper = attractions[:half], attractions[half:]
        if left >= _total(lower) and _total(upper) > 0:
            first, left, attractions = first + half, left - _total(lower), upper
        else:
            attractions = lower
    return first


def grow(n, rule, seed, tree):
    stream = seed, GROWTH, tree, 0
    parent, ends = [0, 0][:n], [1, 0]
    for v in range(2, n):
        if not isinstance(rule, str):
            slots = range(1 << (n - 1).bit_length())
            attractions = [rule[ends.count(u)] if u < v else 0.0 for u in slots]
            host = pick_host(attractions, fraction(draw_bits(stream, v - 2)))
        elif rule == "preferential":
            host = ends[draw_below(stream, v - 2, len(ends))]
        else:
            host = draw_below(stream, v - 2, v)
        parent.append(host)
        ends += [v, host]
    return parent

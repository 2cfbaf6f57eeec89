"""A proposal on a graph takes one block: two numbers from its low half, the rest from its high."""

from collections import Counter

from tests.twins.streams import draw_bits, fraction


def two_below(stream, index, one, other):
    """Two uniform numbers below the bounds, or None in the remainder of the draw."""
    pair, rest = divmod(draw_bits(stream, 2 * index) * one * other, 2**64)
    return divmod(pair, other) if rest >= 2**64 % (one * other) else None


def chance_and_coin(stream, index):
    bits = draw_bits(stream, 2 * index + 1)
    return fraction(bits), bits & 1


def degrees_of(edges):
    return Counter(node for edge in edges for node in edge)


def stays_simple(edges, *new):
    """Whether the new edges are no loops, and are not there already."""
    return all(a != b and (a, b) not in edges and (b, a) not in edges for a, b in new)

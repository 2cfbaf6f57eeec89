"""A trade deals out the neighbours that two nodes do not share, by a heat bath."""

import itertools
import math

from gpuages.backends.graph_layout import LN_2, LOG_BITS, NO_WEIGHT, SERIES_TERMS, WEIGHT_BITS
from gpuages.core.streams import TRADE
from tests.twins.graphs.draws import two_below
from tests.twins.streams import draw_bits
from tests.twins.trees.digest import scrambled


def weight_of(depth):
    """2^(WEIGHT_BITS - depth), for a depth in fixed point."""
    whole, rest = divmod(depth, 2**LOG_BITS)
    x, series = rest * LN_2 >> LOG_BITS, 0
    for i in reversed(range(SERIES_TERMS)):
        series = 2**31 // math.factorial(i) - (series * x >> 31)
    return series << WEIGHT_BITS - 31 >> whole


def share_weights(logs, kept, k):
    """In proportion to C(k, j) h(kept + j) h(kept + k - j), for j = 0, ..., k."""
    h, factorial = logs.tolist()
    heights = [
        None
        if NO_WEIGHT in (h[kept + j], h[kept + k - j])
        else h[kept + j] + h[kept + k - j] - factorial[j] - factorial[k - j]
        for j in range(k + 1)
    ]
    best = max(height for height in heights if height is not None)
    return [0 if height is None else weight_of(best - height) for height in heights]


def draw_share(weights, bits):
    (high, low), (total_high, total_low) = divmod(bits, 2**32), divmod(sum(weights), 2**32)
    # The whole part of bits × total / 2^64, but for the last carries.
    drawn = high * total_high + (high * total_low >> 32) + (low * total_high >> 32)
    return next(j for j, total in enumerate(itertools.accumulate(weights)) if total > drawn)


def trade(ends, a, b, logs, bits, salt):
    of_a, of_b = ({ends[p ^ 1] for p, v in enumerate(ends) if v == node} for node in (a, b))
    staying = of_a & of_b | {a, b}
    pool = [p for p, v in enumerate(ends) if v in (a, b) and ends[p ^ 1] not in staying]
    share = draw_share(share_weights(logs, len(of_a & staying), len(pool)), bits)
    # The keys are SplitMix64's numbers from the salt, read with a sign.
    pool.sort(key=lambda p: scrambled((salt + p * 0x9E3779B97F4A7C15) % 2**64) ^ 2**63)
    owners = dict.fromkeys(pool[:share], a) | dict.fromkeys(pool[share:], b)
    return [owners.get(p, v) for p, v in enumerate(ends)]


def trade_sweep(n, edges, gains, seed, graph, sweep):
    ends, stream, accepted = [v for edge in edges for v in edge], (seed, TRADE, graph, sweep), 0
    for i in range(n):
        if drawn := two_below(stream, 2 * i, len(ends) + n, len(ends) + n):
            a, b = ([*ends, *range(n)][number] for number in drawn)
            if a != b:
                bits, salt = draw_bits(stream, 4 * i + 1), draw_bits(stream, 4 * i + 2)
                before, ends = ends, trade(ends, a, b, gains.logs, bits, salt)
                accepted += ends != before
    return list(zip(ends[::2], ends[1::2], strict=True)), accepted

"""A tree with given degrees, or a free tree, drawn uniformly.

A code of n - 2 entries holds a node of degree q just q - 1 times, in random order. Read from
node 0, each new entry hangs from the one before; after a repeated one, the lowest unused leaf does.
"""

from gpuages.core.streams import FREE_CODE, SHUFFLE
from tests.twins.streams import draw_below


def decode(code):
    n = len(code) + 2
    leaves = iter(sorted(set(range(1, n)) - set(code)))
    parent, seen = [0] * n, {0}
    for previous, entry in zip([0, *code], [*code, 0], strict=True):
        parent[next(leaves) if entry in seen else entry] = previous
        seen.add(entry)
    return parent


def assemble(n, degrees, seed, tree):
    if degrees is None:
        return decode([draw_below((seed, FREE_CODE, tree, 0), i, n) for i in range(n - 2)])
    code = [v for v in range(n) for _ in range(degrees[v] - 1)]
    for i in range(n - 2):
        partner = draw_below((seed, SHUFFLE, tree, 0), i, i + 1)
        code[i], code[partner] = code[partner], code[i]
    return decode(code)

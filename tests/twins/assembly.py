from gpuages.streams import FREE_CODE, SHUFFLE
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

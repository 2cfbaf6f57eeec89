from gpuages.streams import MULTIPLICITIES
from tests.twins.streams import draw_bits, fraction


def draw_degrees(n, tables, seed, tree):
    def law(depth, nodes, total):
        row = 2 * depth + nodes - (n >> depth)
        inside = tables.lowest[row] <= total <= tables.highest[row]
        return tables.values[tables.origin[row] + total] if inside else 0.0

    def split(depth, group, total):
        begin, middle, end = ((2 * group + k) * n >> depth + 1 for k in range(3))
        if end - begin == 1:
            return [total]
        rest = fraction(draw_bits((seed, MULTIPLICITIES, tree, 0), middle)) * law(
            depth, end - begin, total
        )
        for share in range(total + 1):
            weight = law(depth + 1, middle - begin, share) * law(
                depth + 1, end - middle, total - share
            )
            if weight > 0:
                left, rest = share, rest - weight
                if rest < 0:
                    break
        return split(depth + 1, 2 * group, left) + split(depth + 1, 2 * group + 1, total - left)

    return [1 + tables.span * entries for entries in split(0, 0, (n - 2) // tables.span)]

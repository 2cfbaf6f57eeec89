"""A tree's hash is the sum over its nodes of SplitMix64's finaliser on (node, parent)."""


def digest(parent):
    total = 0
    for v, above in enumerate(parent):
        bits = v << 32 | above
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        total += bits ^ bits >> 31
    return total % 2**64

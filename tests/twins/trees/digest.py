"""A tree's hash is the sum over its nodes of SplitMix64's finaliser on (node, parent)."""


def scrambled(bits):
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


def digest(parent):
    return sum(scrambled(v << 32 | above) for v, above in enumerate(parent)) % 2**64

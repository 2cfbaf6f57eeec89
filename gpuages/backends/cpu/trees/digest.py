"""A 64-bit hash of each tree: the sum of a hash of each node and its parent."""

from numpy import uint64

from gpuages.backends.cpu.jit import kernel, step, use_wide_vectors
from gpuages.core.types import Array


@step
def scrambled(bits: uint64) -> uint64:
    """SplitMix64's finaliser."""
    bits = (bits ^ bits >> uint64(30)) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> uint64(27)) * uint64(0x94D049BB133111EB)
    return bits ^ bits >> uint64(31)


@kernel
def digest(parents: Array, digests: Array) -> None:
    use_wide_vectors()
    for tree in range(len(parents)):
        parent, total = parents[tree], uint64(0)
        for v in range(parent.size):
            total += scrambled(uint64(v) << uint64(32) | uint64(parent[v]))
        digests[tree] = total

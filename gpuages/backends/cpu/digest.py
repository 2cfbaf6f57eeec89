"""A 64-bit hash of each tree: the sum over nodes of SplitMix64's finaliser on (node, parent)."""

from numpy import uint64

from gpuages.backends.cpu.jit import kernel, use_wide_vectors
from gpuages.core.types import Array


@kernel
def digest(parents: Array, digests: Array) -> None:
    use_wide_vectors()
    for tree in range(len(parents)):
        parent, total = parents[tree], uint64(0)
        for v in range(parent.size):
            bits = uint64(v) << uint64(32) | uint64(parent[v])
            bits = (bits ^ bits >> uint64(30)) * uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ bits >> uint64(27)) * uint64(0x94D049BB133111EB)
            total += bits ^ bits >> uint64(31)
        digests[tree] = total

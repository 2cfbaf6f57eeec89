"""What the two backends agree on for trees: their arrays, and the integers of a survey.

A survey is one pass over a tree that counts all that the scalar observables follow from.
"""

from typing import NamedTuple

from gpuages.backends.protocol import Backend, Size, TreeKernels
from gpuages.core.types import DeviceArray

# Columns of a survey. The Wiener index passes 2^64 on long paths, so the low SUM_SPLIT bits of
# its terms and the rest are summed apart.
PRUNING_STEPS = 0
SPINE = 1
WIENER_LOW = 2
WIENER_HIGH = 3
BRANCH_SUM = 4
LEAVES = 5
MAX_DEGREE = 6
DEGREE_SQUARES = 7
LEAF_NEIGHBOURS = 8
STARTING_EDGES = 9
# The values of any recursions follow, real ones as their bits.
TALLIES = 10
SUM_SPLIT = 24

# The parts of a survey, as bits. Columns of a part that was not asked for are zero.
SHAPE_PART = 1
SIZE_PART = 2
DEGREE_PART = 4
OVERLAP_PART = 8
ALL_PARTS = 15

# Kinds of histogram.
DEGREES = 0
BRANCH_SIZES = 1
CROWN = 2
DISTANCES = 3

# Columns of a list of distinct rows: where such a row first stands, how many there are, and from
# FIRST_ENTRY on the chosen columns of the survey.
ROW_POSITION = 0
ROW_COUNT = 1
FIRST_ENTRY = 2

# A set of the nodes of a small tree is one word. Many such trees are made and pruned side by side.
SMALL_NODES = 64

# An outer window of branch moves has at most so many pieces for each thread of its block.
PIECES_A_THREAD = 32

# The sampler sums the weights of a split anew if it shares fewer entries than this.
SMALL_TOTAL = 16
# Its tables (thresholds.py) decide no draw that is nearer than this to a threshold, and have this
# in the place of shares that they leave out.
THRESHOLD_MARGIN, UNKNOWN_SHARE = 3, -1

# Recursions add real numbers as two whole limbs of so many bits, so that 2^24 terms fit in 64. The
# scale is that of the largest term, or this power of two.
LIMB_BITS, SMALLEST_SCALED = 38, -980
# The terms of their series for a logarithm, and the largest power that they take by squaring.
LOG_TERMS, MOST_SQUARED = 11, 2048


class Trees(NamedTuple):
    """Arrays of shape (trees, n) on one device. Node 0 is the root and its own parent."""

    parent: DeviceArray
    degree: DeviceArray

    @property
    def size(self) -> Size:
        return Size(self.degree.shape[1])

    def kernels_on(self, backend: Backend) -> TreeKernels:
        return backend.trees


def sum_slots(n: int) -> int:
    """The length of a binary tree of partial sums over n nodes."""
    return 2 << (n - 1).bit_length()


def hash_slots(rows: int) -> int:
    """A power of two that leaves half of the slots free, even if all rows differ."""
    return 2 << (rows - 1).bit_length()

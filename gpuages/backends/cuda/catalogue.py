"""The CUDA kernels, the memory that a block of each takes, and the shapes it can be launched in."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpuages.backends.layout import CLAIM_SLOTS
from gpuages.backends.protocol import BlockArrays, ChainKernels, Size, no_arrays
from gpuages.core.arrays import index_type

# The block of a kernel that makes one pass over a member.
THREADS = 128


class Shape(NamedTuple):
    """How a kernel is launched. Every shape gives the same bits."""

    threads: int
    shared_tier: bool
    shared_bytes: int
    scratch_bytes: int


def _taken(*groups: Mapping[str, int]) -> int:
    """Each array starts at a multiple of 16 bytes."""
    return sum(-(-size // 16) * 16 for arrays in groups for size in arrays.values())


class Kernel(NamedTuple):
    file: str
    name: str
    # From a member's size, the bytes of an index and the threads.
    arrays: Callable[[Size, int, int], BlockArrays] = no_arrays
    threads: Callable[[int], tuple[int, ...]] = lambda n: (THREADS,)
    # The move, if this is its chain.
    move: ChainKernels | None = None

    def shape(self, size: Size, threads: int, shared_tier: bool) -> Shape:
        index = np.dtype(index_type(size.n)).itemsize
        control, copied, hot, cold = self.arrays(size, index, threads)
        if shared_tier and (copied or hot):
            return Shape(threads, True, _taken(control, copied, hot), _taken(cold))
        return Shape(threads, False, _taken(control), _taken(hot, cold))

    def shapes(self, size: Size, shared_limit: int) -> list[Shape]:
        """The sensible shapes, the most promising first: those with the hot arrays shared."""
        tried = [self.shape(size, threads, True) for threads in self.threads(size.n)]
        shared = [each for each in tried if each.shared_tier and each.shared_bytes <= shared_limit]
        # Global memory can pay only where shared memory leaves room for few blocks.
        if shared and 4 * shared[0].shared_bytes <= shared_limit:
            return shared
        return shared + [self.shape(size, threads, False) for threads in self.threads(size.n)]


def graph_slots(size: Size) -> int:
    """The table of edges also keeps a mark for each one that a sweep removes."""
    return 4 << max(size.n - 1, size.room - 1, 1).bit_length()


def _growth(size: Size, index: int, threads: int) -> BlockArrays:
    return BlockArrays(hot={"children": 4 * size.n})


def _attractions(size: Size, index: int, threads: int) -> BlockArrays:
    return BlockArrays(control={"siblings": 8 * threads, "found": 2 * 16})


def _growth_by_rule(size: Size, index: int, threads: int) -> BlockArrays:
    own = BlockArrays(control={"chances": 8 * threads, "host_degree": 4})
    return own.beside(_attractions(size, index, threads))


def _assembly(size: Size, index: int, threads: int) -> BlockArrays:
    return BlockArrays(
        control={"claims": 4 * min(size.n, CLAIM_SLOTS), "obstacle": 4, "totals": 4 * threads},
        hot={"code": index * size.n, "per_node": 4 * size.n},
        cold={"leaves": index * size.n},
    )


def _survey(size: Size, index: int, threads: int) -> BlockArrays:
    return BlockArrays(
        control={"tail": 4},
        hot={"word": 2 * index * size.n, "order": index * size.n},
        cold={"outer_size": 4 * size.n, "layer_end": 4 * (size.n // 2 + 2)},
    )


def _histogram(size: Size, index: int, threads: int) -> BlockArrays:
    paths = dict.fromkeys(
        ("height", "position", "first_short", "next_short", "profile"), 4 * size.n
    )
    return _survey(size, index, threads).beside(BlockArrays(control={"next_free": 4}, cold=paths))


def _graph_growth(size: Size, index: int, threads: int) -> BlockArrays:
    return BlockArrays(control={"placed": threads, "done": 4}, hot={"counts": 4 * size.n})


def _edge_set(size: Size, index: int) -> dict[str, int]:
    return {"keys": 2 * index * graph_slots(size)}


def _graph_survey(size: Size, index: int, threads: int) -> BlockArrays:
    return BlockArrays(cold=_edge_set(size, index) | {"leader": 4 * size.n, "size": 4 * size.n})


def _triangles(size: Size, index: int, threads: int) -> BlockArrays:
    return BlockArrays(
        cold=_edge_set(size, index) | {"last": 4 * size.n, "previous": 4 * size.room}
    )


def _distances(size: Size, index: int, threads: int) -> BlockArrays:
    return BlockArrays(control={"pairs": 4})


def _one_warp(n: int) -> tuple[int, ...]:
    return (32,)


GROW = Kernel("trees/growth.cu", "grow", _growth)
GROW_BY_RULE = Kernel("trees/growth_by_rule.cu", "grow_by_rule", _growth_by_rule, _one_warp)
SPLIT_GROUPS = Kernel("trees/splitting.cu", "split_groups")
WRITE_DEGREES = Kernel("trees/splitting.cu", "write_degrees")
ASSEMBLE = Kernel("trees/assembly.cu", "assemble", _assembly)
SURVEY = Kernel("trees/survey.cu", "survey", _survey)
COUNT_LAYERS = Kernel("trees/survey.cu", "count_layers", _survey)
HISTOGRAM = Kernel("trees/histogram.cu", "histogram", _histogram)
DIGEST = Kernel("trees/digest.cu", "digest")
GROW_GRAPHS = Kernel("graphs/growth.cu", "grow_graphs", _graph_growth)
GROW_GRAPHS_BY_RULE = Kernel(
    "graphs/growth_by_rule.cu", "grow_graphs_by_rule", _attractions, _one_warp
)
SURVEY_GRAPHS = Kernel("graphs/survey.cu", "survey_graphs", _graph_survey)
COUNT_TRIANGLES = Kernel("graphs/triangles.cu", "count_triangles", _triangles)
COUNT_DISTANCES = Kernel("graphs/distances.cu", "count_distances", _distances, lambda n: (256,))
DIGEST_GRAPHS = Kernel("graphs/survey.cu", "digest_graphs")


def _tree_chain(size: Size, index: int, threads: int) -> BlockArrays:
    """The arrays of a survey, in global memory."""
    survey = _survey(size, index, threads)
    return BlockArrays(control=survey.control, cold={**survey.hot, **survey.cold})


def _graph_chain(size: Size, index: int, threads: int) -> BlockArrays:
    cold = _edge_set(size, index) | {"claims": 4 * graph_slots(size)}
    return BlockArrays(control={"obstacle": 4}, cold=cold)


def chain_kernel(move: ChainKernels) -> Kernel:
    """A chain takes its move's arrays, and those of the loop around it."""
    around = {"trees": _tree_chain, "graphs": no_arrays if move.is_serial else _graph_chain}[
        move.kind
    ]

    def arrays(size: Size, index: int, threads: int) -> BlockArrays:
        return around(size, index, threads).beside(move.cuda_arrays(size, index, threads))

    name = f"{Path(move.cuda_file).stem}_chain"
    return Kernel(move.cuda_file, name, arrays, move.cuda_threads, move)

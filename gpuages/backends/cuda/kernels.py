"""The CUDA kernels, the memory that a block of each takes, and the shapes it can be launched in."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpuages.backends.layout import CLAIM_SLOTS
from gpuages.backends.protocol import BlockArrays, ChainKernels
from gpuages.core.arrays import index_type

# The block of a kernel that makes one pass over a tree.
THREADS = 128


class Shape(NamedTuple):
    """How a kernel is launched. Every shape gives the same bits."""

    threads: int
    shared_tier: bool
    shared_bytes: int
    scratch_bytes: int


def _taken(*groups: Sequence[int]) -> int:
    return sum((size + 15) // 16 * 16 for sizes in groups for size in sizes)


class Kernel(NamedTuple):
    file: str
    name: str
    # From n, the bytes of an index and the threads.
    arrays: Callable[[int, int, int], BlockArrays] = lambda n, index, threads: BlockArrays()
    threads: Callable[[int], tuple[int, ...]] = lambda n: (THREADS,)

    def shapes(self, n: int, shared_limit: int) -> list[Shape]:
        """The sensible shapes, the most promising first: those with the hot arrays shared."""
        shared, in_global = [], []
        for threads in self.threads(n):
            control, copied, hot, cold = self.arrays(n, np.dtype(index_type(n)).itemsize, threads)
            if (copied or hot) and (needed := _taken(control, copied, hot)) <= shared_limit:
                shared.append(Shape(threads, True, needed, _taken(cold)))
            in_global.append(Shape(threads, False, _taken(control), _taken(hot, cold)))
        # Global memory can pay only where shared memory leaves room for few blocks.
        roomy = shared and 4 * shared[0].shared_bytes <= shared_limit
        return shared if roomy else shared + in_global


def _growth(n: int, index: int, threads: int) -> BlockArrays:
    return BlockArrays(hot=[4 * n])


def _growth_by_rule(n: int, index: int, threads: int) -> BlockArrays:
    return BlockArrays(control=[8 * threads, 8 * threads, 32, 4])


def _graph_growth(n: int, index: int, threads: int) -> BlockArrays:
    return BlockArrays(control=[threads, 4], hot=[4 * n])


def _assembly(n: int, index: int, threads: int) -> BlockArrays:
    control = [4 * min(n, CLAIM_SLOTS), 4, 4 * threads]
    return BlockArrays(control=control, hot=[index * n, 4 * n], cold=[index * n])


def _survey(n: int, index: int, threads: int) -> BlockArrays:
    return BlockArrays(control=[4], hot=[2 * index * n, index * n], cold=[4 * n, 4 * (n // 2 + 2)])


def _histogram(n: int, index: int, threads: int) -> BlockArrays:
    survey = _survey(n, index, threads)
    return survey._replace(control=[*survey.control, 4], cold=[*survey.cold, *5 * [4 * n]])


GROW = Kernel("growth.cu", "grow", _growth)
GROW_BY_RULE = Kernel("growth_by_rule.cu", "grow_by_rule", _growth_by_rule, lambda n: (32,))
SPLIT_GROUPS = Kernel("splitting.cu", "split_groups")
WRITE_DEGREES = Kernel("splitting.cu", "write_degrees")
ASSEMBLE = Kernel("assembly.cu", "assemble", _assembly)
SURVEY = Kernel("survey.cu", "survey", _survey)
COUNT_LAYERS = Kernel("survey.cu", "count_layers", _survey)
HISTOGRAM = Kernel("histogram.cu", "histogram", _histogram)
DIGEST = Kernel("digest.cu", "digest")
GROW_GRAPHS = Kernel("graph_growth.cu", "grow_graphs", _graph_growth)
GROW_GRAPHS_BY_RULE = GROW_BY_RULE._replace(file="graph_growth.cu", name="grow_graphs_by_rule")
COUNT_DISTANCES = Kernel(
    "graph_distances.cu", "count_distances", lambda *_: BlockArrays(control=[4]), lambda n: (256,)
)
DIGEST_GRAPHS = Kernel("graph_survey.cu", "digest_graphs")


def chain_kernel(move: ChainKernels) -> Kernel:
    """A chain takes its move's arrays, and those of a survey in global memory."""

    def arrays(n: int, index: int, threads: int) -> BlockArrays:
        own, survey = move.cuda_arrays(n, index, threads), _survey(n, index, threads)
        cold = [*survey.hot, *survey.cold, *own.cold]
        return own._replace(control=[*survey.control, *own.control], cold=cold)

    return Kernel(move.cuda_file, f"{Path(move.cuda_file).stem}_chain", arrays, move.cuda_threads)


def graph_slots(n: int, room: int) -> int:
    """The table of edges also keeps a mark for each one that a sweep removes."""
    return 4 << max(n - 1, room - 1, 1).bit_length()


def graph_chain_kernel(move: ChainKernels, n: int, room: int) -> Kernel:
    """A chain takes its move's arrays, the table of edges, and a claim for each of its slots."""

    def arrays(n: int, index: int, threads: int) -> BlockArrays:
        own, slots = move.cuda_arrays(room, index, threads), graph_slots(n, room)
        return own._replace(
            control=[4, *own.control], cold=[2 * index * slots, 4 * slots, *own.cold]
        )

    return chain_kernel(move)._replace(arrays=arrays)


def graph_survey_kernel(n: int, room: int) -> Kernel:
    def arrays(n: int, index: int, threads: int) -> BlockArrays:
        return BlockArrays(cold=[2 * index * graph_slots(n, room), 4 * n, 4 * n, 4 * room])

    return Kernel("graph_survey.cu", "survey_graphs", arrays)

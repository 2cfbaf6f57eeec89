"""The shapes that a CUDA kernel can be launched in, and which of them is likely to be fastest."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from gpuages.backends.cuda.occupancy import WARP, Limits
from gpuages.backends.protocol import BlockArrays, ChainKernels, Size, no_arrays, threads_for_a_pass
from gpuages.core.arrays import index_type
from gpuages.recursions.translation import Program

# So many resident threads keep a multiprocessor busy. Beyond that, smaller blocks waste less.
ENOUGH_THREADS = 640
# Two slots for each place, or so many for each thread, are enough for steps to meet there rarely.
CLAIM_BYTES, FEWEST_CLAIM_SLOTS, CLAIM_SLOTS_A_THREAD = 4, 128, 16
# The pieces of an outer window come in multiples of 16, so that their arrays need no padding. More
# blocks are made resident only if each can have so many pieces for each thread.
PIECES_UNIT, FEWEST_PIECES_A_THREAD = 16, 8
# The tuner tries so many sizes of block.
SIZES_TO_TRY = 3
# The block of a kernel whose threads share out a whole array, and not one member.
GRID_THREADS = 128


class Shape(NamedTuple):
    """How a kernel is launched. Every shape gives the same bits."""

    threads: int
    shared_tier: bool
    registers: int
    pieces: int
    claim_slots: int
    shared_bytes: int
    scratch_bytes: int
    # The blocks on a multiprocessor at once. There are none if the shape does not fit.
    resident: int

    @property
    def resident_threads(self) -> int:
        return self.resident * self.threads


def _taken(*groups: Mapping[str, int]) -> int:
    """Each array starts at a multiple of 16 bytes."""
    return sum(-(-size // 16) * 16 for arrays in groups for size in arrays.values())


def _claim_slots(wanted: int, taken: int, most_blocks: int, limits: Limits) -> int:
    """The claims fill the shared memory that is left. A round grows as their square root."""

    def slots(blocks: int) -> int:
        return min(wanted, (limits.shared_for_each(blocks) - taken) // CLAIM_BYTES)

    return slots(max(range(1, most_blocks + 1), key=lambda k: k * math.sqrt(slots(k))))


class Kernel(NamedTuple):
    file: str
    name: str
    # From a member's size, the bytes of an index and the threads.
    arrays: Callable[[Size, int, int], BlockArrays] = no_arrays
    # The sizes of block that have work for their threads, in rising order.
    threads: Callable[[Size], tuple[int, ...]] = threads_for_a_pass
    # What the compiler may give a thread: with 16-bit indices in shared memory, and otherwise.
    registers: tuple[int, int] = (64, 64)
    # The move, if this is its chain.
    move: ChainKernels | None = None
    # The recursions that it works out, and the macros that they become.
    program: Program = ()
    prelude: str = ""

    def shape(
        self, size: Size, threads: int, shared_tier: bool, limits: Limits, members: int = 2**31
    ) -> Shape:
        index = np.dtype(index_type(size.n)).itemsize
        arrays = self.arrays(size, index, threads)
        if shared_tier := shared_tier and bool(arrays.if_shared or arrays.hot):
            shared = _taken(arrays.control, arrays.if_shared, arrays.hot)
            cold = _taken(arrays.cold, arrays.cold_if_shared)
        else:
            shared = _taken(arrays.control, arrays.control_if_global)
            cold = _taken(arrays.cold, arrays.if_global, arrays.hot)
        registers = self.registers[not shared_tier or index > 2]

        def resident(more_bytes: int) -> int:
            fitting = limits.resident(threads, registers, shared + more_bytes)
            return min(fitting, math.ceil(members / limits.multiprocessors))

        pieces = 0
        if arrays.pieces and not shared_tier:
            each = sum(arrays.by_piece.values())
            blocks = resident(each * min(arrays.pieces, FEWEST_PIECES_A_THREAD * threads))
            room = (limits.shared_for_each(max(1, blocks)) - shared) // each
            pieces = PIECES_UNIT * max(1, min(arrays.pieces, room) // PIECES_UNIT)
            shared += each * pieces

        # Like any array, the claims come in multiples of 16 bytes.
        wanted = min(4 * math.ceil(arrays.claimed_places / 2), CLAIM_SLOTS_A_THREAD * threads)
        slots = min(wanted, FEWEST_CLAIM_SLOTS)
        if slots and (blocks := resident(CLAIM_BYTES * slots)):
            slots = _claim_slots(wanted, shared, blocks, limits)
            # A single warp is short of instructions, not of slots, and finds one by a mask.
            slots = 1 << (slots.bit_length() - 1) if threads == WARP else slots
        total, blocks = shared + CLAIM_BYTES * slots, resident(CLAIM_BYTES * slots)
        return Shape(threads, shared_tier, registers, pieces, slots, total, cold, blocks)

    def shapes(self, size: Size, limits: Limits, members: int = 2**31) -> list[Shape]:
        """The sensible shapes for so many members, the most promising first."""
        has_tiers = self.shape(size, WARP, True, limits).shared_tier

        def ranked(shared_tier: bool) -> list[Shape]:
            tried = (self.shape(size, k, shared_tier, limits, members) for k in self.threads(size))
            fitting = [each for each in tried if each.resident and each.shared_tier == shared_tier]
            # A few large blocks keep more of their members in the cache than many small ones.
            fitting = fitting[::-1] if has_tiers and not shared_tier else fitting
            fitting.sort(key=lambda each: -min(ENOUGH_THREADS, each.resident_threads))
            return fitting[:SIZES_TO_TRY]

        shared, in_global = ranked(True), ranked(False)
        if not shared:
            return in_global
        # A tree that nearly fills shared memory leaves room for only a small block, which an outer
        # window outruns if it has four times the threads.
        if in_global[0].pieces and 4 * shared[0].resident_threads <= in_global[0].resident_threads:
            return [in_global[0], shared[0]]
        # Otherwise global memory can pay only where shared memory keeps most blocks waiting.
        if 2 * shared[0].resident <= in_global[0].resident:
            return [*shared, in_global[0]]
        return shared

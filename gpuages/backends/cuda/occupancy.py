"""How many blocks a multiprocessor holds at once, from the limits that a GPU reports."""

from typing import NamedTuple

WARP = 32
# A warp gets its registers from one of the multiprocessor's four parts.
PARTS = 4
# Registers go to a warp, and shared memory to a block, in multiples of this.
UNIT = 256


def _rounded_up(number: int) -> int:
    return -(-number // UNIT) * UNIT


class Limits(NamedTuple):
    """All but the first two are those of one multiprocessor. Shared memory is in bytes."""

    multiprocessors: int
    shared_for_a_block: int
    shared: int
    # The shared memory that CUDA itself takes for each block.
    reserved: int
    threads: int
    blocks: int
    registers: int

    def resident(self, threads: int, registers: int, shared: int) -> int:
        """The blocks that fit at once, with so many registers a thread."""
        if shared > self.shared_for_a_block:
            return 0
        warps = PARTS * (self.registers // PARTS // _rounded_up(WARP * registers))
        by_threads = min(self.threads, WARP * warps) // threads
        by_memory = self.shared // max(1, _rounded_up(shared) + self.reserved)
        return min(self.blocks, by_threads, by_memory)

    def shared_for_each(self, blocks: int) -> int:
        """The most shared memory with which so many blocks fit at once."""
        return min(self.shared_for_a_block, self.shared // blocks // UNIT * UNIT - self.reserved)

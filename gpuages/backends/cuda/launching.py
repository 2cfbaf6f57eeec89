"""Launches that are short, and in the shape that this GPU runs fastest."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gpuages.backends import tuning
from gpuages.backends.cuda.device import Device, Variant
from gpuages.backends.cuda.occupancy import WARP
from gpuages.backends.cuda.shapes import GRID_THREADS, Kernel, Shape
from gpuages.backends.protocol import Size
from gpuages.backends.tuning import Tuner
from gpuages.core import arrays
from gpuages.core.types import State

# Far below a display's watchdog, and short enough for Ctrl-C.
LAUNCH_SECONDS = 0.2
FIRST_LAUNCH_STEPS = 2**12
# rounds.cuh has room for 2^23 rounds.
MOST_LAUNCH_STEPS = 2**22
MOST_LAUNCH_NODES = 2**27
# A kernel that goes in stretches takes FIRST_LAUNCH_STEPS in each block before it can be timed.
MOST_LAUNCH_BLOCKS, MOST_BLOCKS_IN_ONE_PASS = 2**16, 2**22
# Trying another shape may mean compiling it, which only a job this long repays.
TUNE_AFTER_SECONDS, TRIAL_SECONDS = 1.0, 0.05

# Calls a kernel with these arguments, followed by its scratch memory.
Launch = Callable[..., float]


class Stretch(NamedTuple):
    """The steps of one launch. `fresh` says that its scratch memory is new."""

    begin: int
    end: int
    fresh: bool


def _cut_at_period(begin: int, end: int, period: int) -> int:
    last_boundary = end - end % period
    return last_boundary if last_boundary > begin else end


class Launcher:
    """Remembers, for each kind of task, the fastest shape and the steps that fit in a launch."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.tuners: dict[Hashable, Tuner[Shape]] = {}
        self.lengths: dict[Hashable, int] = {}
        self._shapes: dict[Hashable, list[Shape]] = {}
        # Called before each variant of a kernel is used. It may raise.
        self.check: Callable[[Kernel, Variant], None] = lambda kernel, variant: None
        # In a self-test, the variant to take for its file.
        self.pinned: Variant | None = None

    def groups(
        self, state: State, for_one_pass: bool = False, at_most: int = 2**31
    ) -> Iterator["Group"]:
        count, fitting = len(state.degree), MOST_LAUNCH_NODES // state.size.total
        blocks = MOST_BLOCKS_IN_ONE_PASS if for_one_pass else MOST_LAUNCH_BLOCKS
        most = min(at_most, max(self.device.limits.multiprocessors, min(blocks, fitting)))
        for first in range(0, count, most):
            yield Group(self, slice(first, min(count, first + most)), state.size)

    def grid(self, items: int) -> "Group":
        """Blocks whose threads share out so many items, and at most fill the GPU."""
        limits = self.device.limits
        filling = limits.multiprocessors * limits.threads // GRID_THREADS
        return Group(self, slice(0, min(filling, -(-items // GRID_THREADS))), Size(1))

    def shapes(self, kernel: Kernel, size: Size, members: int) -> list[Shape]:
        limits, pinned = self.device.limits, self.pinned
        if pinned and pinned.file == kernel.file:
            return [kernel.shape(size, pinned.threads, pinned.shared_tier, limits)]
        task = kernel.file, kernel.name, kernel.prelude, size, members
        if task not in self._shapes:
            self._shapes[task] = kernel.shapes(size, limits, members)
        return self._shapes[task]

    def blocks_within(self, scratch_bytes: int, kernel: Kernel, size: Size, members: int) -> int:
        """The same number for each multiprocessor, and at least one."""
        multiprocessors = self.device.limits.multiprocessors
        each = max(shape.scratch_bytes for shape in self.shapes(kernel, size, members))
        return multiprocessors * max(1, scratch_bytes // (multiprocessors * each))

    def checked_variant(self, kernel: Kernel, size: Size, shape: Shape) -> Variant:
        wide = size.n > arrays.NARROW_NODES
        variant = Variant(
            kernel.file, wide, shape.shared_tier, shape.threads, shape.registers, kernel.prelude
        )
        self.check(kernel, variant)
        return variant


class Group(NamedTuple):
    """Rows of a batch that one launch can take, a block for each."""

    launcher: Launcher
    rows: slice
    size: Size

    @property
    def blocks(self) -> int:
        return int(self.rows.stop - self.rows.start)

    def _bound(self, kernel: Kernel, shape: Shape) -> Launch:
        """The kernel with scratch memory that lasts over its launches. It returns their time."""
        device = self.launcher.device
        variant = self.launcher.checked_variant(kernel, self.size, shape)
        scratch = device.empty((self.blocks, max(1, shape.scratch_bytes)), np.uint8)

        def launch(*arguments: Any) -> float:
            everything = (
                *arguments,
                scratch,
                np.uint64(shape.scratch_bytes),
                np.uint32(shape.pieces),
                np.uint32(shape.claim_slots),
            )
            sizes = self.blocks, shape.shared_bytes
            return device.launch(variant, kernel.name, *sizes, everything, tuning.clock)

        return launch

    def once(self, kernel: Kernel, *arguments: Any) -> None:
        self._bound(kernel, self.launcher.shapes(kernel, self.size, self.blocks)[0])(*arguments)

    def by_the_warp(self, kernel: Kernel, *arguments: Any) -> None:
        """Launch a kernel whose blocks take 32 members each. Its last argument is their number."""
        blocks = self._replace(rows=slice(0, -(-self.blocks // WARP)))
        blocks.once(kernel, *arguments, np.uint32(self.blocks))

    def over(self, steps: range, kernel: Kernel, *fixed: Any, step_size: int = 1) -> None:
        """Launch a kernel whose last two arguments are a part of the range, until all is done."""

        def arguments(part: Stretch) -> tuple[Any, ...]:
            return *fixed, np.uint32(part.begin), np.uint32(part.end)

        self.in_stretches(kernel, steps, steps.stop, arguments, step_size)

    def in_stretches(
        self,
        kernel: Kernel,
        steps: range,
        period: int,
        arguments: Callable[[Stretch], tuple[Any, ...]],
        step_size: int = 1,
    ) -> None:
        """Launch a kernel on a range of steps, cut into stretches of about LAUNCH_SECONDS.

        The shape changes only at multiples of `period`, where scratch memory holds nothing. A
        step is at most `step_size` updates.
        """
        tuners, lengths = self.launcher.tuners, self.launcher.lengths
        task = kernel.name, self.size, step_size, self.blocks.bit_length()
        fewest, most = (max(1, k // step_size) for k in (FIRST_LAUNCH_STEPS, MOST_LAUNCH_STEPS))
        if task not in tuners:
            shapes = self.launcher.shapes(kernel, self.size, self.blocks)
            tuners[task] = Tuner(shapes, TUNE_AFTER_SECONDS, TRIAL_SECONDS)
        tuner, begin = tuners[task], steps.start
        shape, fresh = tuner.choose(), True
        launch = self._bound(kernel, shape)
        while begin < steps.stop:
            if begin % period == 0 and (chosen := tuner.choose()) != shape:
                shape, fresh, launch = chosen, True, self._bound(kernel, chosen)
            length = lengths.get((task, shape), fewest)
            end = min(steps.stop, _cut_at_period(begin, begin + length, period))
            seconds = launch(*arguments(Stretch(begin, end, fresh)))
            tuner.record(shape, self.blocks * (end - begin), seconds)
            fitting = int((end - begin) * LAUNCH_SECONDS / (seconds + 1e-9))
            lengths[task, shape] = max(fewest, min(fitting, 4 * length, most))
            begin, fresh = end, False

"""Launches that are short, and in the shape that this GPU runs fastest."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gpuages.backends import tuning
from gpuages.backends.cuda.device import Device, Variant
from gpuages.backends.cuda.kernels import Kernel, Shape
from gpuages.backends.tuning import Tuner
from gpuages.core import arrays
from gpuages.core.resources import free_memory
from gpuages.core.types import DeviceArray

# Far below a display's watchdog, and short enough for Ctrl-C.
LAUNCH_SECONDS = 0.2
FIRST_LAUNCH_STEPS = 2**12
# rounds.cuh has room for 2^23 rounds.
MOST_LAUNCH_STEPS = 2**22
MOST_LAUNCH_NODES, MOST_LAUNCH_BLOCKS = 2**26, 2**13
BLOCKS_PER_MULTIPROCESSOR, MOST_BATCH_NODES = 32, 2**27
# Trying another shape may mean compiling it, which only a job this long repays.
TUNE_AFTER_SECONDS, TRIAL_SECONDS = 1.0, 0.05

# Calls a kernel with these arguments, followed by its scratch memory.
Launch = Callable[..., float]


class Stretch(NamedTuple):
    """The steps of one launch. `fresh` says that its scratch memory is new."""

    begin: int
    end: int
    fresh: bool


class Launcher:
    def __init__(self, device: Device) -> None:
        self.device = device
        self._tuners: dict[tuple[str, int, int], Tuner[Shape]] = {}
        self._steps: dict[tuple[str, int, int, Shape], int] = {}

    def fitting(self, member_bytes: int) -> int:
        """How many members the device has room for."""
        return int(0.8 * self.device.free_memory()) // (member_bytes + 1024)

    def batch_size(self, fitting: int, size: int) -> int:
        busy = self.device.multiprocessors * BLOCKS_PER_MULTIPROCESSOR
        # Histograms and checkpoints pass through the host. Two batches are under way at once.
        nodes = min(MOST_BATCH_NODES, free_memory() // 256)
        return max(1, min(fitting // 2, busy, nodes // size))

    def row_ranges(self, count: int, n: int) -> Iterator[slice]:
        """The rows of a batch, in groups that one launch can take."""
        fitting = min(MOST_LAUNCH_BLOCKS, MOST_LAUNCH_NODES // n)
        size = max(self.device.multiprocessors, fitting)
        return (slice(first, min(count, first + size)) for first in range(0, count, size))

    def _bound(self, kernel: Kernel, shape: Shape, blocks: int, n: int) -> Launch:
        """The kernel with scratch memory that lasts over its launches. It returns their time."""
        scratch: DeviceArray = self.device.empty((blocks, max(1, shape.scratch_bytes)), np.uint8)
        variant = Variant(kernel.file, n > arrays.NARROW_NODES, shape.shared_tier, shape.threads)

        def launch(*arguments: Any) -> float:
            everything = (*arguments, scratch, np.uint64(shape.scratch_bytes))
            sizes = blocks, shape.shared_bytes
            return self.device.launch(variant, kernel.name, *sizes, everything, tuning.clock)

        return launch

    def once(self, kernel: Kernel, rows: slice, n: int, *arguments: Any) -> None:
        shape = kernel.shapes(n, self.device.shared_limit)[0]
        self._bound(kernel, shape, rows.stop - rows.start, n)(*arguments)

    def over_nodes(self, kernel: Kernel, rows: slice, n: int, fixed: tuple[Any, ...]) -> None:
        """Launch a kernel whose last two arguments are a range of nodes, until all are done."""

        def arguments(nodes: Stretch) -> tuple[Any, ...]:
            return *fixed, np.uint32(nodes.begin), np.uint32(nodes.end)

        self.in_stretches(kernel, rows, n, range(n), n, arguments)

    def in_stretches(
        self,
        kernel: Kernel,
        rows: slice,
        n: int,
        steps: range,
        period: int,
        arguments: Callable[[Stretch], tuple[Any, ...]],
        step_size: int = 1,
    ) -> None:
        """Launch a kernel on a range of steps, cut into stretches of about LAUNCH_SECONDS.

        The shape changes only at multiples of `period`, where scratch memory holds nothing. A
        step is `step_size` updates.
        """
        blocks = rows.stop - rows.start
        job = f"{kernel.name} {step_size}", n, blocks.bit_length()
        fewest, most = (max(1, k // step_size) for k in (FIRST_LAUNCH_STEPS, MOST_LAUNCH_STEPS))
        if job not in self._tuners:
            shapes = kernel.shapes(n, self.device.shared_limit)
            self._tuners[job] = Tuner(shapes, TUNE_AFTER_SECONDS, TRIAL_SECONDS)
        tuner, begin = self._tuners[job], steps.start
        shape, fresh = tuner.choose(), True
        launch = self._bound(kernel, shape, blocks, n)
        while begin < steps.stop:
            if begin % period == 0 and (chosen := tuner.choose()) != shape:
                shape, fresh, launch = chosen, True, self._bound(kernel, chosen, blocks, n)
            length = self._steps.get((*job, shape), fewest)
            end = begin + length
            end = min(steps.stop, end - end % period if end - end % period > begin else end)
            seconds = launch(*arguments(Stretch(begin, end, fresh)))
            tuner.record(shape, blocks * (end - begin), seconds)
            fitting = int((end - begin) * LAUNCH_SECONDS / (seconds + 1e-9))
            self._steps[*job, shape] = max(fewest, min(fitting, 4 * length, most))
            begin, fresh = end, False

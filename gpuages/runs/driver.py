"""Keeps workers busy with a ledger's slices, and saves checkpoints on the way."""

import contextlib
import itertools
import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gpuages.errors import StorageError, real_number
from gpuages.files.results import Snapshot, write_snapshot
from gpuages.runs.interrupts import Interrupts
from gpuages.runs.ledger import Ledger
from gpuages.runs.plan import Plan
from gpuages.runs.slices import Outcome, Slice
from gpuages.runs.workers import Workers, is_lost, open_workers

log = logging.getLogger("gpuages")

# Called with the share of the work that is done, and a few words on it.
Progress = Callable[[float, str], object]

FIRST_SLICE_UPDATES = 2**21
MOST_SLICE_SURVEYS = 2**19
# A checkpoint waits this many times as long as the last one took, so they cost under 4%.
CHECKPOINT_PATIENCE = 25
MOST_LOSSES_IN_A_ROW = 10


@dataclass(frozen=True)
class Options:
    """How a job is carried out. None of this changes its result."""

    device: str = "auto"
    threads: int | None = None
    executor: Any = None
    scheduler: str | None = None
    checkpoint_seconds: float = 60.0
    progress: Progress | None = None


class Driver:
    def __init__(
        self, options: Options, path: Path | None, snapshot: Callable[[], Snapshot]
    ) -> None:
        self.options, self.path, self.snapshot = options, path, snapshot
        self._interval = real_number("checkpoint_seconds", options.checkpoint_seconds, 0)
        self._interrupts, self._stack = Interrupts(), contextlib.ExitStack()
        self._slice_updates, self._losses, self._due = FIRST_SLICE_UPDATES, 0, 0.0
        self._saved = False
        self.workers: Workers

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        """Open the workers. Whatever ends the job early, its state is saved."""
        options = self.options
        with self._interrupts.installed(), self._stack:
            self.workers = self._stack.enter_context(
                open_workers(options.device, options.threads, options.executor, options.scheduler)
            )
            try:
                yield
            except BaseException:
                if self._saved:
                    self._checkpoint()
                raise

    def shielded(self) -> contextlib.AbstractContextManager[None]:
        """For changes to a job's state, which an interrupt must not cut in two."""
        return self._interrupts.deferred()

    def save(self, snapshot: Snapshot | None = None) -> None:
        """Write the job's present state, or the given final one."""
        if self.path is not None:
            with self.shielded():
                self._saved &= snapshot is None
                write_snapshot(self.path, snapshot or self.snapshot())
                self._saved, self._due = snapshot is None, time.monotonic() + self._interval

    def _checkpoint(self) -> None:
        started = time.monotonic()
        try:
            self.save()
        except StorageError as failure:
            log.warning("%s", failure)
        now = time.monotonic()
        self._due = now + max(self._interval, CHECKPOINT_PATIENCE * (now - started))

    def report(self, fraction: float, text: str) -> None:
        if self.options.progress:
            self.options.progress(fraction, text)

    def _limit(self, plan: Plan, task: Slice) -> Slice:
        sweeps = max(1, self._slice_updates // (task.count * plan.n))
        if plan.every:
            sweeps = min(sweeps, plan.every * max(1, MOST_SLICE_SURVEYS // task.count))
        return replace(task, until=min(plan.sweeps, max(0, task.reached) + sweeps))

    def _learn_pace(self, plan: Plan, task: Slice, seconds: float) -> None:
        updates = task.count * plan.n * (task.until - max(0, task.reached))
        if seconds > 0:
            goal = min(self.workers.slice_seconds, max(self._interval, 0.05))
            self._slice_updates = int(
                min(updates * goal / seconds, 8 * max(updates, self._slice_updates))
            )

    def _survive(self, failure: Exception, workers: Workers) -> None:
        self._losses += not isinstance(failure, BrokenExecutor)
        if not is_lost(failure) or self._losses > MOST_LOSSES_IN_A_ROW:
            raise failure
        if isinstance(failure, BrokenExecutor) and workers is self.workers:
            log.warning("A worker died and broke the executor; the rest runs in this process.")
            self.workers = self._stack.enter_context(open_workers(self.options.device, None))

    def complete(self, ledger: Ledger, tick: Callable[[], object]) -> None:
        """Do all that the ledger has left. `tick` is called between slices, and may raise."""
        plan = ledger.plan
        queue = deque([*ledger.paused.values(), *ledger.unstarted()])
        out: dict[Future[Outcome], tuple[Slice, int, Workers]] = {}

        def hand_out() -> None:
            capacity = self.workers.capacity()
            if len(out) >= capacity or not queue:
                return
            size = self.workers.batch_size(plan.n, plan.trees)
            while queue and len(out) < capacity:
                # A slice that is under way is left whole unless it is far too big.
                if queue[0].count > size * (1 if queue[0].degree is None else 2):
                    with self.shielded():
                        queue.extendleft(reversed(ledger.split(queue.popleft(), size)))
                seats = {seat for _, seat, workers in out.values() if workers is self.workers}
                seat = next(seat for seat in itertools.count() if seat not in seats)
                task = self._limit(plan, queue[0])
                out[self.workers.submit(plan, task, seat)] = task, seat, self.workers
                queue.popleft()

        def take_back(future: "Future[Outcome]") -> None:
            task, _, workers = out.pop(future)
            try:
                outcome = future.result()
            except Exception as failure:
                self._survive(failure, workers)
                queue.appendleft(task)
                return
            with self.shielded():
                ledger.record(outcome)
            self._losses = 0
            self._learn_pace(plan, task, outcome.sweep_seconds)
            if outcome.rest.reached < plan.sweeps:
                queue.appendleft(outcome.rest)

        try:
            while queue or out:
                tick()
                try:
                    hand_out()
                except Exception as failure:
                    self._survive(failure, self.workers)
                for future in wait(out, 0.25, FIRST_COMPLETED).done:
                    take_back(future)
                self._interrupts.poll()
                if self._saved and time.monotonic() >= self._due:
                    self._checkpoint()
        finally:
            for future in out:
                future.cancel()

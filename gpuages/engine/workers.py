"""Where slices are done: in this process, or on an executor."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from typing import Protocol

from gpuages.backends.selection import open_backend
from gpuages.core.execution import Execution
from gpuages.engine import cluster
from gpuages.engine.local import AutomaticWorkers, LocalWorkers, batch_size_on
from gpuages.engine.plan import Plan
from gpuages.engine.slices import Outcome, Slice, advance


class Workers(Protocol):
    # How long a slice should take: progress and checkpoints wait for it, and sending it costs time.
    slice_seconds: float

    def prepare(self, plan: Plan) -> str:
        """Choose where the plan's next slices go; returns a name for that place."""

    def capacity(self) -> int:
        """How many slices may be out at once."""

    def batch_size(self, plan: Plan, keeps_rows: bool) -> int:
        """How many of a run's members a worker holds at once."""

    def submit(self, plan: Plan, task: Slice, slot: int) -> "Future[Outcome]":
        """Start a slice. No two slices that are out share a slot."""


def _advance_elsewhere(execution: Execution, plan: Plan, task: Slice) -> Outcome:
    """`advance` in another process, which opens its own device and sends back host arrays."""
    outcome = advance(open_backend(execution, plan.workload), plan, task)
    outcome.rest = outcome.rest.on_host()
    return outcome


def _batch_size_elsewhere(execution: Execution, plan: Plan, keeps_rows: bool) -> int:
    return batch_size_on(open_backend(execution, plan.workload), plan, keeps_rows)


class RemoteWorkers:
    slice_seconds = 5.0

    def __init__(self, execution: Execution) -> None:
        self._given = given = execution.executor
        self._executor = given.get_executor(pure=False) if execution.is_dask_client else given
        # An executor runs one task on each of its own threads.
        self._there = Execution(execution.device, execution.threads or 1)
        self._batch_sizes: dict[tuple[Plan, bool], int] = {}

    def prepare(self, plan: Plan) -> str:
        return "executor"

    def capacity(self) -> int:
        return 2 * cluster.worker_threads(self._given)

    def batch_size(self, plan: Plan, keeps_rows: bool) -> int:
        if (key := (plan, keeps_rows)) not in self._batch_sizes:
            asked = self._executor.submit(_batch_size_elsewhere, self._there, *key)
            self._batch_sizes = {key: asked.result()}
        # Enough slices for workers that join later.
        return min(self._batch_sizes[key], -(-plan.count // max(16, self.capacity())))

    def submit(self, plan: Plan, task: Slice, slot: int) -> "Future[Outcome]":
        return self._executor.submit(_advance_elsewhere, self._there, plan, task)


@contextlib.contextmanager
def open_workers(execution: Execution) -> Iterator[Workers]:
    with contextlib.ExitStack() as stack:
        if execution.scheduler is not None:
            client = stack.enter_context(cluster.connect(execution.scheduler))
            execution = replace(execution, executor=client, scheduler=None)
        local = AutomaticWorkers if execution.device == "auto" else LocalWorkers
        yield RemoteWorkers(execution) if execution.is_remote else local(execution, stack)

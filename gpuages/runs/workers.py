"""Where slices are done: here, on several GPUs of this host, or on an executor."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from typing import Any, Protocol

from gpuages import machine
from gpuages.backends.protocol import Backend
from gpuages.backends.selection import check_device, open_backends
from gpuages.errors import InputError
from gpuages.runs.plan import Plan
from gpuages.runs.slices import Outcome, Slice, advance, advance_elsewhere, batch_size_elsewhere

CONNECT_SECONDS = 10


class Workers(Protocol):
    # How long a slice should take: progress and checkpoints wait for it, and sending it costs time.
    slice_seconds: float

    def capacity(self) -> int:
        """How many slices may be out at once."""

    def batch_size(self, n: int, trees: int) -> int:
        """How many of a run's trees go in one slice."""

    def submit(self, plan: Plan, task: Slice, seat: int) -> "Future[Outcome]":
        """Start a slice. No two slices that are out share a seat."""


class LocalWorkers:
    slice_seconds = 0.5

    def __init__(self, backends: list[Backend], stack: contextlib.ExitStack) -> None:
        self._backends = backends
        self._threads = stack.enter_context(ThreadPoolExecutor(len(backends)))

    def capacity(self) -> int:
        return len(self._backends)

    def batch_size(self, n: int, trees: int) -> int:
        for backend in self._backends:
            backend.require_room(1, n)
        return min(-(-trees // self.capacity()), *(each.batch_size(n) for each in self._backends))

    def submit(self, plan: Plan, task: Slice, seat: int) -> "Future[Outcome]":
        if len(self._backends) > 1:
            return self._threads.submit(advance, self._backends[seat], plan, task)
        # In the caller's thread, Ctrl-C reaches the kernels.
        future: Future[Outcome] = Future()
        future.set_result(advance(self._backends[0], plan, task))
        return future


class RemoteWorkers:
    slice_seconds = 5.0

    def __init__(self, given: Any, device: str, threads: int | None) -> None:
        self._client = given if hasattr(given, "get_executor") else None
        if self._client is None and not isinstance(given, Executor):
            raise InputError(
                f"executor must be a Dask client or a concurrent.futures.Executor, not {given!r}."
            )
        self._executor = given.get_executor(pure=False) if self._client else given
        # An executor runs one task on each of its own threads.
        self._place = device, check_device(device, threads) or 1
        self._batch_sizes: dict[int, int] = {}

    def capacity(self) -> int:
        if self._client:
            return 2 * max(1, sum(self._client.nthreads().values()))
        return 2 * int(getattr(self._executor, "_max_workers", machine.usable_cores()))

    def batch_size(self, n: int, trees: int) -> int:
        if n not in self._batch_sizes:
            self._batch_sizes[n] = self._executor.submit(
                batch_size_elsewhere, *self._place, n
            ).result()
        # Enough slices for workers that join later.
        return min(self._batch_sizes[n], -(-trees // max(16, self.capacity())))

    def submit(self, plan: Plan, task: Slice, seat: int) -> "Future[Outcome]":
        future: Future[Outcome] = self._executor.submit(advance_elsewhere, *self._place, plan, task)
        return future


def is_lost(failure: BaseException) -> bool:
    """Whether a slice failed because its worker died, and not through a fault of its own."""
    return isinstance(failure, BrokenExecutor) or type(failure).__name__ == "KilledWorker"


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask: in the gpuages folder, run pip install ".[dask]".'
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as failure:
        raise InputError(
            f"No Dask scheduler answers at {address} ({failure}). Check the address that it "
            "printed."
        ) from failure


@contextlib.contextmanager
def open_workers(
    device: str, threads: int | None, executor: Any = None, scheduler: str | None = None
) -> Iterator[Workers]:
    if executor is not None and scheduler is not None:
        raise InputError("Give an executor or a scheduler's address, not both.")
    with contextlib.ExitStack() as stack:
        if scheduler is not None:
            executor = stack.enter_context(_connect(scheduler))
        if executor is None:
            yield LocalWorkers(open_backends(device, threads), stack)
        else:
            yield RemoteWorkers(executor, device, threads)

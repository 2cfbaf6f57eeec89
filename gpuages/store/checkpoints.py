"""When a job's state is written to its file."""

import logging
import time
from collections.abc import Callable

from gpuages.core.errors import DeviceError, StorageError
from gpuages.core.interrupts import Interrupts
from gpuages.store.output import OutputFile
from gpuages.store.results import Snapshot, write_snapshot

log = logging.getLogger("gpuages")

# A checkpoint waits this many times as long as the last one took, so they cost under 2%.
PATIENCE = 50
# The first write also imports the libraries, so its own time is estimated from its size.
BYTES_PER_SECOND = 1e8


class Checkpoints:
    def __init__(
        self,
        output: OutputFile | None,
        snapshot: Callable[[], Snapshot],
        seconds: float,
        interrupts: Interrupts,
    ) -> None:
        self._output, self._snapshot, self._interrupts = output, snapshot, interrupts
        self._seconds, self._due, self._unfinished = seconds, 0.0, False

    def _write(self, snapshot: Snapshot) -> None:
        assert self._output is not None
        write_snapshot(self._output, snapshot)
        self._due = time.monotonic() + self._seconds

    def write_first(self) -> None:
        """A failure here ends the job, before any work is done."""
        if self._output is not None:
            with self._interrupts.deferred():
                self._write(snapshot := self._snapshot())
                self._unfinished = True
            seconds = sum(array.nbytes for array in snapshot.arrays.values()) / BYTES_PER_SECOND
            self._due = max(self._due, time.monotonic() + PATIENCE * seconds)

    def write_now(self) -> None:
        """A failure here leaves the last checkpoint, and the job goes on."""
        if not self._unfinished:
            return
        started = time.monotonic()
        with self._interrupts.deferred():
            try:
                self._write(self._snapshot())
            except (StorageError, DeviceError) as failure:
                log.warning("No new checkpoint: %s", failure)
        now = time.monotonic()
        self._due = now + max(self._seconds, PATIENCE * (now - started))

    def write_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.write_now()

    def write_last(self, snapshot: Snapshot) -> None:
        if self._output is not None:
            with self._interrupts.deferred():
                self._unfinished = False
                self._write(snapshot)

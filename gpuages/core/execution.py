"""Where and how work is done. Every verb's execution options are checked here."""

import re
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from gpuages.core.checks import real_number, whole_number
from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_THREADS
from gpuages.core.types import Progress


@dataclass(frozen=True)
class Execution:
    """None of these options changes a result."""

    device: str = "auto"
    threads: int | None = None
    executor: Any = None
    scheduler: str | None = None
    progress: Progress | None = None
    checkpoint_seconds: float = 60.0

    def __post_init__(self) -> None:
        if not re.fullmatch(r"auto|cpu|cuda(:all|:\d+(,\d+)*)?", str(self.device)):
            raise InputError(
                f"Unknown device {self.device!r}. Choose from: auto, cpu, cuda, cuda:0, cuda:0,1, "
                "cuda:all."
            )
        if self.threads is not None:
            threads = whole_number("threads", self.threads, 1, MAX_THREADS)
            object.__setattr__(self, "threads", threads)
        if self.executor is not None and self.scheduler is not None:
            raise InputError("Give an executor or a scheduler's address, not both.")
        if not isinstance(self.executor, Executor | None) and not self.is_dask_client:
            raise InputError(
                "executor must be a Dask client or a concurrent.futures.Executor, not "
                f"{self.executor!r}."
            )
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress is {self.progress!r}, and must be a function.")
        real_number("checkpoint_seconds", self.checkpoint_seconds, 0)

    @property
    def is_dask_client(self) -> bool:
        return hasattr(self.executor, "get_executor")

    @property
    def is_remote(self) -> bool:
        return self.executor is not None or self.scheduler is not None

    def in_this_process(self) -> "Execution":
        """For small tasks beside a job. The workers' GPUs may not exist here."""
        return Execution(
            "cpu" if self.is_remote or self.device == "auto" else self.device, self.threads
        )

    def report(self, fraction: float, text: str) -> None:
        if self.progress:
            self.progress(fraction, text)

    def part(self, before: float, share: float, text: str) -> "Execution":
        """For a job that makes up `share` of a larger one, of which `before` is done."""
        report: Callable[[float, str], None] = self.report
        return replace(self, progress=lambda done, _: report(before + share * done, text))

"""A job's progress, on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from gpuages.cli.console import say

LINE_SECONDS = 5


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class _Forecast:
    """The pace is taken from the first advance on, which leaves compilation out."""

    def __init__(self) -> None:
        self._first: float | None = None
        self._origin: tuple[float, float] | None = None

    def time_left(self, fraction: float) -> str:
        now = time.monotonic()
        if self._first is None:
            self._first = fraction
        if self._origin is None and fraction != self._first:
            self._origin = now, fraction
        if self._origin is None or not self._origin[1] < fraction < 1:
            return ""
        pace = (now - self._origin[0]) / (fraction - self._origin[1])
        return f"about {_duration(pace * (1 - fraction))} left"


@contextlib.contextmanager
def progress() -> Iterator[Callable[[float, str], None]]:
    """A bar on a terminal; in a log, a line now and then, ever more rarely."""
    forecast, started = _Forecast(), time.monotonic()
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn

        columns = (
            SpinnerColumn(),
            "{task.description}",
            BarColumn(),
            TaskProgressColumn(),
            "{task.fields[left]}",
        )
        with Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task("preparing", total=1, left="")
            yield lambda done, text: bar.update(
                task, completed=done, description=text, left=forecast.time_left(done)
            )
        return
    due = started

    def line(fraction: float, text: str) -> None:
        nonlocal due
        left, now = forecast.time_left(fraction), time.monotonic()
        if now >= due:
            said = f"{fraction:4.0%}  {text}"
            say(f"{said}, {left}" if left else said)
            due = now + max(LINE_SECONDS, (now - started) / 10)

    yield line

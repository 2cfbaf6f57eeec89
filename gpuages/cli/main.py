"""The entry point: commands, exit statuses, and how failures are worded."""

import gc
import io
import logging
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from gpuages import __version__
from gpuages.cli import jobs, tools
from gpuages.cli.console import say
from gpuages.errors import GpuagesWarning, InputError, StorageError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    jobs.run,
    jobs.scan,
    jobs.resume,
    tools.measure,
    tools.theory,
    tools.plot,
    tools.export,
    tools.paper,
    tools.doctor,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gpuages {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Large ensembles of random trees that grow and then age."""


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {message}")


def execute(arguments: list[str]) -> int:
    """Run one command and return its status: 2 for bad input, 130 or 143 when interrupted."""
    log, notes = logging.getLogger("gpuages"), _Notes()
    log.addHandler(notes)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", GpuagesWarning)
            warnings.showwarning = _show_warning
            app(arguments, prog_name="gpuages")
    except (InputError, StorageError) as failure:
        say(f"Error: {failure}")
        return 2 if isinstance(failure, InputError) else 1
    except MemoryError:
        say("Error: the memory ran out. Ask for fewer or smaller trees, or fewer threads.")
        return 1
    except KeyboardInterrupt:
        return 130
    except SystemExit as ending:
        return int(ending.code or 0)
    finally:
        log.removeHandler(notes)
    return 0


def main() -> None:
    # Imports make many objects and no garbage. Searching them, on the way and again at the exit,
    # would take a quarter of a small run.
    gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    status = execute(sys.argv[1:])
    if status in (130, 143):
        say("Interrupted.")
        sys.stdout.flush()
        # A thread may be deep in the compiler, which cannot be interrupted or safely torn down.
        os._exit(status)
    gc.freeze()
    sys.exit(status)

"""The commands, exit statuses, and how failures are worded."""

import gc
import logging
import os
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

from gpuages import __version__
from gpuages.cli import console, jobs, networks, tools
from gpuages.cli.help import EXAMPLES, Command
from gpuages.core.errors import GpuagesWarning, InputError, StorageError
from gpuages.core.interrupts import Interrupts

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 100},
)
for command in (
    jobs.run,
    jobs.scan,
    jobs.study,
    jobs.resume,
    jobs.merge,
    networks.measure,
    networks.randomise,
    tools.theory,
    tools.plot,
    tools.export,
    tools.paper,
    tools.doctor,
):
    app.command(cls=Command)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gpuages {__version__}")
        raise typer.Exit


@app.callback(epilog=f"Try `{EXAMPLES['run'][0]}`. Each command has its own --help.")
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Large ensembles of random trees and networks that grow and then age."""


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        console.say(record.getMessage())


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    console.say(f"Warning: {message}")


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
        console.say(f"Error: {failure}")
        return 2 if isinstance(failure, InputError) else 1
    except MemoryError:
        console.say("Error: the memory ran out. Ask for fewer or smaller trees, or fewer threads.")
        return 1
    except KeyboardInterrupt:
        return 130
    except SystemExit as ending:
        return int(ending.code or 0)
    finally:
        log.removeHandler(notes)
    return 0


def _leave_interrupted(status: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    console.say("Interrupted.")
    console.finish_output()
    # A thread may be deep in the compiler, which cannot be interrupted or safely torn down.
    os._exit(status)


def main(sigint_handler: Any = None) -> None:
    """`sigint_handler` is put back first, if the caller had replaced it while this was loading."""
    console.guard_streams()
    logging.getLogger("gpuages.compiler").setLevel(logging.INFO)
    if sigint_handler is not None:
        signal.signal(signal.SIGINT, sigint_handler)
    with Interrupts.installed() as interrupts:
        # Python reports an interrupt that strikes in a finaliser, and goes on. It stays pending.
        report = sys.unraisablehook
        sys.unraisablehook = lambda failure: None if interrupts.pending else report(failure)
        try:
            status = execute(sys.argv[1:])
            interrupts.poll()
        except BaseException:
            # An extension module that is interrupted while it loads raises some other error.
            if interrupts.pending is None:
                raise
            status = getattr(interrupts.pending, "code", 130)
        if status in (130, 143):
            _leave_interrupted(status)
        status = console.finish_output() or status
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # This spares a last search for garbage among the libraries' objects.
    gc.freeze()
    sys.exit(status)

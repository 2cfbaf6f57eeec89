"""The commands that simulate: run, scan and resume."""

import functools
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gpuages
from gpuages.cli import console, tables
from gpuages.cli import options as o
from gpuages.errors import InputError, StorageError


def _carry_out(
    job: Callable[..., Any], out: Path | None, as_json: bool, waiting: str | None
) -> None:
    waits = None if waiting is None else o.counts(waiting)
    try:
        with console.progress() as progress:
            result = job(progress=progress)
    except StorageError as failure:
        # The numbers are worth more than the file.
        unsaved: Any = failure.result
        if unsaved is not None and unsaved.attrs["status"] == "finished":
            tables.show(gpuages.summarise(unsaved), as_json)
        raise
    except (KeyboardInterrupt, SystemExit):
        if out is not None and out.exists():
            console.say(f"Go on with: gpuages resume {shlex.quote(str(out))}")
        raise
    try:
        tables.show(gpuages.summarise(result, waiting=waits), as_json)
    except InputError:
        tables.show(gpuages.summarise(result), as_json)
        raise


def run(
    model: o.ModelName = None,
    weights: o.Weights = None,
    degree_law: o.DegreeLaw = None,
    attachment: o.Attachment = None,
    n: Annotated[
        int | None, o.whole("-n", "--nodes", help="Nodes in a tree; 1024 by default.")
    ] = None,
    trees: Annotated[int, o.whole(help="Independent trees.")] = 1000,
    start: Annotated[
        str, Option(help="grown, equilibrium, path, star, or a file of trees.")
    ] = "grown",
    move: o.Move = "branch",
    sweeps: Annotated[int | None, o.whole(help="50 by default, or 0 from equilibrium.")] = None,
    every: Annotated[int | None, o.whole(help="Also measure every so many sweeps.")] = None,
    log_steps: Annotated[int | None, o.whole(help="Or measure so many times a decade.")] = None,
    waiting: o.Waiting = None,
    observe: o.Observe = None,
    seed: o.Seed = None,
    check_equilibrium: Annotated[
        bool, Option(help="Compare the final trees with exact samples.")
    ] = True,
    out: o.Out = None,
    keep_trees: Annotated[bool, Option("--keep-trees", help="Save the final trees too.")] = False,
    overwrite: o.Overwrite = False,
    format: o.Format = None,
    header: o.Header = None,
    encoding: o.Encoding = None,
    device: o.Device = "auto",
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    checkpoint_seconds: o.CheckpointSeconds = 60.0,
    json: o.Json = False,
) -> None:
    """Grow or sample many trees, age them, and measure them."""
    from gpuages.engine import STARTS

    if keep_trees and out is None:
        raise InputError("--keep-trees needs --out FILE.nc to keep them in.")
    if start not in STARTS and not Path(start).exists():
        raise InputError(
            f"Unknown start {start!r}. Choose from: {', '.join(STARTS)}, or an existing file."
        )
    origin = (
        start
        if start in STARTS
        else gpuages.read_trees(start, format=format, header=header, encoding=encoding)
    )
    job = functools.partial(
        gpuages.run,
        model=o.model_from(model, weights, degree_law, attachment),
        n=n,
        trees=trees,
        start=origin,
        move=move,
        sweeps=sweeps,
        every=every,
        log_steps=log_steps,
        observe=observe,
        seed=seed,
        keep_trees=keep_trees,
        check_equilibrium=check_equilibrium,
        out=out,
        overwrite=overwrite,
        checkpoint_seconds=checkpoint_seconds,
        device=device,
        threads=threads,
        scheduler=scheduler,
    )
    _carry_out(job, out, json, waiting)


def scan(
    sizes: Annotated[str, Option(help="Such as 16,32,64 or 16,32,...,1024.", metavar="N1,N2")],
    model: o.ModelName = None,
    weights: o.Weights = None,
    degree_law: o.DegreeLaw = None,
    attachment: o.Attachment = None,
    move: o.Move = "leaf",
    observe: o.Observe = None,
    precision: Annotated[float, Option(help="The relative error of each tau.")] = 0.05,
    time_limit: Annotated[float | None, Option(help="Stop after so many seconds.")] = None,
    chains: Annotated[int, o.whole(help="The fewest chains side by side; raise it on a GPU.")] = 32,
    seed: o.Seed = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    device: o.Device = "auto",
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    checkpoint_seconds: o.CheckpointSeconds = 60.0,
    json: o.Json = False,
) -> None:
    """Measure autocorrelation times against size, and the dynamic exponent z."""
    job = functools.partial(
        gpuages.scan,
        sizes=o.counts(sizes),
        model=o.model_from(model, weights, degree_law, attachment),
        move=move,
        observe=observe,
        precision=precision,
        time_limit=time_limit,
        chains=chains,
        seed=seed,
        out=out,
        overwrite=overwrite,
        checkpoint_seconds=checkpoint_seconds,
        device=device,
        threads=threads,
        scheduler=scheduler,
    )
    _carry_out(job, out, json, None)


def resume(
    file: Annotated[Path, Argument(help="A results file.")],
    trees: Annotated[int | None, o.whole(help="Extend a run to so many trees in all.")] = None,
    sweeps: Annotated[
        int | None, o.whole(help="Extend a run that kept its trees to so many sweeps.")
    ] = None,
    precision: Annotated[float | None, Option(help="Extend a scan to this precision.")] = None,
    time_limit: Annotated[
        float | None, Option(help="Extend a scan to so many seconds in all.")
    ] = None,
    waiting: o.Waiting = None,
    device: o.Device = "auto",
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    checkpoint_seconds: o.CheckpointSeconds = 60.0,
    json: o.Json = False,
) -> None:
    """Finish or extend the run or scan in a file, or print its result."""
    job = functools.partial(
        gpuages.resume,
        file,
        trees=trees,
        sweeps=sweeps,
        precision=precision,
        time_limit=time_limit,
        checkpoint_seconds=checkpoint_seconds,
        device=device,
        threads=threads,
        scheduler=scheduler,
    )
    _carry_out(job, file, json, waiting)

"""Going on with the run or scan in a results file."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuages.errors import InputError, whole_number
from gpuages.files.atomic import claim_path
from gpuages.files.results import Snapshot, read_snapshot
from gpuages.machine import MAX_SWEEPS, MAX_TREES
from gpuages.runs.driver import Options, Progress
from gpuages.runs.ledger import Ledger
from gpuages.runs.run import carry_out, check_plan, warn_of_verdict
from gpuages.runs.scan import Scan
from gpuages.streams import STREAM_VERSION

if TYPE_CHECKING:
    import xarray


def _longer_run(snapshot: Snapshot, trees: int | None, sweeps: int | None) -> Ledger:
    ledger = Ledger.from_state(snapshot.notes, snapshot.arrays)
    plan = ledger.plan
    trees = (
        plan.trees
        if trees is None
        else whole_number("trees, the new total,", trees, plan.trees, MAX_TREES)
    )
    sweeps = (
        plan.sweeps
        if sweeps is None
        else whole_number("sweeps, the new total,", sweeps, plan.sweeps, MAX_SWEEPS)
    )
    if sweeps > plan.sweeps and not plan.keep_trees:
        raise InputError(
            "This run did not keep its trees, so it cannot take more sweeps. Run it again with "
            f"the seed {plan.seed}, and keep the trees (--keep-trees)."
        )
    if (trees, sweeps) != (plan.trees, plan.sweeps):
        ledger = ledger.extended(trees, sweeps)
        check_plan(ledger.plan)
    return ledger


def resume(
    path: str | os.PathLike[str],
    *,
    trees: int | None = None,
    sweeps: int | None = None,
    precision: float | None = None,
    time_limit: float | None = None,
    checkpoint_seconds: float = 60.0,
    device: str = "auto",
    threads: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "xarray.Dataset":
    """Finish an interrupted job with the result of an unbroken one, or return a finished one.

    `trees` and `sweeps` extend a run, and `precision` and `time_limit` a scan, to new totals.
    """
    snapshot = read_snapshot(path)
    attributes = snapshot.result.attrs
    changes = {"run": (trees, sweeps), "scan": (precision, time_limit)}
    changed = changes.pop(attributes["kind"]) != (None, None)
    if any(pair != (None, None) for pair in changes.values()):
        raise InputError(
            f"{path} holds a {attributes['kind']}. Runs are extended by trees and sweeps, and "
            "scans by precision and time limit."
        )
    if attributes["status"] == "finished" and not changed:
        warn_of_verdict(snapshot.result)
        return snapshot.result
    if attributes["stream_version"] != STREAM_VERSION:
        raise InputError(
            f"{path} used version {attributes['stream_version']} of the random streams, and this "
            f"gpuages has version {STREAM_VERSION}. Resume it with gpuages "
            f"{attributes['gpuages_version']}."
        )
    target = claim_path(Path(path), overwrite=True)
    options = Options(device, threads, executor, scheduler, checkpoint_seconds, progress)
    if attributes["kind"] == "run":
        return carry_out(_longer_run(snapshot, trees, sweeps), target, options)
    return Scan.from_state(snapshot.notes, snapshot.arrays, precision, time_limit).carry_out(
        target, options
    )

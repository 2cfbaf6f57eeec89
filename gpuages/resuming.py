"""Going on with the job in a results file."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from gpuages.core.errors import InputError
from gpuages.core.execution import Execution
from gpuages.core.types import FilePath, Progress
from gpuages.files.output import claiming, real_path
from gpuages.files.results import read_snapshot
from gpuages.runs.extension import RunTotals, changes_run_file, resume_run
from gpuages.scans.extension import ScanLimits, changes_scan_file, resume_scan

if TYPE_CHECKING:
    import xarray


class _Job(NamedTuple):
    asked: Any
    changes_file: Callable[..., bool]
    resume: Callable[..., "xarray.Dataset"]


def resume(
    path: FilePath,
    *,
    trees: int | None = None,
    sweeps: int | None = None,
    precision: float | None = None,
    time_limit: float | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    checkpoint_seconds: float = 60.0,
    device: str = "auto",
    threads: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "xarray.Dataset":
    """Finish or extend the job in a results file, or return its result.

    Asking for the totals that the job had before it was extended gives that result again, and gives
    up an extension that is unfinished.

    Parameters
    ----------
    path : str or path
        A file that was written through `out`.
    trees : int, optional
        Extend a run to so many trees in all.
    sweeps : int, optional
        Extend a run that kept its trees to so many sweeps in all.
    precision : float, optional
        Extend a scan to this precision.
    time_limit : float, optional
        Extend a scan to so many seconds in all.
    out : str or path, optional
        Go on in this copy, and leave `path` as it is.
    overwrite : bool, default False
        Whether to replace an existing file.
    checkpoint_seconds : float, default 60.0
        The time between checkpoints of the file.
    device : str, default "auto"
        "auto", "cpu", "cuda", or GPUs such as "cuda:1", "cuda:0,1" or "cuda:all". It does not
        change the result.
    threads : int, optional
        CPU threads; all usable cores by default.
    executor : dask.distributed.Client or concurrent.futures.Executor, optional
        Does the work in place of this process.
    scheduler : str, optional
        The address of a Dask scheduler, in place of `executor`.
    progress : callable, optional
        Called now and then with the share that is done and a short text.

    Returns
    -------
    xarray.Dataset
        The result, as an unbroken job would have given it.

    Examples
    --------
    >>> first = gpuages.run(n=16, trees=10, seed=1, out="run.nc")
    >>> gpuages.resume("run.nc", trees=25).sizes["tree"]
    25
    >>> gpuages.resume("run.nc", trees=10).identical(first)
    True
    """
    execution = Execution(device, threads, executor, scheduler, progress, checkpoint_seconds)
    jobs = {
        "run": _Job(RunTotals(trees, sweeps), changes_run_file, resume_run),
        "scan": _Job(ScanLimits(precision, time_limit), changes_scan_file, resume_scan),
    }
    stored = read_snapshot(path)
    job = jobs.pop(kind := stored.result.attrs["kind"])
    if any(value is not None for other in jobs.values() for value in other.asked):
        raise InputError(
            f"{path} holds a {kind}. Runs are extended by trees and sweeps, and scans by "
            "precision and time limit."
        )
    if out is not None and real_path(out) != real_path(path):
        with claiming(out, overwrite) as output:
            return job.resume(stored, job.asked, output, execution)
    if not job.changes_file(stored, job.asked):
        return job.resume(stored, job.asked, None, execution)
    with claiming(path, overwrite=True) as output:
        # Another process may have written the file before this one claimed it.
        stored = read_snapshot(path)
        writes = job.changes_file(stored, job.asked)
        return job.resume(stored, job.asked, output if writes else None, execution)

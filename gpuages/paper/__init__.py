"""Recomputes Burda, Kotwica and Malarz, *Ageing of complex networks*, Phys. Rev. E 102, 042302."""

from pathlib import Path
from typing import Any

from gpuages.core.execution import Execution
from gpuages.core.shared_options import with_shared_options
from gpuages.core.streams import resolve_seed
from gpuages.core.types import FilePath, Progress
from gpuages.paper import study
from gpuages.paper.claims import claims_of
from gpuages.paper.figures import draw_all
from gpuages.paper.findings import Findings
from gpuages.paper.report import write_report


@with_shared_options
def reproduce(
    out: FilePath,
    *,
    full: bool = False,
    seed: int = 1,
    device: str = "auto",
    threads: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Path:
    """Recompute the paper's figures and numbers.

    Called again on the same folder, it goes on where it was interrupted.

    Parameters
    ----------
    out : str or path
        The folder for the data, the figures and the report.
    full : bool, default False
        Whether to take the paper's sizes and 10^5 trees, which needs minutes to hours.
    seed : int, default 1
        The seed of all its runs.
    device : str, default "auto"
        "auto", "cpu", "cuda", or GPUs such as "cuda:1", "cuda:0,1" or "cuda:all". It changes
        only the scans, which take more chains on a GPU, and these within their errors.

    Returns
    -------
    pathlib.Path
        The report, a page of HTML.

    Examples
    --------
    >>> gpuages.paper.reproduce("paper").name
    'report.html'
    """
    folder = Path(out).expanduser()
    scale = study.FULL if full else study.QUICK
    seed = resolve_seed(seed)
    execution = Execution(device, threads, executor, scheduler, progress)
    results = study.gather(folder, scale, seed, execution)
    execution.report(1.0, "drawing")
    findings = Findings(results, scale)
    claims, figures = claims_of(findings), draw_all(findings, folder / "figures")
    return write_report(folder, findings, seed, claims, figures)

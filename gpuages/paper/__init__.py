"""Recomputes Burda, Kotwica and Malarz, *Ageing of complex networks*, Phys. Rev. E 102, 042302."""

from pathlib import Path

from gpuages.backends.selection import check_device
from gpuages.files.text import FilePath
from gpuages.paper import study
from gpuages.paper.claims import claims_of
from gpuages.paper.figures import draw_all
from gpuages.paper.findings import Findings
from gpuages.paper.report import write_report
from gpuages.runs.driver import Progress
from gpuages.streams import resolve_seed


def reproduce(
    out: FilePath,
    *,
    full: bool = False,
    seed: int = 1,
    device: str = "auto",
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Path:
    """Write data, figures and a report into the folder, and return the report's path.

    Called again on the same folder, it goes on where it was interrupted.
    """
    folder, scale, seed = (
        Path(out).expanduser(),
        study.FULL if full else study.QUICK,
        resolve_seed(seed),
    )
    check_device(device, threads)
    results = study.gather(
        folder, scale, seed, progress, device=device, threads=threads, scheduler=scheduler
    )
    if progress:
        progress(1.0, "drawing")
    findings = Findings(results, scale)
    return write_report(
        folder, findings, seed, claims_of(findings), draw_all(findings, folder / "figures")
    )

"""All of a run or scan in one figure."""

import functools
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from gpuages.analysis.ageing import FEWEST_TREES
from gpuages.errors import InputError
from gpuages.notation import counted
from gpuages.observables import SCALARS, resolve_observables
from gpuages.plot import runs, scans
from gpuages.plot.canvas import new_figure

if TYPE_CHECKING:
    import xarray


def overview(result: "xarray.Dataset", *, observe: str | Iterable[str] | None = None) -> Figure:
    """A panel for each observable of a run, or the two panels of a scan."""
    facts = result.attrs
    panels: list[Callable[..., object]] = []
    if facts.get("kind") == "scan":
        panels += [
            functools.partial(draw, observe=observe)
            for draw in (scans.tau, scans.effective_exponent)
        ]
        title = f"{facts['model']}, {facts['move']} moves"
    elif facts.get("kind") == "run":
        names, timed = resolve_observables(observe or facts["observe"]), result.sizes["sweep"] > 2
        scalar = runs.trajectory if timed else runs.histogram
        panels += [
            functools.partial(scalar if n in SCALARS else runs.distribution, observable=n)
            for n in names
        ]
        if (
            timed
            and names[0] in SCALARS
            and facts["trees"] >= FEWEST_TREES
            and facts["status"] == "finished"
        ):
            panels.append(functools.partial(runs.two_time, observable=names[0]))
        title = f"{counted(facts['trees'], 'tree')}, {facts['model']}, n = {facts['n']:,}"
        title += f", {facts['move']} moves" * (facts["sweeps"] > 0)
    else:
        raise InputError("An overview needs the result of a run or a scan.")
    figure = new_figure(len(panels))
    for draw, ax in zip(panels, figure.axes, strict=True):
        draw(result, ax=ax)
    figure.suptitle(title + " (unfinished)" * (facts["status"] != "finished"), parse_math=False)
    return figure

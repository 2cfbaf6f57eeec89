"""All of a run, study or scan in one figure."""

import functools
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from gpuages.core.errors import InputError
from gpuages.core.notation import counted
from gpuages.observables.in_results import chosen_among, kind_in, observed_in, scalars_in
from gpuages.plot import runs, scans, studies
from gpuages.plot.canvas import new_figure
from gpuages.stats.ageing import FEWEST_TREES
from gpuages.stats.uncertainty import independent_groups

if TYPE_CHECKING:
    import xarray


def overview(result: "xarray.Dataset", *, observe: str | Iterable[str] | None = None) -> Figure:
    """Draw all of a result, as `gpuages plot` does.

    Parameters
    ----------
    result : xarray.Dataset
        The result of a run or a scan.
    observe : str or list of str, optional
        Draw only these observables.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each observable of a run, or the two panels of a scan.

    Examples
    --------
    >>> result = gpuages.run(n=32, trees=20, every=10, observe="diameter,degrees", seed=1)
    >>> len(gpuages.plot.overview(result).axes)
    3
    """
    facts = result.attrs
    panels: list[Callable[..., object]] = []
    if facts.get("kind") == "scan":
        panels += [
            functools.partial(draw, observe=observe)
            for draw in (scans.tau, scans.effective_exponent)
        ]
        title = f"{facts['model']}, {facts['move']} moves"
    elif facts.get("kind") == "study":
        if not (names := chosen_among(scalars_in(result), observe or None)):
            raise InputError("A study is drawn by its scalars, and this one has none.")
        panels += [functools.partial(studies.against_size, observable=name) for name in names]
        title = (
            f"{facts['trees']:,} of each size, start {facts['start']}, {facts['sweeps']:,} sweeps"
        )
    elif facts.get("kind") == "run":
        names, timed = chosen_among(observed_in(result), observe or None), result.sizes["sweep"] > 2
        scalar = runs.trajectory if timed else runs.histogram
        panels += [
            functools.partial(
                scalar if n in scalars_in(result) else runs.distribution, observable=n
            )
            for n in names
        ]
        if (
            timed
            and names[0] in scalars_in(result)
            and independent_groups(result, FEWEST_TREES).max() + 1 == FEWEST_TREES
            and facts["status"] == "finished"
        ):
            panels.append(functools.partial(runs.two_time, observable=names[0]))
        member = kind_in(facts).removesuffix("s")
        title = f"{counted(facts['trees'], member)}, {facts['model']}, n = {facts['n']:,}"
        title += f", {facts['move']} moves" * (facts["sweeps"] > 0)
    else:
        raise InputError("An overview needs the result of a run, a study or a scan.")
    figure = new_figure(len(panels))
    for draw, ax in zip(panels, figure.axes, strict=True):
        draw(result, ax=ax)
    figure.suptitle(title + " (unfinished)" * (facts["status"] != "finished"), parse_math=False)
    return figure

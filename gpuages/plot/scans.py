"""Figures of a scan."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from gpuages.analysis.exponent import POWER_LAW, dynamic_exponent
from gpuages.errors import InputError, one_of
from gpuages.notation import with_error
from gpuages.observables import resolve_observables
from gpuages.plot.canvas import axes_or_new, legend, points, size_axis

if TYPE_CHECKING:
    import xarray


def _rows(
    result: "xarray.Dataset", observe: str | Iterable[str] | None
) -> Iterator[tuple[str, "xarray.Dataset"]]:
    if result.attrs.get("kind") != "scan":
        raise InputError("This figure needs the result of a scan.")
    scanned = result["observable"].values.tolist()
    for name in scanned if observe is None else resolve_observables(observe):
        row = result.sel(observable=one_of("scanned observable", name, scanned))
        yield name.replace("_", " "), row.isel(n=np.isfinite(row["tau"].values))


def tau(
    result: "xarray.Dataset",
    *,
    observe: str | Iterable[str] | None = None,
    label: str = "",
    fit: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Resolved autocorrelation times against size. A fit is dotted if it fails to describe them."""
    ax = axes_or_new(ax)
    near_zero = ax.get_yscale() == "symlog"
    for name, row in _rows(result, observe):
        n, value, error = (row[key].values for key in ("n", "tau", "error"))
        found = dynamic_exponent(n, value, error)
        title = f"{name}{label}" + (
            f", z = {with_error(found.value, found.error)}" if fit and found.fit else ""
        )
        colour = points(ax, n, value, error, title)
        if fit and found.fit:
            line = np.exp(found.fit.values["c"]) * n ** found.fit.values["z"]
            ax.plot(n, line, "-" if found.status == POWER_LAW else ":", color=colour, linewidth=1)
        near_zero |= bool((value <= 2 * error).any()) or n.size == 0
    size_axis(ax)
    if near_zero:
        ax.set_yscale("symlog", linthresh=0.1, linscale=0.6)
        ax.autoscale_view()
    else:
        ax.set_yscale("log")
    if not ax.dataLim.width >= 0:
        ax.set_xlim(result["n"].values[0] / 2, result["n"].values[-1] * 2)
    ax.set_ylabel(r"$\tau$, in sweeps")
    return legend(ax)


def effective_exponent(
    result: "xarray.Dataset", *, observe: str | Iterable[str] | None = None, ax: Axes | None = None
) -> Axes:
    """The slope of ln tau between neighbouring sizes, which is level if tau is a pure power."""
    ax = axes_or_new(ax)
    ax.set_xlim(result["n"].values[0] / 1.2, result["n"].values[-1] * 1.2)
    for turn, (name, row) in enumerate(_rows(result, observe)):
        slopes = dynamic_exponent(row["n"], row["tau"], row["error"]).effective
        smaller, larger, z, error = np.reshape(slopes, (-1, 4)).T
        points(
            ax, np.sqrt(smaller * larger) * 1.04**turn, z, error, name, linestyle="-", linewidth=0.6
        )
    size_axis(ax)
    ax.set_ylabel("effective exponent $z$")
    return legend(ax)

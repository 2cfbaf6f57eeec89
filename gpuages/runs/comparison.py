"""Where one real tree stands among grown and equilibrium trees of its size."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from gpuages.errors import InputError
from gpuages.forest import Forest
from gpuages.model.weights import Model
from gpuages.observables import SCALARS, resolve_observables
from gpuages.runs.driver import Progress
from gpuages.runs.run import run
from gpuages.streams import derived_seed, resolve_seed
from gpuages.verbs import measure

if TYPE_CHECKING:
    import xarray

ENSEMBLES = ("grown", "equilibrium")


def compare(
    forest: Forest,
    *,
    model: str | Model,
    observe: str | Iterable[str] | None = None,
    trees: int = 1000,
    seed: int | None = None,
    device: str = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> "xarray.Dataset":
    """Each scalar of each tree, as a percentile of `trees` grown and as many equilibrium trees.

    Ties count half, so a value that every tree shares is at the 50th percentile.
    """
    import xarray

    names = [name for name in resolve_observables(observe) if name in SCALARS]
    if not names:
        raise InputError(
            f"Percentiles need a scalar observable. Choose from: {', '.join(SCALARS)}."
        )
    seed, own = resolve_seed(seed), measure(forest, observe=names, threads=threads)
    values = np.array([own[name].values for name in names])
    percentiles, means, spreads = [], [], []
    for start in ENSEMBLES:
        result = run(
            model=model,
            n=forest.n,
            trees=trees,
            start=start,
            sweeps=0,
            observe=names,
            seed=derived_seed(seed, start),
            device=device,
            threads=threads,
            progress=progress,
        )
        others = np.sort([result[name].values[:, 0] for name in names])
        percentiles.append(
            [
                50
                * (np.searchsorted(row, value, "left") + np.searchsorted(row, value, "right"))
                / row.size
                for row, value in zip(others, values, strict=True)
            ]
        )
        means.append(others.mean(axis=1))
        spreads.append(others.std(axis=1))
    return xarray.Dataset(
        {
            "value": (("observable", "tree"), values),
            "percentile": (("ensemble", "observable", "tree"), percentiles),
            "ensemble_mean": (("ensemble", "observable"), means),
            "ensemble_std": (("ensemble", "observable"), spreads),
        },
        {"ensemble": list(ENSEMBLES), "observable": names, "tree": own["tree"]},
        {
            "kind": "comparison",
            "n": forest.n,
            "model": result.attrs["model"],
            "trees": result.attrs["trees"],
            "seed": seed,
        },
    )

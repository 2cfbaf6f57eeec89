"""Batches of different sizes, worked on a size at a time and reported in their own order."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuages.batches.batch import Batch, wrap
from gpuages.core.arrays import to_host

if TYPE_CHECKING:
    import xarray


def _joined(batches: list[Batch]) -> Batch:
    columns = zip(*(batch.arrays for batch in batches), strict=True)
    arrays = (np.concatenate([to_host(array) for array in column]) for column in columns)
    joined: Batch = wrap(
        type(batches[0]),
        type(batches[0].arrays)(*arrays),
        graph_type=batches[0].graph_type,
        modes=batches[0].modes,
    )
    return joined


def by_size(
    batches: Sequence[Batch], work: Callable[[Any], "xarray.Dataset"], zeroed: Iterable[str] = ()
) -> "xarray.Dataset":
    """Join the results of `work` on each size along `tree`, with `n` as a list and a coordinate.

    What a result has once for all its members is repeated for each. Where an axis is too short, the
    `zeroed` variables get zeros, and the others NaN.
    """
    import xarray

    groups = defaultdict(list)
    positions: dict[Any, list[int]] = defaultdict(list)
    sizes: list[int] = []
    for batch in batches:
        shape = *(array.shape[1:] for array in batch.arrays), batch.modes
        groups[shape].append(batch)
        positions[shape] += range(len(sizes), len(sizes) + len(batch))
        sizes += [batch.n] * len(batch)
    parts = [work(_joined(groups[shape])).assign_coords(tree=positions[shape]) for shape in groups]
    fill = dict.fromkeys(zeroed, 0)
    result = xarray.concat(parts, "tree", data_vars="all", join="outer", fill_value=fill).sortby(
        "tree"
    )
    return result.assign_coords(n=("tree", sizes)).assign_attrs(n=sizes)

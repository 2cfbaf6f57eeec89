"""The exact values that can stand beside measured ones, by the observable's name."""

from collections.abc import Collection
from typing import Any

from gpuages.core.types import Array
from gpuages.model.weights import Model
from gpuages.theory import finite
from gpuages.theory.diameter import quick_mean_diameter

FROM_BRANCH_LAW = {"branch_sizes", "mean_branch_size", "mean_distance"}


def quick_exact_values(
    model: Model, n: int, wanted: Collection[str]
) -> tuple[dict[str, float], dict[str, Array]]:
    """Of the wanted means and distributions, those that take about a second or less."""
    laws = {}
    if n >= 2 and ("degrees" in wanted or "leaf_fraction" in wanted):
        laws["degrees"] = finite.degree_law(model, n=n)
    if n >= 2 and not FROM_BRANCH_LAW.isdisjoint(wanted):
        branches = finite.quick_branch_size_law(model, n)
        laws |= {} if branches is None else {"branch_sizes": branches}
    means = finite.means_of(laws, n)
    if "diameter" in wanted and (diameter := quick_mean_diameter(model, n)) is not None:
        means["diameter"] = diameter
    return means, laws


def finite_size_summary(model: Model, n: int, rows: int) -> dict[str, Any]:
    """All that is known exactly at one size, with the laws up to the value `rows`."""
    laws = finite.exact_laws(model, n)
    return {
        "n": n,
        "log_partition_function": finite.log_partition_function(model, n=n),
        "means": finite.means_of(laws, n) | quick_exact_values(model, n, ["diameter"])[0],
        "degree_law": laws["degrees"][: rows + 1],
        "branch_size_law": laws.get("branch_sizes", [])[: rows + 1],
    }

"""Figures of runs, scans and trees. The functions draw on `ax`, or on new axes, and return them."""

from gpuages.plot.canvas import new_figure, save
from gpuages.plot.overview import overview
from gpuages.plot.runs import distribution, histogram, trajectory, two_time
from gpuages.plot.scans import effective_exponent, tau
from gpuages.plot.trees import tree

__all__ = [
    "distribution",
    "effective_exponent",
    "histogram",
    "new_figure",
    "overview",
    "save",
    "tau",
    "trajectory",
    "tree",
    "two_time",
]

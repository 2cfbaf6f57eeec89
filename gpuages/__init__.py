"""Large ensembles of random trees that grow and then age, on CPUs and GPUs.

Names are imported on first use, so that the command line's help is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from gpuages import plot, theory
    from gpuages.analysis.ageing import Relaxation, relaxation, two_time_correlation
    from gpuages.analysis.autocorrelation import Autocorrelation, autocorrelation
    from gpuages.analysis.exponent import Exponent, dynamic_exponent
    from gpuages.errors import DeviceError, GpuagesWarning, InputError, StorageError
    from gpuages.files.degree_table import read_table
    from gpuages.files.export import export_csv, write_trees
    from gpuages.files.results import load
    from gpuages.files.trees import kept_trees, read_trees
    from gpuages.forest import Forest
    from gpuages.model.weights import Model
    from gpuages.prufer import prufer_decode, prufer_encode
    from gpuages.runs.comparison import compare
    from gpuages.runs.resume import resume
    from gpuages.runs.run import run
    from gpuages.runs.scan import scan
    from gpuages.summary import summarise
    from gpuages.verbs import age, grow, measure, sample

_HOMES = {
    "analysis.ageing": ("Relaxation", "relaxation", "two_time_correlation"),
    "analysis.autocorrelation": ("Autocorrelation", "autocorrelation"),
    "analysis.exponent": ("Exponent", "dynamic_exponent"),
    "errors": ("DeviceError", "GpuagesWarning", "InputError", "StorageError"),
    "files.degree_table": ("read_table",),
    "files.export": ("export_csv", "write_trees"),
    "files.results": ("load",),
    "files.trees": ("kept_trees", "read_trees"),
    "forest": ("Forest",),
    "model.weights": ("Model",),
    "prufer": ("prufer_decode", "prufer_encode"),
    "runs.comparison": ("compare",),
    "runs.resume": ("resume",),
    "runs.run": ("run",),
    "runs.scan": ("scan",),
    "summary": ("summarise",),
    "verbs": ("age", "grow", "measure", "sample"),
}
_SUBPACKAGES = ("plot", "theory")

__all__ = [*_SUBPACKAGES, *(name for names in _HOMES.values() for name in names)]  # noqa: PLE0604


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"gpuages.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"gpuages.{home}"), name)
    raise AttributeError(f"module 'gpuages' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])

"""The paths at which release 0.1.0 defined its public names, for imports and pickles."""

import importlib.machinery
import sys
from types import ModuleType
from typing import Any

OLD_PATHS = {
    "gpuages.analysis",
    "gpuages.analysis.ageing",
    "gpuages.analysis.autocorrelation",
    "gpuages.analysis.exponent",
    "gpuages.errors",
    "gpuages.forest",
    "gpuages.prufer",
    "gpuages.runs.comparison",
    "gpuages.runs.resume",
    "gpuages.runs.scan",
    "gpuages.verbs",
}


def _public_name(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(sys.modules["gpuages"], name)


class _OldPaths:
    """Imports each old path as an empty module that takes its names from `gpuages`."""

    def find_spec(self, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        loader: Any = self
        if name not in OLD_PATHS:
            return None
        return importlib.machinery.ModuleSpec(name, loader, is_package=True)

    def create_module(self, spec: importlib.machinery.ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _public_name


def keep_old_paths_working() -> None:
    sys.meta_path.append(_OldPaths())

"""The paths at which earlier releases defined their public names, for imports and pickles."""

import importlib
import importlib.machinery
import sys
from types import ModuleType
from typing import Any

# These take their names from `gpuages` itself.
OLD_PATHS = {
    "gpuages.analysis",
    "gpuages.analysis.ageing",
    "gpuages.analysis.autocorrelation",
    "gpuages.analysis.exponent",
    "gpuages.api",
    "gpuages.errors",
    "gpuages.files",
    "gpuages.forest",
    "gpuages.prufer",
    "gpuages.runs.comparison",
    "gpuages.runs.resume",
    "gpuages.runs.scan",
    "gpuages.verbs",
}
# These are whole modules that now lie elsewhere.
MOVED = {
    "gpuages.api.measurement": "gpuages.in_memory.measure",
    "gpuages.api.steps": "gpuages.in_memory.grow_sample_age",
    "gpuages.files.degree_table": "gpuages.readers.degree_table",
    "gpuages.files.export": "gpuages.writers.tables",
    "gpuages.files.graphs": "gpuages.readers.graphs",
    "gpuages.files.kept": "gpuages.store.kept",
    "gpuages.files.results": "gpuages.store.results",
    "gpuages.files.trees": "gpuages.readers.trees",
    "gpuages.files.write_trees": "gpuages.writers.trees_and_graphs",
    "gpuages.runs.compare": "gpuages.null_models.compare",
    "gpuages.runs.randomise": "gpuages.null_models.randomise",
}


def _public_name(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(sys.modules["gpuages"], name)


class _OldPaths:
    """Finds and loads the modules at the old paths."""

    def find_spec(self, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        loader: Any = self
        if name not in OLD_PATHS and name not in MOVED:
            return None
        return importlib.machinery.ModuleSpec(name, loader, is_package=True)

    def create_module(self, spec: importlib.machinery.ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in MOVED:
            # An import gives whatever stands under its name once the module has run.
            sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
        else:
            vars(module)["__getattr__"] = _public_name


def keep_old_paths_working() -> None:
    sys.meta_path.append(_OldPaths())

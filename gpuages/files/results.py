"""Results files: netCDF4, with the result at the root and what `resume` needs in a group.

HDF5 only ever sees memory or an open Python file, so it takes no locks, and a full disk is an
ordinary error.
"""

import functools
import importlib.metadata
import io
import json
import os
import platform
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpuages import __version__, machine
from gpuages.backends.layout import Array
from gpuages.errors import InputError, StorageError
from gpuages.files.atomic import replacing
from gpuages.model.weights import Model
from gpuages.streams import STREAM_VERSION

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1
STATE_GROUP = "state"


class Snapshot(NamedTuple):
    result: "xarray.Dataset"
    notes: dict[str, Any]
    # Those that the result has under the same name are stored only there.
    arrays: dict[str, Array]


@functools.cache
def _software() -> str:
    versions = [
        f"{name} {importlib.metadata.version(name)}"
        for name in ("numpy", "scipy", "numba", "xarray")
    ]
    return ", ".join([f"python {platform.python_version()}", *versions])


def provenance(
    kind: str, finished: bool, model: Model, seed: int, devices: Iterable[str]
) -> dict[str, Any]:
    """The attributes that every stored result has."""
    return {
        "kind": kind,
        "status": "finished" if finished else "unfinished",
        "format_version": FORMAT_VERSION,
        "stream_version": STREAM_VERSION,
        "gpuages_version": __version__,
        "software": _software(),
        "model": model.name,
        "attachment": model.attachment.name,
        "seed": seed,
        "device": "+".join(sorted(devices)) or "none",
    }


def _checksummed(dataset: "xarray.Dataset") -> dict[Any, Any]:
    return {
        name: {"fletcher32": True}
        for name, variable in dataset.data_vars.items()
        if variable.dtype.kind in "iuf" and variable.ndim and variable.size
    }


def write_snapshot(path: Path, snapshot: Snapshot) -> None:
    import xarray

    result = snapshot.result.assign_attrs(seed=np.uint64(snapshot.result.attrs["seed"]))
    variables = {
        name: ([f"{name}_{axis}" for axis in range(array.ndim)], array)
        for name, array in snapshot.arrays.items()
        if name not in result
    }
    state = xarray.Dataset(variables, attrs={"notes": json.dumps(snapshot.notes)})
    memory = io.BytesIO()
    result.to_netcdf(memory, engine="h5netcdf", encoding=_checksummed(result))
    state.to_netcdf(memory, "a", group=STATE_GROUP, engine="h5netcdf", encoding=_checksummed(state))
    try:
        with replacing(path) as file:
            file.write(memory.getbuffer())
    except StorageError as failure:
        failure.result = snapshot.result
        raise


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _read(path: str | os.PathLike[str], groups: list[str | None]) -> list["xarray.Dataset"]:
    import xarray

    found = []
    try:
        # One open file serves all groups, so a checkpoint in between cannot mix two states.
        with Path(path).expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            machine.require_memory(size, f"Loading {path}", "xarray.open_dataset reads it lazily.")
            for group in groups:
                file.seek(0)
                with xarray.open_dataset(
                    file, engine="h5netcdf", group=group, phony_dims="sort"
                ) as dataset:
                    if group is None:
                        _check_format(path, dataset.attrs)
                    found.append(dataset.load().drop_encoding())
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError) as failure:
        if isinstance(failure, FileNotFoundError | IsADirectoryError | PermissionError):
            raise InputError(f"{path} cannot be read: {failure.strerror}.") from None
        raise InputError(f"{path} is not a gpuages results file, or is damaged.") from failure
    found[0].attrs = {key: _plain(value) for key, value in found[0].attrs.items()}
    return found


def _check_format(path: str | os.PathLike[str], attributes: dict[str, Any]) -> None:
    if "gpuages_version" not in attributes or "format_version" not in attributes:
        raise InputError(f"{path} is a netCDF file, but gpuages did not write it.")
    if int(attributes["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {attributes['format_version']}, from gpuages "
            f"{attributes['gpuages_version']}. This gpuages {__version__} reads up to version "
            f"{FORMAT_VERSION}: upgrade it."
        )


def load(path: str | os.PathLike[str]) -> "xarray.Dataset":
    """The run or scan in a results file. Its `status` attribute says whether it has finished."""
    return _read(path, [None])[0]


def read_snapshot(path: str | os.PathLike[str]) -> Snapshot:
    result, state = _read(path, [None, STATE_GROUP])
    arrays = {
        str(name): array.values
        for part in (result, state)
        for name, array in part.data_vars.items()
    }
    return Snapshot(result, json.loads(state.attrs["notes"]), arrays)

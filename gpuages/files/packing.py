"""A job's state as few netCDF variables, since each costs some milliseconds to write and to read.

Small arrays of one type lie end to end in the variable `packed_TYPE`. The attribute `packing` gives
each one's variable, position and shape.
"""

import json
import math
from collections import defaultdict

import numpy as np

from gpuages.core.types import Array, Dataset

PACKED, LARGEST_PACKED_BYTES = "packed_", 2**16


def pack(arrays: dict[str, Array]) -> Dataset:
    import xarray

    stored, index = {}, {}
    pieces: dict[str, list[Array]] = defaultdict(list)
    filled: dict[str, int] = defaultdict(int)
    for name, array in arrays.items():
        if array.nbytes > LARGEST_PACKED_BYTES:
            stored[name] = array
            continue
        variable = f"{PACKED}{array.dtype.name}"
        index[name] = variable, filled[variable], array.shape
        pieces[variable].append(array.ravel())
        filled[variable] += array.size
    stored |= {variable: np.concatenate(each) for variable, each in pieces.items()}
    variables = {
        name: ([f"{name}_{axis}" for axis in range(array.ndim)], array)
        for name, array in stored.items()
    }
    return xarray.Dataset(variables, attrs={"packing": json.dumps(index)})


def unpack(state: Dataset) -> dict[str, Array]:
    stored = {str(name): state[name].values for name in state.data_vars}
    arrays = {name: array for name, array in stored.items() if not name.startswith(PACKED)}
    for name, (variable, begin, shape) in json.loads(state.attrs.get("packing", "{}")).items():
        arrays[name] = stored[variable][begin : begin + math.prod(shape)].reshape(shape)
    return arrays


def with_prefix(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    """For arrays that share their file with others of the same names."""
    return {f"{prefix}{name}": array for name, array in arrays.items()}


def under_prefix(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(prefix): arrays[name] for name in arrays if name.startswith(prefix)}

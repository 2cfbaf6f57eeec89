"""Names for types. No library is imported, so that the command line's help starts quickly."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray
    from numpy.typing import NDArray

    Array = NDArray[Any]
    Dataset = xarray.Dataset
else:
    Array, Dataset = Any, "xarray.Dataset"

# A NumPy or a CuPy array, according to the backend that made it.
DeviceArray = Any
# The state of a batch of chains: a named tuple of device arrays, each with a row for each member.
State = Any

FilePath = str | os.PathLike[str]
# Called with the share of the work that is done, and a few words on it.
Progress = Callable[[float, str], object]

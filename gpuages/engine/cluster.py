"""All that the package assumes of Dask and of executors beyond `concurrent.futures`."""

import sys
from concurrent.futures import BrokenExecutor
from typing import Any

from gpuages.core import resources
from gpuages.core.errors import InputError

CONNECT_SECONDS = 10


def connect(address: str) -> Any:
    """A Dask client."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install it with: python -m pip install "dask[distributed]"'
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as failure:
        raise InputError(
            f"No Dask scheduler answers at {address} ({failure}). Check the address that it "
            "printed."
        ) from failure


def worker_threads(given: Any) -> int:
    """How many tasks a Dask client or an executor works on at once."""
    if hasattr(given, "nthreads"):
        return max(1, sum(given.nthreads().values()))
    # Executors have no public way to say.
    return int(getattr(given, "_max_workers", resources.usable_cores()))


def is_lost(failure: BaseException) -> bool:
    """Whether a slice failed because its worker died, and not through a fault of its own."""
    dask = sys.modules.get("distributed")
    return isinstance(failure, (BrokenExecutor, dask.KilledWorker) if dask else BrokenExecutor)

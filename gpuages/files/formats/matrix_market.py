"""Matrix Market adjacency matrices, through SciPy. Nodes are named by their rows, from 1."""

import io
import re

import numpy as np

from gpuages.core.errors import InputError
from gpuages.files.network import Network, Parsed, Request


def parse_matrix_market(text: str, request: Request) -> Parsed:
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    # Some collections write the banner with one percent sign.
    data = re.sub(r"\A\s*%+\s*MatrixMarket", "%%MatrixMarket", text.rstrip(), flags=re.I).encode()
    data += b"\n"
    try:
        rows, columns, entries, _, field, symmetry = mminfo(io.BytesIO(data))
        request.require_within_limit(max(rows, columns))
        if rows != columns or rows == 0:
            raise ValueError(f"an adjacency matrix is square, and this is {rows:,} by {columns:,}")
        if entries > 2 * len(data):
            raise ValueError(f"it announces {entries:,} entries, and holds far fewer")
        matrix = coo_array(mmread(io.BytesIO(data)))
    except (ValueError, OverflowError, RuntimeError) as failure:
        if isinstance(failure, InputError):
            raise
        raise request.fault(
            f"it is no adjacency matrix in Matrix Market's format: {str(failure).rstrip('.')}"
        ) from None
    present = matrix.data != 0
    notes = [] if present.all() else [f"entries of 0 skipped: {np.sum(~present):,}"]
    if symmetry != "general":
        present &= matrix.row >= matrix.col
    ends = np.column_stack([matrix.row, matrix.col])[present].astype(np.int64)
    network = Network([str(v + 1) for v in range(rows)], ends)
    network.is_weighted = field != "pattern" and bool((matrix.data[present] != 1).any())
    return Parsed("mtx", [network], notes=notes)

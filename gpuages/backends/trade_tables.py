"""The weights of a trade's outcomes as logarithms in fixed point, which every device adds alike."""

import numpy as np

from gpuages.backends.graph_layout import LOG_BITS, NO_WEIGHT
from gpuages.core.errors import InputError
from gpuages.core.types import Array
from gpuages.model.graph_weights import log_trade_weights
from gpuages.model.weights import Model

# Four logarithms are added, and the difference of two such sums has to fit in 63 bits.
LARGEST_LOG = 2 ** (60 - LOG_BITS)


def trade_logs(model: Model, links: int, n: int) -> Array:
    """`Gains.logs`, of shape (2, n)."""
    logs = np.array(log_trade_weights(model, links, n)) / np.log(2)
    is_known = np.isfinite(logs)
    if np.abs(logs[is_known]).max() >= LARGEST_LOG:
        raise InputError(f"The weights differ by more than 2^{LARGEST_LOG:,}, too much for trades.")
    return np.where(is_known, np.rint(np.ldexp(logs, LOG_BITS)), NO_WEIGHT).astype(np.int64)

"""Where observed values stand among the samples of a null model."""

import numpy as np

from gpuages.core.types import Array

OF_A_VALUE = "percentile", "z_score", "p_value"
OF_THE_ENSEMBLE = "ensemble_mean", "ensemble_std", "ensemble_low", "ensemble_high"
STATISTICS = OF_A_VALUE + OF_THE_ENSEMBLE
# The percentiles that bound the ensemble's band.
BAND = 2.5, 97.5


def standing(samples: Array, values: Array) -> Array:
    """The STATISTICS of each value. What is missing is left out.

    Ties count half in the percentile. The p-value is twice the smaller tail, in which ties count
    in full and the observed value counts as one more sample, so that it is never 0.
    """
    ordered = np.sort(samples[~np.isnan(samples)])
    if not ordered.size:
        return np.full((len(STATISTICS), values.size), np.nan)
    below, up_to = (np.searchsorted(ordered, values, side) for side in ("left", "right"))
    percentile = 50 * (below + up_to) / ordered.size
    tail = (1 + np.minimum(up_to, ordered.size - below)) / (1 + ordered.size)
    varies = ordered[0] < ordered[-1]
    mean, spread = (ordered.mean(), ordered.std()) if varies else (ordered[0], 0.0)
    own = percentile, (values - mean) / (spread or np.nan), np.minimum(1, 2 * tail)
    known = np.where(np.isnan(values), np.nan, own)
    return np.array(np.broadcast_arrays(*known, mean, spread, *np.percentile(ordered, BAND)))

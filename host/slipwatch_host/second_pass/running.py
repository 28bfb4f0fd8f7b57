"""Statistics that pass over missing values, most of them in a window that slides along the last axis."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from slipwatch_host.recording.rows import Floats

SIGMAS_PER_MEDIAN = 1.48  # of the absolute value of a normal variable


def running_sum(values: Floats, reach: int) -> Floats:
    """Of each value and `reach` neighbours on either side."""
    count = values.shape[-1]
    sums = np.zeros((*values.shape[:-1], count + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    places = np.arange(count)
    return sums[..., np.minimum(places + reach + 1, count)] - sums[..., np.maximum(places - reach, 0)]


def tapered_sum(values: Floats, reach: int) -> Floats:
    """With weights that fall from 1 in the middle to 0 at the ends."""
    half = max(reach // 2, 1)
    return running_sum(running_sum(values, half), half) / (2 * half + 1)


def running_quantile(values: Floats, reach: int, share: float = 0.5) -> Floats:
    """Of one series, whose NaN are passed over. Evaluated a few times per window, and interpolated."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.full(len(values), np.nan)
    width, stride = min(2 * reach + 1, len(known)), max(reach // 4, 1)
    windows = sliding_window_view(values[known], width)[::stride]
    middles = known[width // 2 :: stride][: len(windows)]
    return np.interp(np.arange(len(values)), middles, np.sort(windows)[:, int(share * width)])


def running_scatter(values: Floats, reach: int) -> Floats:
    """The standard deviation about zero, unmoved by a few jumps."""
    return SIGMAS_PER_MEDIAN * running_quantile(np.abs(values), reach)


def column_medians(values: Floats) -> Floats:
    """Without their NaN; 0 for a column that has nothing else."""
    known = np.isfinite(values).sum(axis=0)
    return np.where(known, np.sort(values, axis=0)[np.maximum(known - 1, 0) // 2, np.arange(values.shape[1])], 0)

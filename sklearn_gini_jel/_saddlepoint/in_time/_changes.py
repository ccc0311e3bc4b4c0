"""Finds the times at which a column takes a new value."""

import numpy as np

from ..._tabulate._block import Entries
from ..._tabulate._sorting import order_keys
from ._instants import Instants

_MIXER = np.uint64(0x9E3779B97F4A7C15)  # Any large odd number scatters the keys.
_SAME_MARK = 1e-3  # Marks are whole numbers, and their means differ by more.


def value_marks(entries: Entries, rows: np.ndarray) -> np.ndarray:
    """Dense columns x these rows: numbers that tie as the values do, or NaN."""
    keys = order_keys(entries.values).view(np.uint64)
    keys = (keys ^ keys >> np.uint64(32)) * _MIXER >> np.uint64(32)
    marks = keys.astype(float)
    marks[np.flatnonzero(entries.missing)] = np.nan
    return marks.reshape(entries.n_columns, -1).take(rows, axis=1)


def new_instants(marks: np.ndarray, instants: Instants) -> np.ndarray:
    """Columns x instants: whether the values differ from their series' last known."""
    is_present = ~np.isnan(marks)
    shares = instants.means(is_present * 1.0)
    means = instants.means(np.nan_to_num(marks)) / np.where(
        shares > 0.0, shares, np.nan
    )
    is_first = np.diff(instants.series, prepend=-1) != 0
    last_known = means
    if not is_present.all():
        places = np.where((shares > 0.0) | is_first, np.arange(means.shape[1]), 0)
        last_known = np.take_along_axis(means, np.maximum.accumulate(places, axis=1), 1)
    # A gap is no change, and nor is the first value after a series' leading gaps.
    is_new = np.zeros(means.shape, bool)
    is_new[:, 1:] = np.abs(means[:, 1:] - last_known[:, :-1]) >= _SAME_MARK
    is_new[:, is_first] = True
    return is_new


def new_rows(is_new: np.ndarray, instants: Instants, times: np.ndarray) -> np.ndarray:
    """Columns x rows: whether the column takes a new value at the row's time.

    In a panel, it does if at least half as many series change as at its busiest time.
    """
    if is_new.all() or not np.ptp(instants.series):
        return instants.spread(is_new)
    n_series = np.maximum(np.bincount(instants.times), 1)
    shares = np.array([np.bincount(instants.times, each) for each in is_new]) / n_series
    busiest = np.quantile(shares[:, np.unique(times)[1:]], 0.99, axis=1, keepdims=True)
    is_busy: np.ndarray = (shares >= busiest / 2) & (shares > 0.0)
    return is_busy[:, times]

"""Finds columns whose missing values follow the class, which omitting them hides."""

import numpy as np
from scipy.special import gammaln

from .._inputs._columns import Columns
from .._runtime._messages import warn
from .._tabulate import LEFT_OUT, Labels
from .._tabulate._tables import Tables

_FALSE_ALARMS = 0.01  # The chance of a warning, for a table with gaps at random.
_SELDOM = 0.1  # A class's share of present rows, over that of the other classes.


def gap_chances(tables: Tables, labels: Labels) -> np.ndarray:
    """Bound the chance that gaps at random leave some classes as empty as here.

    It is NaN for a complete column, and 1 if no class is nearly empty.
    """
    sizes, n_columns = labels.class_sizes, len(tables.starts) - 1
    chances = np.full(n_columns, np.nan)
    if not len(tables.missing):
        return chances
    entries = np.flatnonzero(tables.missing)
    columns = np.searchsorted(tables.starts, entries, side="right") - 1
    rows = tables.rows[entries] if tables.is_sparse else entries % len(labels.codes)
    codes = labels.codes[rows]
    cells = (columns * len(sizes) + codes)[codes != LEFT_OUT]
    missing = np.bincount(cells, minlength=n_columns * len(sizes))
    present = sizes - missing.reshape(n_columns, -1)
    n_rows, n_present = sizes.sum(), present.sum(axis=1, keepdims=True)
    elsewhere = (n_present - present) / (n_rows - sizes)
    is_empty = present <= _SELDOM * elsewhere * sizes
    is_empty |= (present < labels.min_class_size) & (2 * present < elsewhere * sizes)

    # The hypergeometric tail of those classes together, bounded by a geometric series,
    # times the ways to choose as many classes.
    size, found = is_empty @ sizes, (is_empty * present).sum(axis=1)
    total, n_empty = n_present[:, 0], is_empty.sum(axis=1)
    logs = _log_choose(size, found) + _log_choose(n_rows - size, total - found)
    logs += _log_choose(len(sizes), n_empty) - _log_choose(n_rows, total)
    ratios = found * (n_rows - size - total + found) / (size - found + 1.0)
    ratios /= total - found + 1.0
    bounds = np.exp(np.minimum(logs - np.log(np.maximum(1 - ratios, 1e-9)), 0.0))
    return np.where(total < n_rows, bounds, chances)


def _log_choose(n: np.ndarray | int, k: np.ndarray) -> np.ndarray:
    return gammaln(n + 1.0) - gammaln(k + 1.0) - gammaln(n - k + 1.0)


def warn_of_telling_gaps(columns: Columns, chances: np.ndarray) -> None:
    is_telling = chances * np.isfinite(chances).sum() <= _FALSE_ALARMS
    if is_telling.any():
        warn(
            f"Some class has almost only missing values in "
            f"{columns.name_some(is_telling)}, far beyond chance. Missing values are "
            "left out, so the test cannot see that. If they mean too low to detect, "
            "pass nan_policy='lowest'."
        )

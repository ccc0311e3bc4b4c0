"""Finds columns whose missing values follow the class, which omitting them hides."""

import numpy as np

from .._inputs._columns import Columns
from .._runtime._messages import warn
from .._statistic._log_choose import log_choose
from .._tabulate import LEFT_OUT, Labels
from .._tabulate._block import Entries

_FALSE_ALARMS = 0.01  # The chance of a warning, for a table with gaps at random.
_SELDOM = 0.1  # A class's share of present rows, over that of the other classes.


def present_rows(entries: Entries, labels: Labels) -> np.ndarray:
    """How many rows each column has of each class."""
    (rows, columns), sizes = entries.gaps(), labels.class_sizes
    codes = labels.codes[rows]
    cells = (columns * len(sizes) + codes)[codes != LEFT_OUT]
    missing = np.bincount(cells, minlength=entries.n_columns * len(sizes))
    return sizes - missing.reshape(entries.n_columns, -1)


def gap_chances(present: np.ndarray, labels: Labels) -> np.ndarray:
    """Bound the chance that gaps at random leave some classes as empty as here.

    It is NaN for a complete column, and 1 if no class is nearly empty.
    """
    sizes = labels.class_sizes
    n_rows, n_present = sizes.sum(), present.sum(axis=1, keepdims=True)
    elsewhere = (n_present - present) / (n_rows - sizes)
    is_empty = present <= _SELDOM * elsewhere * sizes
    is_empty |= (present < labels.min_class_size) & (2 * present < elsewhere * sizes)

    # The hypergeometric tail of those classes together, bounded by a geometric series,
    # times the ways to choose as many classes.
    size, found = is_empty @ sizes, (is_empty * present).sum(axis=1)
    total, n_empty = n_present[:, 0], is_empty.sum(axis=1)
    logs = log_choose(size, found) + log_choose(n_rows - size, total - found)
    logs += log_choose(len(sizes), n_empty) - log_choose(n_rows, total)
    ratios = found * (n_rows - size - total + found) / (size - found + 1.0)
    ratios /= total - found + 1.0
    bounds = np.exp(np.minimum(logs - np.log(np.maximum(1 - ratios, 1e-9)), 0.0))
    return np.where(total < n_rows, bounds, np.nan)


def warn_of_telling_gaps(columns: Columns, chances: np.ndarray) -> None:
    is_telling = chances * np.isfinite(chances).sum() <= _FALSE_ALARMS
    if is_telling.any():
        warn(
            f"Some class has almost only missing values in "
            f"{columns.name_some(is_telling)}, far beyond chance. Missing values are "
            "left out, so the test cannot see that. If they mean too low to detect, "
            "pass nan_policy='lowest'."
        )

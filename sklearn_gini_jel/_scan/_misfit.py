"""Warns if many columns pass where a poor fit of the covariates could explain that.

Columns that follow the covariates share the errors of their model with the target, and
so pass together. Many real columns look the same, so no result depends on this.
"""

import numpy as np

from .._inputs._columns import Columns
from .._runtime._messages import warn
from .._tabulate._rows import Rows
from ._likeness import MOST_COLUMNS, covariate_shares, some_neighbours

_LEVEL = 0.05
_MANY = 0.1  # Twice as many pass as noise would.
_FEW = 20  # So few passing columns are what any small table with real ones shows.
# A share of a column's variance. Even a strong link explains little of a flag.
_FOLLOWING = 0.01


def warn_of_shared_misfit(columns: Columns, rows: Rows, pvalues: np.ndarray) -> None:
    """For a design whose covariates leave little of the target."""
    is_passing = pvalues <= _LEVEL
    if is_passing.sum() <= max(_MANY * np.isfinite(pvalues).sum(), _FEW):
        return
    some = some_neighbours(np.arange(columns.n_rows), rows)
    shares = covariate_shares(columns.subset(is_passing), rows, some, MOST_COLUMNS)
    if len(shares) and np.median(shares) > _FOLLOWING:
        warn(
            "The covariates leave little of the target, or little in few independent "
            "rows, and the columns that pass follow them too. Such columns may pass "
            "too often, so check them on other data. Leave out any covariate that "
            "defines the target or follows from it."
        )

"""Warns if neighbouring rows are alike, for users who did not say that they are.

The variance of a correlation between two series grows by Bartlett's factor,
1 + 2 sum(rho_x(h) rho_y(h)), where rho(h) is the autocorrelation at the lag h. Only
some rows and columns are looked at, and no result depends on them.
"""

import numpy as np

from .._inputs._columns import Columns
from .._inputs._timeline import read_date_index
from .._runtime._messages import DependentRowsWarning, warn
from .._tabulate._rows import Rows
from ._likeness import (
    MOST_COLUMNS,
    are_stacked,
    column_residuals,
    some_neighbours,
    target_terms,
)

_N_LAGS = 10
_WORRYING = 2.0
_BEYOND_CHANCE = 3.0  # Standard errors of one column's factor, for independent rows.


def warn_of_dependent_rows(columns: Columns, rows: Rows) -> None:
    if rows.groups is not None:
        return
    if rows.time is not None:
        if are_stacked(columns, rows, rows.time.codes):
            warn(
                "The rows that share a time seem to come from several series, so "
                "columns that drift may pass too often. Pass each row's series as "
                "groups=, or put it beside the dates in a MultiIndex.",
                DependentRowsWarning,
            )
        return
    orders = {"": np.arange(columns.n_rows)}
    if (index := read_date_index(columns.table.index)) is not None:
        orders[", in the order of the index,"] = np.argsort(index.times, kind="stable")
    for which, order in orders.items():
        if factor := _worrying_factor(columns, rows, some_neighbours(order, rows)):
            warn(
                f"Neighbouring rows{which} are alike in both the target and the "
                "columns. If they depend on each other, the variance of the test is "
                f"about {factor:.1f} times what it assumes, and far too many columns "
                "pass. GiniJELSelector.fit and gini_jel_test take time= for rows in "
                "time, and groups= for repeated subjects or sites. If the rows are "
                "independent and the table is merely sorted, the p-values hold.",
                DependentRowsWarning,
            )
            return


def _worrying_factor(columns: Columns, rows: Rows, order: np.ndarray) -> float | None:
    if len(order) < 3 * _N_LAGS or _is_sorted(rows.labels.codes[order], rows):
        return None
    target = target_terms(rows, order)
    if rows.kind.is_ordered:
        target = target[:, :1]
    of_target = _autocorrelations(target, is_pooled=True)
    if 1.0 + 2.0 * np.abs(of_target).sum() <= _WORRYING:
        return None
    left = column_residuals(columns, rows, order, MOST_COLUMNS)
    if not left.size:
        return None
    factor = np.median(1.0 + 2.0 * of_target @ _autocorrelations(left, is_pooled=False))
    error = 2.0 * np.sqrt(of_target @ of_target / len(order))
    return factor if factor > max(_WORRYING, 1.0 + _BEYOND_CHANCE * error) else None


def _is_sorted(codes: np.ndarray, rows: Rows) -> bool:
    """Classes are sorted if each lies in one run, whatever their order."""
    steps = np.diff(codes)
    if not rows.kind.is_ordered:
        return bool(np.count_nonzero(steps) < len(np.unique(codes)))
    return bool(steps.min() >= 0 or steps.max() <= 0)


def _autocorrelations(centred: np.ndarray, *, is_pooled: bool) -> np.ndarray:
    """Lags x vectors; or just lags, for all the vectors as one."""
    n_rows = len(centred)
    signature = "ij,ij->" if is_pooled else "ij,ij->j"
    products = np.array(
        [
            np.einsum(signature, centred[h:], centred[: n_rows - h])
            for h in range(_N_LAGS + 1)
        ]
    )
    return products[1:] / np.maximum(products[0], 1e-300)

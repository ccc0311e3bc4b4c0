"""Warns if neighbouring rows are alike, for users who did not say that they are.

The variance of a correlation between two series grows by Bartlett's factor,
1 + 2 sum(rho_x(h) rho_y(h)), where rho(h) is the autocorrelation at the lag h. Only
some rows and columns are looked at, and no result depends on them.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.stats import rankdata

from .._inputs._columns import Columns
from .._runtime._messages import DependentRowsWarning, warn
from .._tabulate import LEFT_OUT
from .._tabulate._block import flatten
from .._tabulate._rows import Rows

_N_LAGS, _WORRYING = 10, 2.0
_BEYOND_CHANCE = 3.0  # Standard errors of one column's factor, for independent rows.
_N_WINDOWS, _WINDOW = 4, 500
_MOST_COLUMNS, _CHEAP_ENTRIES = 24, 200_000
_MOST_COVARIATES, _MOST_CLASSES = 8, 16


def warn_of_dependent_rows(columns: Columns, rows: Rows) -> None:
    if rows.time is not None or rows.groups is not None:
        return
    order, has_dates = _some_neighbours(columns.table.index, columns.n_rows)
    order = order[rows.labels.codes[order] != LEFT_OUT]
    if len(order) < 3 * _N_LAGS or _is_sorted(rows.labels.codes[order], rows):
        return
    target = _target_terms(rows, order)
    of_target = _autocorrelations(
        target[:, :1] if rows.kind.is_ordered else target, True
    )
    if 1.0 + 2.0 * np.abs(of_target).sum() <= _WORRYING:
        return
    left = _residuals(_some_ranks(columns, order), target, rows, order)
    left = left[:, np.einsum("ij,ij->j", left, left) > 1e-9]
    if not left.size:
        return
    factor = np.median(1.0 + 2.0 * of_target @ _autocorrelations(left, False))
    error = 2.0 * np.sqrt(of_target @ of_target / len(order))
    if factor > max(_WORRYING, 1.0 + _BEYOND_CHANCE * error):
        warn(
            f"Neighbouring rows{', in the order of the index,' * has_dates} are alike "
            "in both the target and the columns. If they depend on each other, the "
            f"variance of the test is about {factor:.1f} times what it assumes, and "
            "far too many columns pass. GiniJELSelector.fit and gini_jel_test take "
            "time= for rows in time, and groups= for repeated subjects or sites. If "
            "the rows are independent and the table is merely sorted, the p-values "
            "hold.",
            DependentRowsWarning,
        )


def _some_neighbours(index: pd.Index | None, n_rows: int) -> tuple[np.ndarray, bool]:
    """A few windows of rows. Also say whether an index of dates has ordered them."""
    most = _N_WINDOWS * _WINDOW
    if isinstance(
        index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex
    ) and not (index.is_monotonic_increasing):
        first = np.sort(np.argpartition(index.asi8, min(most, n_rows) - 1)[:most])
        return first[np.argsort(index.asi8[first], kind="stable")], True
    if n_rows <= most:
        return np.arange(n_rows), False
    starts = np.linspace(0, n_rows - _WINDOW, _N_WINDOWS).astype(int)
    return np.add.outer(starts, np.arange(_WINDOW)).ravel(), False


def _is_sorted(codes: np.ndarray, rows: Rows) -> bool:
    """Classes are sorted if each lies in one run, whatever their order."""
    steps = np.diff(codes)
    if not rows.kind.is_ordered:
        return bool(np.count_nonzero(steps) < len(np.unique(codes)))
    return bool(steps.min() >= 0 or steps.max() <= 0)


def _powers(codes: np.ndarray) -> np.ndarray:
    return (rankdata(codes) / len(codes) - 0.5)[:, np.newaxis] ** np.arange(1, 5)


def _target_terms(rows: Rows, order: np.ndarray) -> np.ndarray:
    codes = rows.labels.codes[order]
    if not rows.kind.is_ordered:
        terms = (
            np.equal.outer(codes, np.argsort(-np.bincount(codes))[:_MOST_CLASSES]) * 1.0
        )
    else:
        terms = _powers(codes)
    return terms - terms.mean(axis=0)


def _autocorrelations(centred: np.ndarray, is_pooled: bool) -> np.ndarray:
    """Lags x vectors; or just lags, for all the vectors as one."""
    n_rows, signature = len(centred), "ij,ij->" + "j" * (not is_pooled)
    products = np.array(
        [
            np.einsum(signature, centred[h:], centred[: n_rows - h])
            for h in range(_N_LAGS + 1)
        ]
    )
    return products[1:] / np.maximum(products[0], 1e-300)


def _some_ranks(columns: Columns, order: np.ndarray) -> np.ndarray:
    """Rows x columns. Whole columns are read, so only a small share of them is."""
    are_numbers = np.zeros(columns.n_columns, bool)
    for group in columns.groups:
        are_numbers[group.positions] = True
    usable = np.flatnonzero(are_numbers)
    are_numbers[list(columns.categories)] = False
    usable = np.flatnonzero(are_numbers) if are_numbers.any() else usable
    if not len(usable):
        return np.empty((len(order), 0))
    count = np.clip(
        max(len(usable) // 10, _CHEAP_ENTRIES // columns.n_rows), 1, _MOST_COLUMNS
    )
    chosen = usable[((np.arange(count) + 0.5) * len(usable) / count).astype(int)]
    parts, rising = [], np.sort(order)
    for block in columns.subset(np.isin(np.arange(columns.n_columns), chosen)).blocks():
        block = block.of_rows(rising)
        if not isinstance(block.values, np.ndarray):
            block = block._replace(values=block.values.toarray())
        entries = flatten(block)
        codes = np.unique(entries.values, return_inverse=True)[1].reshape(
            -1, len(order)
        )
        ranks = rankdata(codes, axis=1)
        if len(entries.missing):
            present = ~entries.missing.reshape(ranks.shape)
            means = (ranks * present).sum(1) / np.maximum(present.sum(axis=1), 1)
            ranks = np.where(present, ranks, means[:, np.newaxis])
        parts.append(ranks)
    return np.vstack(parts).T[rising.searchsorted(order)] / len(order)


def _residuals(
    ranks: np.ndarray, target: np.ndarray, rows: Rows, order: np.ndarray
) -> np.ndarray:
    """After a rough fit on the target, the strata and the covariates."""
    covariates = (rows.covariates or ())[:_MOST_COVARIATES]
    factors = [each.codes for each in covariates if each.is_categorical]
    if not rows.kind.is_ordered:
        factors.append(rows.labels.codes)
    factors += [] if rows.strata is None else [rows.strata]
    terms = [
        _powers(each.codes[order]) for each in covariates if not each.is_categorical
    ]
    both = np.hstack([ranks, target, *terms])
    both -= both.mean(axis=0)
    for codes in factors * (1 if len(factors) < 2 else 3):
        codes = np.unique(codes[order], return_inverse=True)[1]
        members = sparse.csr_array(
            (np.ones(len(codes)), (codes, np.arange(len(codes))))
        )
        both -= (members @ both / np.bincount(codes)[:, np.newaxis])[codes]
    ranks, fitted = np.hsplit(both, [ranks.shape[1]])
    gram = fitted.T @ fitted + 1e-9 * np.eye(fitted.shape[1])
    left: np.ndarray = ranks - fitted @ np.linalg.solve(gram, fitted.T @ ranks)
    return left

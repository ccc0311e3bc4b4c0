"""Rough looks at some of the rows and columns: above all, at neighbouring rows."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.special import ndtr
from scipy.stats import rankdata

from .._inputs._columns import Columns
from .._tabulate import LEFT_OUT
from .._tabulate._block import flatten
from .._tabulate._layout import combined
from .._tabulate._rows import Rows

_N_WINDOWS = 4
_WINDOW = 500
_CHEAP_ENTRIES = 200_000
_MOST_COVARIATES = 8
_N_POWERS = 4  # Of a rank, in a rough fit.
_MOST_CLASSES = 16
MOST_COLUMNS = 24
_NEARBY_TIMES = 6
# Rows to look at.
_FEWEST_STACKED = 30
_MOST_STACKED = 5_000
_FALSE_STACKS = 1e-3  # Among tables whose tied rows are independent.
_CLEAR = 0.1  # The correlation of such rows.
_N_WAVES = 2  # A drift too faint for neighbours to show it shows in the slowest waves.


def some_neighbours(order: np.ndarray, rows: Rows) -> np.ndarray:
    """A few windows of the used rows, in this order."""
    order = order[rows.labels.codes[order] != LEFT_OUT]
    if len(order) <= _N_WINDOWS * _WINDOW:
        return order
    starts = np.linspace(0, len(order) - _WINDOW, _N_WINDOWS).astype(int)
    return order[np.add.outer(starts, np.arange(_WINDOW)).ravel()]


def are_stacked(columns: Columns, rows: Rows, times: np.ndarray) -> bool:
    """Whether rows that share a time come from several series, which nothing names.

    Rows of nearby times with nearly the same target are then often of one series, and
    so are alike in the columns too.
    """
    order = rows.used[np.argsort(times[rows.used], kind="stable")]
    places = np.unique(times[order], return_inverse=True)[1]
    instants = places if rows.strata is None else combined(places, rows.strata[order])
    if len(order) < max(1.2 * (instants.max() + 1), _FEWEST_STACKED):
        return False
    is_seen = np.bincount(instants)[instants] > 1
    is_seen &= places <= max(places[is_seen][:_MOST_STACKED][-1], _NEARBY_TIMES)
    order = order[is_seen]
    places = places[is_seen]
    tie_breaks = np.random.default_rng(0).permutation(len(order))
    keys = tie_breaks, rows.labels.codes[order], places // _NEARBY_TIMES
    order = order[np.lexsort(keys)]
    left = column_residuals(columns, rows, order, MOST_COLUMNS, times)
    if not left.size:
        return False
    left /= left.std(axis=0)
    products = (left[1:] * left[:-1])[np.diff(times[order]) != 0]
    # A few columns may be alike just because the fit on the target is rough.
    are_many = len(products) and np.quantile(products.mean(axis=0), 0.7) > _CLEAR
    together = products.sum(axis=1, keepdims=True)
    return bool(are_many and _chance_of_sums(together) < _FALSE_STACKS)


def chance_of_likeness(centred: np.ndarray) -> float:
    """The p-value of independent rows, for these rows x vectors.

    The vectors are tested together and one by one, and Bonferroni's rule joins all the
    tests. Each sum is judged by its own terms, so that rare values cannot feign one.
    """
    if not centred.size:
        return 1.0
    centred = centred / np.sqrt(np.maximum((centred**2).mean(axis=0), 1e-300))
    products = centred[1:] * centred[:-1]
    chances = [_chance_of_sums(products.sum(axis=1, keepdims=True))]
    if centred.shape[1] > 1:
        chances.append(_chance_of_sums(products))
    angles = np.pi * (np.arange(len(centred)) + 0.5) / len(centred)
    of_waves = min(
        _chance_of_sums(sign * np.cos(order * angles)[:, np.newaxis] * centred)
        for order in range(1, _N_WAVES + 1)
        for sign in (-1, 1)
    )
    # Neighbours show most kinds of memory, so they get three quarters of the level.
    return min(min(chances) * len(chances) / 0.75, of_waves * 2 * _N_WAVES / 0.25)


def _chance_of_sums(terms: np.ndarray) -> float:
    """That any of these vectors has so large a sum, if its terms have a mean of 0."""
    deviates = terms.sum(axis=0) / np.sqrt(np.maximum((terms**2).sum(axis=0), 1e-300))
    return float(ndtr(-deviates.max()) * len(deviates))


def column_residuals(
    columns: Columns, rows: Rows, order: np.ndarray, most: int, *factors: np.ndarray
) -> np.ndarray:
    """Rows x columns, beyond the target, the design and any further `factors`."""
    ranks = _some_ranks(columns, order, most)
    codes = [*factors] if rows.kind.is_ordered else [*factors, rows.labels.codes]
    left = _residuals(ranks, target_terms(rows, order), rows, order, codes)
    return left[:, np.einsum("ij,ij->j", left, left) > 1e-9]


def covariate_shares(
    columns: Columns, rows: Rows, order: np.ndarray, most: int
) -> np.ndarray:
    """The adjusted R squared of some columns, in a rough fit on the covariates."""
    ranks = _some_ranks(columns, order, most)
    no_terms = np.empty((len(order), 0))
    before = _residuals(ranks, no_terms, replace(rows, covariates=None), order, [])
    covariates = (rows.covariates or ())[:_MOST_COVARIATES]
    lines = [_powers(c.codes[order])[:, :1] for c in covariates if not c.is_categorical]
    products = np.hstack([no_terms, *(a * b for a, b in combinations(lines, 2))])
    after = _residuals(ranks, products, rows, order, [])
    whole = np.maximum((before**2).sum(axis=0), 1e-12)
    # A term that follows the groups explains, by chance, about one group's sum.
    groups = order if rows.groups is None else rows.groups[order]
    sums = sparse.csr_array((np.ones(len(order)), (groups, range(len(order))))) @ before
    per_term = (sums**2).sum(axis=0) / whole / len(order)
    n_terms = _N_POWERS * len(covariates) + products.shape[1]
    by_chance = np.minimum(n_terms * per_term, 0.5)
    left = (after**2).sum(axis=0) / whole
    shares: np.ndarray = 1.0 - left / (1.0 - by_chance)
    return shares


def _powers(codes: np.ndarray) -> np.ndarray:
    ranks = rankdata(codes) / len(codes) - 0.5
    return ranks[:, np.newaxis] ** np.arange(1, _N_POWERS + 1)


def target_terms(rows: Rows, order: np.ndarray) -> np.ndarray:
    codes = rows.labels.codes[order]
    if not rows.kind.is_ordered:
        terms = (
            np.equal.outer(codes, np.argsort(-np.bincount(codes))[:_MOST_CLASSES]) * 1.0
        )
    else:
        terms = _powers(codes)
    return terms - terms.mean(axis=0)


def _some_ranks(columns: Columns, order: np.ndarray, most: int) -> np.ndarray:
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
        max(len(usable) // 10, _CHEAP_ENTRIES // columns.n_rows),
        1,
        min(most, len(usable)),
    )
    chosen = usable[((np.arange(count) + 0.5) * len(usable) / count).astype(int)]
    parts = []
    rising = np.sort(order)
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
    ranks: np.ndarray,
    target: np.ndarray,
    rows: Rows,
    order: np.ndarray,
    factors: list[np.ndarray],
) -> np.ndarray:
    """After a rough fit on the target, the strata and the covariates."""
    covariates = (rows.covariates or ())[:_MOST_COVARIATES]
    factors += [each.codes for each in covariates if each.is_categorical]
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

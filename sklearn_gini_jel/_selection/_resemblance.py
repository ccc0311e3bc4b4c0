"""How much one column resembles another, where that is enough to call it a repeat.

Each function gives the resemblance where it is over the limit, and 0 elsewhere.
"""

from typing import Any

import numpy as np

from ._ranks import centred

# Single precision screens the pairs, and double precision decides the near ones.
_SINGLE_ROUNDING = 5e-3
_DOUBLE_ROUNDING = 1e-12
_MOST_IN_SINGLE = 100_000  # Rows. The rounding of a longer sum may be larger.
# With gaps or strata, the correlation must be this many standard errors above one that
# is clearly under the limit. So a million pairs seldom give one false repeat.
_BEYOND_CHANCE = 5.0
_CLEARLY_UNDER = 0.3
_FEWEST_SHARED = 20  # Fisher's normal law fails with fewer rows.


def of_numbers(
    own: np.ndarray,
    others: np.ndarray,
    limit: float,
    free_share: float,
    *,
    are_same: bool = False,
) -> np.ndarray:
    """Own x other columns. Both are columns x rows of ranks, with 0 for a gap.

    `free_share` is that of the rows which are not spent on the means of strata. If the
    two `are_same`, a column is compared only with earlier ones.
    """
    precision = np.float32 if own.shape[1] <= _MOST_IN_SINGLE else np.float64
    rough, shared = _correlations(own, others, precision)
    present = np.count_nonzero(own, axis=1)[:, np.newaxis]
    is_near = (rough > limit - _SINGLE_ROUNDING) & (2 * shared > present)
    if are_same:
        is_near = np.tril(is_near, -1)
    found = np.zeros(is_near.shape, np.float32)
    lines = is_near.any(axis=1)
    columns = is_near.any(axis=0)
    if lines.any():
        exact, shared = _correlations(own[lines], others[columns], np.float64)
        other_present = np.count_nonzero(others[columns], axis=1)
        is_over = _is_repeat(
            exact,
            exact,
            limit,
            n_free=shared * free_share,
            n_rows=own.shape[1],
            has_same_gaps=(shared == present[lines]) & (shared == other_present),
        )
        block = np.ix_(lines, columns)
        found[block] = np.where(is_over & is_near[block], exact, 0.0)
    return found


def _correlations(
    own: np.ndarray, others: np.ndarray, precision: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Absolute correlations over the shared rows, and the number of those."""
    marks = own > 0, others > 0
    left = centred(own, marks[0], precision)
    right = centred(others, marks[1], precision)
    products = left @ right.T
    if marks[0].all() and marks[1].all():
        for vectors, axis in (left, 1), (right, 0):
            lengths = np.sqrt(np.einsum("ci,ci->c", vectors, vectors).clip(1e-30))
            products /= np.expand_dims(lengths, axis)
        return np.abs(products, out=products), np.array(own.shape[1])
    on_left, on_right = (each.astype(precision) for each in marks)
    shared = on_left @ on_right.T
    counts = np.maximum(shared, 1)
    sums = left @ on_right.T, on_left @ right.T
    squares = left**2 @ on_right.T, on_left @ (right**2).T
    products -= sums[0] * sums[1] / counts
    for total, square in zip(sums, squares, strict=True):
        spread = square - total**2 / counts
        # What is left of a column that is constant on those rows is rounding.
        products /= np.sqrt(np.where(spread > 1e-5 * square, spread, np.inf))
    return np.abs(products), shared


def of_categories(own: np.ndarray, other: np.ndarray, limit: float) -> float:
    """Tschuprow's T. Both hold the codes of levels, with 0 for a gap."""
    is_shared = (own > 0) & (other > 0)
    n_shared = int(is_shared.sum())
    if 2 * n_shared <= np.count_nonzero(own):
        return 0.0
    first = own[is_shared]
    second = other[is_shared]
    sizes = np.bincount(first), np.bincount(second)
    dfs = [np.count_nonzero(each) - 1 for each in sizes]
    if not min(dfs) or (min(dfs) / max(dfs)) ** 0.25 < limit:  # T is no larger.
        return 0.0
    cells, counts = np.unique(first * len(sizes[1]) + second, return_counts=True)
    lines, columns = np.divmod(cells, len(sizes[1]))
    phi_squared = np.sum(counts / sizes[0][lines] * counts / sizes[1][columns]) - 1.0
    root = (dfs[0] * dfs[1]) ** 0.5
    square = max(phi_squared / root, 0.0)
    by_chance = min(root / (n_shared - 1), 0.999)  # Many small levels agree by chance.
    is_over = _is_repeat(
        square**0.5,
        max((square - by_chance) / (1.0 - by_chance), 0.0) ** 0.5,
        limit,
        n_free=n_shared - max(dfs),
        n_rows=len(own),
        has_same_gaps=np.array_equal(own > 0, other > 0),
    )
    return square**0.5 if is_over else 0.0


def _is_repeat(
    found: Any,
    unbiased: Any,
    limit: float,
    *,
    n_free: Any,
    n_rows: int,
    has_same_gaps: Any,
) -> Any:
    """`n_free` are the shared rows, less those that strata or levels take up."""
    rounding = _DOUBLE_ROUNDING * max(n_rows / 1_000, 1.0)  # It grows with the sum.
    is_perfect = found >= 1.0 - rounding
    errors = 1.06 / np.sqrt(np.maximum(n_free - 3, 1))  # Of Fisher's z, for ranks.
    lowest = np.tanh(
        np.arctanh(np.minimum(unbiased, 1.0 - 1e-15)) - _BEYOND_CHANCE * errors
    )
    is_clear = (n_free >= _FEWEST_SHARED) & (lowest > limit - _CLEARLY_UNDER)
    is_over = is_perfect | (found > limit + _DOUBLE_ROUNDING)
    return (is_over & (is_clear | (n_free == n_rows))) | (is_perfect & has_same_gaps)

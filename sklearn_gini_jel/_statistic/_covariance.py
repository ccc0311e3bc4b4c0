"""The unbiased, tie-aware Gini covariance and its jackknife pseudo-values.

Both cost O(cells + classes). The symbols are those of docs/method.md. Whatever nearly
cancels is an integer here, and is subtracted before it becomes a float.

A cell's placement v is twice the other classes' rows below it, plus those tied with it.
Then 6 N_k is the sum over the class's cells of c (3 v (b - a) + (m - c)(c - 1)). Its
deficit is E_k = n_k (n_k - 1)(n - n_k) - 6 N_k, and the E_k / (n_k - 1) sum to
6 n (n - 1) times the estimate.

Removing a row at level g from class k changes that sum by

    delta = sum over j != k of (6 s_gj - n_j (n_j - 1)) / (n_j - 1)
            + (6 D - 2 (n - n_k)(n_k - 1) + E_k / (n_k - 1)) / (n_k - 2)

D is what N_k loses. With V the class's sum of c v, and V_below that over lower cells,

    6 D = 3 v (b - a - c) + 3 (V - 2 V_below) + 2 (m - c)(c - 1)

The row's pseudo-value is -(6 n estimate + delta) / (6 (n - 2)).
"""

import numpy as np

from .._runtime._compile import int64, kernel

_WRAP = 2.0**64
_ROUNDING = 1e-14


@kernel
def _placement(cell: np.record, below: int) -> int:
    """Twice the rows of other classes below the cell, plus those tied with it."""
    return 2 * (cell.rows_below - below) + cell.level_size - cell.count


@kernel
def _exact_deficit(group: np.record, n_rows: int) -> float:
    """Six times (expected - observed) straddled rows of one class.

    The count outgrows 64 bits near three million rows. Its value modulo 2**64 is
    exact, and a rough float says how often it wrapped.
    """
    pairs = group.rows * (group.rows - 1)
    others = n_rows - group.rows
    wrapped = int64(np.uint64(pairs) * np.uint64(others) - group.wrapped_straddles)
    rough = float(pairs) * others - group.rough_straddles
    return wrapped + _WRAP * np.rint((rough - wrapped) / _WRAP)


@kernel
def gini_covariance(cells: np.ndarray, classes: np.ndarray, n_rows: int) -> float:
    """Return the estimate, and leave in `classes` what `pseudo_values` needs."""
    for group in classes:
        group.below = 0
        group.placements = 0
        group.wrapped_straddles = 0
        group.rough_straddles = 0.0

    for cell in cells:
        group = classes[np.uint32(cell.label)]
        count = int64(cell.count)
        below = group.below
        above = group.rows - below - count
        placement = _placement(cell, below)
        per_row = 3 * placement * (below - above)
        per_row += (cell.level_size - count) * (count - 1)
        group.wrapped_straddles += np.uint64(count) * np.uint64(per_row)
        group.rough_straddles += float(count) * per_row
        group.placements += count * placement
        group.below = below + count

    total = magnitude = 0.0
    for group in classes:
        group.share = _exact_deficit(group, n_rows) / (group.rows - 1)
        total += group.share
        magnitude += abs(group.share)
    if abs(total) <= _ROUNDING * magnitude:
        return 0.0  # The sign decides between p = 1 and p near 1/3.
    return total / (6.0 * n_rows * (n_rows - 1))


@kernel
def pseudo_values(
    cells: np.ndarray,
    classes: np.ndarray,
    n_rows: int,
    estimate: float,
    values: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Write each cell's pseudo-value and count. Call `gini_covariance` first."""
    for group in classes:
        group.below = 0
        group.placements_below = 0
        group.weight = 1.0 / (group.rows - 1)
        group.weight_without_row = 1.0 / (group.rows - 2)

    # A value is the row's own part, plus what removing a row at its level changes in
    # all classes. That is known after the level's last cell, and waits in `counts`.
    shift = 6.0 * n_rows * estimate
    open_pairs = 0.0  # Six times the weighted pairs with a row on each side.
    level_start = -1
    level_change = 0.0
    rows_of_absent_classes = n_rows
    for i in range(len(cells)):
        cell = cells[i]
        group = classes[np.uint32(cell.label)]
        count = int64(cell.count)
        below = group.below
        above = group.rows - below - count
        placement = _placement(cell, below)

        if cell.rows_below != level_start:
            level_change = open_pairs
            rows_of_absent_classes = n_rows
        level_start = cell.rows_below
        touching = count * (3 * (above - below) + count - 1)
        touching -= group.rows * (group.rows - 1)
        level_change += touching * group.weight
        rows_of_absent_classes -= group.rows
        open_pairs += 6 * count * (above - below) * group.weight

        # For the row's own class, a different change replaces the one above.
        as_outsider = (touching + 6 * below * (above + count)) * group.weight
        lost = 3 * placement * (below - above - count)
        lost += 3 * (group.placements - 2 * group.placements_below)
        lost += 2 * (cell.level_size - count) * (count - 1)
        lost -= 2 * (n_rows - group.rows) * (group.rows - 1)
        values[i] = (lost + group.share) * group.weight_without_row - as_outsider
        counts[i] = level_change + (shift - rows_of_absent_classes)

        group.placements_below += count * placement
        group.below = below + count

    scale = -1.0 / (6.0 * (n_rows - 2))
    level_start = -1
    for back in range(len(cells)):
        j = np.uint64(len(cells) - 1 - back)
        is_last = cells[j].rows_below != level_start
        level_start = cells[j].rows_below
        level_change = counts[j] if is_last else level_change
        values[j] = scale * (values[j] + level_change)
        counts[j] = cells[j].count

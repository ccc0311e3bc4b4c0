"""The estimate of `weighting="tails"` and its pseudo-values, in O(cells + classes).

It is the drop in Gini's mean difference of logistic scores within classes. The
formulas are in docs/method.md.
"""

import math

import numpy as np

from .._runtime._compile import compiled, int64, kernel

_ROUNDING = 1e-14


@kernel
def logistic_scores(level_sizes: np.ndarray, n_rows: int, scores: np.ndarray) -> None:
    """Write the logit of each level's mid-rank."""
    rows_below = 0
    for level in range(len(level_sizes)):
        twice_below = 2 * rows_below + level_sizes[level]
        scores[level] = math.log(twice_below / (2 * n_rows - twice_below))
        rows_below += level_sizes[level]


_write_scores = compiled(logistic_scores)


def scores_of_levels(level_sizes: np.ndarray) -> np.ndarray:
    scores = np.empty(len(level_sizes))
    _write_scores(level_sizes, int(level_sizes.sum()), scores)
    return scores


@kernel
def tail_estimate(
    cells: np.ndarray, classes: np.ndarray, n_rows: int, scores: np.ndarray
) -> float:
    """Return the estimate, and leave in `classes` what `tail_pseudo_values` needs."""
    for group in classes:
        group.below = 0
        group.score_sum = group.distances = 0.0

    level = level_start = 0
    distances = 0.0  # Summed over all pairs of rows.
    for cell in cells:
        level += cell.rows_below != level_start
        level_start = cell.rows_below
        group = classes[np.uint32(cell.label)]
        count = int64(cell.count)
        total = count * scores[np.uint64(level)]
        # A score is added once for each row below it, and taken for each above.
        distances += total * (2 * int64(cell.rows_below) + cell.level_size - n_rows)
        group.distances += total * (2 * group.below + count - group.rows)
        group.score_sum += total
        group.below += count

    overall = distances / (n_rows - 1)
    within = 0.0
    for group in classes:
        within += group.distances / (group.rows - 1)
    if abs(overall - within) <= _ROUNDING * overall:
        return 0.0  # The sign decides between p = 1 and p near 1/3.
    return 2.0 * (overall - within) / n_rows


@kernel
def tail_pseudo_values(
    cells: np.ndarray,
    classes: np.ndarray,
    n_rows: int,
    scores: np.ndarray,
    estimate: float,
    values: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Write each cell's pseudo-value and count. Call `tail_estimate` first."""
    overall = 0.5 * n_rows * estimate
    excess = 0.0  # The scores at or above the sweep, less those below it.
    for group in classes:
        group.below = 0
        group.share = group.distances / (group.rows - 1)
        group.weight_without_row = 2.0 / (group.rows - 2)
        overall += group.share
        excess += group.score_sum

    weight = 2.0 / (n_rows - 2)
    level = level_start = rows_passed = 0
    for i in range(len(cells)):
        cell = cells[i]
        level += cell.rows_below != level_start
        level_start = cell.rows_below
        group = classes[np.uint32(cell.label)]
        score = scores[np.uint64(level)]
        count = int64(cell.count)
        # The row's summed distance to all rows, and to those of its class. Rows
        # that tie with it are at distance 0, whichever side they are counted on.
        to_all = excess + score * (2 * rows_passed - n_rows)
        to_class = group.score_sum + score * (2 * group.below - group.rows)
        values[i] = (to_all - overall) * weight
        values[i] -= (to_class - group.share) * group.weight_without_row
        counts[i] = count

        excess -= 2.0 * count * score
        group.score_sum -= 2.0 * count * score
        rows_passed += count
        group.below += count

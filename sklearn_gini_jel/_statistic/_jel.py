"""The statistic W of one table, for either weighting."""

from typing import Any

import numpy as np

from .._runtime._compile import int64, kernel
from ._covariance import gini_covariance, pseudo_values
from ._likelihood import least_value, likelihood_ratio
from ._tail_weighted import tail_estimate, tail_pseudo_values

WEIGHTINGS = ("uniform", "tails")
_ROUNDING = 1e-9


@kernel
def is_lopsided(largest_level: Any, smallest_class: Any, n_rows: Any) -> Any:
    """Whether a design needs the fraction of a row. It takes integers or arrays."""
    return (2 * largest_level >= n_rows) & (4 * smallest_class < n_rows)


@kernel
def _add_fraction_of_a_row(
    cells: np.ndarray,
    classes: np.ndarray,
    values: np.ndarray,
    counts: np.ndarray,
    least: float,
    outside_share: float,
) -> bool:
    """Add it to the least pseudo-value; return whether their sum stays positive.

    Without it, a rare class that has only the commonest value gets a large W.
    """
    chosen = rows = 0
    total = 0.0
    for i in range(len(values)):
        total += counts[i] * values[i]
        if values[i] <= least * (1.0 - _ROUNDING):
            size = classes[np.uint32(cells[i].label)].rows
            if size > rows:
                chosen = i
                rows = size
    fraction = min(0.5, 0.25 * rows * outside_share)
    counts[chosen] += fraction
    return total > -fraction * least * (1.0 + _ROUNDING)


@kernel
def _estimate_of(
    cells: np.ndarray, classes: np.ndarray, level_scores: np.ndarray | None
) -> float:
    n_rows = int64(cells[-1].rows_below + cells[-1].level_size)
    if level_scores is None:
        return gini_covariance(cells, classes, n_rows)
    else:
        return tail_estimate(cells, classes, n_rows, level_scores)


@kernel
def _write_pseudo_values(
    cells: np.ndarray,
    classes: np.ndarray,
    estimate: float,
    values: np.ndarray,
    counts: np.ndarray,
    level_scores: np.ndarray | None,
) -> None:
    n_rows = int64(cells[-1].rows_below + cells[-1].level_size)
    if level_scores is None:
        pseudo_values(cells, classes, n_rows, estimate, values, counts)
    else:
        tail_pseudo_values(
            cells, classes, n_rows, level_scores, estimate, values, counts
        )


@kernel
def jackknife_of(
    cells: np.ndarray,
    classes: np.ndarray,
    values: np.ndarray,
    counts: np.ndarray,
    level_scores: np.ndarray | None,
) -> float:
    """Write the pseudo-values and counts, and return the estimate, of any sign."""
    estimate = _estimate_of(cells, classes, level_scores)
    _write_pseudo_values(cells, classes, estimate, values, counts, level_scores)
    return estimate


@kernel
def estimate_and_statistic(
    cells: np.ndarray,
    classes: np.ndarray,
    values: np.ndarray,
    counts: np.ndarray,
    outside_share: float,
    level_scores: np.ndarray | None,
) -> tuple[float, float]:
    """Return the estimate and W. `values` and `counts` are scratch space.

    `outside_share` is the share of rows outside the commonest value if the design
    is lopsided, and otherwise 0. `level_scores` are given for the tail weighting.
    """
    estimate = _estimate_of(cells, classes, level_scores)
    if estimate <= 0.0:
        return estimate, 0.0

    values = values[: len(cells)]
    counts = counts[: len(cells)]
    _write_pseudo_values(cells, classes, estimate, values, counts, level_scores)
    least = least_value(values)
    adjusted = outside_share > 0.0
    if adjusted and not _add_fraction_of_a_row(
        cells, classes, values, counts, least, outside_share
    ):
        return estimate, 0.0
    return estimate, likelihood_ratio(values, counts, least, adjusted)

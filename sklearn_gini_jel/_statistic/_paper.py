"""The published estimator and its two-sided test, exactly as printed.

It does not hold its level; docs/paper.md says why. O(cells + classes).
"""

import math

import numpy as np

from .._runtime._compile import compiled, int64
from .._tabulate._cells import Workspace
from ._likelihood import log_likelihood_ratio

_ROUNDING = 1e-13


@compiled
def _pseudo_values(
    cells: np.ndarray, classes: np.ndarray, values: np.ndarray, counts: np.ndarray
) -> float:
    """Write each cell's pseudo-value and count, and return the estimate."""
    n_rows = float(cells[-1].rows_below + cells[-1].level_size)
    for group in classes:
        group.below = 0
        group.placements_below = 0

    # Ordered same-class pairs strictly above the sweep, weighted by 1 / class share.
    pairs_above = n_rows * (n_rows - len(classes))
    total = 0.0
    first = 0
    while first < len(cells):
        stop = first
        while stop < len(cells) and cells[stop].rows_below == cells[first].rows_below:
            cell = cells[stop]
            group = classes[cell.label]
            count = int64(cell.count)
            weight = n_rows / group.rows
            above = group.rows - group.below - count
            pairs_above -= weight * count * (2 * above + count - 1)
            # Triples in which a row of this cell is one of the upper pair.
            as_upper = group.placements_below + (above + count - 1) * cell.rows_below
            values[stop] = 2.0 * weight * as_upper
            counts[stop] = count
            group.placements_below += count * cell.rows_below
            group.below += count
            stop += 1
        for i in range(first, stop):
            values[i] += pairs_above
        total += cells[first].level_size * pairs_above
        first = stop

    remaining = (n_rows - 2.0) * (n_rows - 3.0)
    for i in range(len(cells)):
        values[i] = (values[i] - 2.0 * total / (n_rows - 1.0)) / remaining - 1.0 / 3.0
    return total / (n_rows * (n_rows - 1.0) * (n_rows - 2.0)) - 1.0 / 3.0


def paper_estimate_and_statistic(table: Workspace) -> tuple[float, float]:
    """Return the paper's estimate and -2 log R(0)."""
    estimate = _pseudo_values(*table)
    occupied = table.counts > 0
    values = table.pseudo_values[occupied]
    counts = table.counts[occupied]
    if not values.min() < -_ROUNDING or not values.max() > _ROUNDING:
        return estimate, 0.0 if np.abs(values).max() <= _ROUNDING else math.inf
    return estimate, log_likelihood_ratio(math.copysign(1.0, estimate) * values, counts)

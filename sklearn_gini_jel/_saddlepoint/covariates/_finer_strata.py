"""Cuts the rows into parts in which the target has nearly the same law.

Relabelling within these *finer strata* keeps any link between a covariate and both the
target and the spread of a column.
"""

import heapq

import numpy as np

_FEWEST_ROWS, _MOST_PARTS = 16, 64
_LEAST_GAIN = 0.25
_EQUAL = 1e-9


def finer_strata(places: np.ndarray, design_effect: float) -> np.ndarray:
    """`places` are rows x vectors, scaled so that a sum of squares is a chi-square.

    `design_effect` is how many rows are worth one independent row.
    """
    least = design_effect * _FEWEST_ROWS, design_effect * _LEAST_GAIN
    return cut_into_parts(places, *least, _MOST_PARTS)


def cut_into_parts(
    places: np.ndarray, fewest_rows: float, least_gain: float, most_parts: int
) -> np.ndarray:
    """Make the cut that explains the most, again and again. Return each row's part."""
    parts, pending = np.zeros(len(places), int), list[tuple[float, int, np.ndarray]]()
    fresh, n_parts = [0], 1
    while n_parts < most_parts:
        for part in fresh:
            rows = np.flatnonzero(parts == part)
            gain, half = _best_cut(places[rows], fewest_rows)
            if gain > least_gain:
                heapq.heappush(pending, (-gain, part, rows[half]))
        if not pending:
            break
        _, part, rows = heapq.heappop(pending)
        parts[rows], fresh, n_parts = n_parts, [part, n_parts], n_parts + 1
    return parts


def _best_cut(places: np.ndarray, fewest_rows: float) -> tuple[float, np.ndarray]:
    """Along the first principal component. Equal places stay together."""
    n_rows = len(places)
    if n_rows < max(2 * fewest_rows, 2) or not places.size:
        return 0.0, np.empty(0, int)
    places = places - places.mean(axis=0)
    component = places @ np.linalg.eigh(places.T @ places)[1][:, -1]
    order, below = np.argsort(component), np.arange(1.0, n_rows)
    gains = component[order].cumsum()[:-1] ** 2 * n_rows / (below * (n_rows - below))
    gains *= np.diff(component[order]) > _EQUAL
    gains *= np.minimum(below, n_rows - below) >= fewest_rows
    return gains.max(), order[: gains.argmax() + 1]

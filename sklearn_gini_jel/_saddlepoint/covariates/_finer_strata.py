"""Cuts the rows into parts in which the target has nearly the same law.

Relabelling within these *finer strata* keeps any link between a covariate and both the
target and the spread of a column.
"""

import heapq
from collections.abc import Callable

import numpy as np

# A part's least size in independent rows, and the chi-square that its cut must explain.
# Small parts cost more power, so they need a cut that is clearly beyond chance.
_USUAL = (16, 0.25)
_SMALL = (4, 8.0)
_MOST_PARTS = 64  # Each is a term, which costs time in every column.
_EQUAL = 1e-9  # A smaller difference is rounding.

# From the rows on the smaller side of each cut, to what that cut must explain.
LeastGains = Callable[[np.ndarray], np.ndarray]


def finer_strata(
    places: np.ndarray, design_effect: float, allows_small: bool = False
) -> np.ndarray:
    """`places` are rows x vectors, scaled so that a sum of squares is a chi-square.

    `design_effect` is how many rows are worth one independent row.
    """

    def least_gains(n_rows: np.ndarray) -> np.ndarray:
        rules = [_USUAL, _SMALL] if allows_small else [_USUAL]
        fits = [n_rows >= design_effect * size for size, _ in rules]
        return design_effect * np.select(fits, [gain for _, gain in rules], np.inf)

    return cut_into_parts(places, _MOST_PARTS, least_gains)


def cut_into_parts(
    places: np.ndarray, most_parts: int, least_gains: LeastGains = np.zeros_like
) -> np.ndarray:
    """Make the cut that explains the most, again and again. Return each row's part."""
    parts = np.zeros(len(places), int)
    pending = list[tuple[float, int, np.ndarray]]()
    fresh = [0]
    n_parts = 1
    while n_parts < most_parts:
        for part in fresh:
            rows = np.flatnonzero(parts == part)
            gain, half = _best_cut(places[rows], least_gains)
            if gain > 0.0:
                heapq.heappush(pending, (-gain, part, rows[half]))
        if not pending:
            break
        _, part, rows = heapq.heappop(pending)
        parts[rows] = n_parts
        fresh = [part, n_parts]
        n_parts += 1
    return parts


def _best_cut(places: np.ndarray, least_gains: LeastGains) -> tuple[float, np.ndarray]:
    """Along the first principal component. Equal places stay together."""
    n_rows = len(places)
    if n_rows < 2 or not places.size:
        return 0.0, np.empty(0, int)
    places = places - places.mean(axis=0)
    component = places @ np.linalg.eigh(places.T @ places)[1][:, -1]
    order = np.argsort(component)
    below = np.arange(1.0, n_rows)
    gains = component[order].cumsum()[:-1] ** 2 * n_rows / (below * (n_rows - below))
    gains *= np.diff(component[order]) > _EQUAL
    gains *= gains > least_gains(np.minimum(below, n_rows - below))
    # Pairs make the places symmetric, and rounding must not choose between the sides.
    best = np.argmax(gains >= gains.max() * (1.0 - _EQUAL))
    return gains[best], order[: best + 1]

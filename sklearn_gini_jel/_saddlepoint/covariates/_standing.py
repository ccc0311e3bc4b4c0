"""Each row's expected rank within its stratum, given the covariates of all its rows.

A column is ranked within strata, so a row's rank also depends on the other rows'
covariates. A column and a target that both follow the covariates share that dependence,
and no function of the row's own covariates can remove it. If the target shows these
terms, the rows are aligned instead.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays._regression import Regression

# The noise beside the covariates' effect is unknown, so several deviations are tried.
_NOISES = (0.1, 0.3, 0.9)
_N_POINTS = 128


def standing_terms(
    scales: list[np.ndarray], target: np.ndarray, strata: Regression, pools: np.ndarray
) -> np.ndarray:
    """Rows x terms. Each of `scales` is rows x covariates, on one scale.

    `strata` only centres within them, and rows are ranked within the `pools`.
    """
    terms = []
    target = strata.residuals(target)
    for values in scales:
        centred = strata.residuals(values)
        slopes = np.linalg.lstsq(centred, target, rcond=None)[0]
        leading = np.linalg.svd(centred @ slopes, full_matrices=False)[2][0]
        scores = _expected_scores(values @ slopes @ leading, pools)
        terms += [*scores, scores[1] ** 2, scores[1] ** 3]
    return np.column_stack(terms)


def _expected_scores(index: np.ndarray, pools: np.ndarray) -> list[np.ndarray]:
    """A normal score for each of `_NOISES`. The index is shared out over a grid."""
    index = (index - index.mean()) / max(index.std(), 1e-300)
    grid = np.linspace(-5.0, 5.0, _N_POINTS)
    places = np.interp(index, grid, np.arange(_N_POINTS)).clip(max=_N_POINTS - 1.001)
    cells = pools * _N_POINTS + places.astype(int)
    upper = places % 1.0
    sizes = np.bincount(pools)
    scores = []
    n_cells = len(sizes) * _N_POINTS
    counts = np.bincount(cells, 1.0 - upper, n_cells) + np.bincount(
        cells + 1, upper, n_cells
    )
    for noise in _NOISES:
        below = counts.reshape(-1, _N_POINTS) @ ndtr(
            (grid - grid[:, np.newaxis]) / noise
        )
        ranks = below.ravel()[cells] * (1.0 - upper) + below.ravel()[cells + 1] * upper
        scores.append(ndtri((ranks + 0.125) / (sizes[pools] + 0.25)))
    return scores

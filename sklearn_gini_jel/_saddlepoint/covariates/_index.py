"""A smooth function of one weighted sum of the raw covariates: a single-index model.

A sum of skewed covariates is far from additive on the scale of normal scores, so their
own splines cannot follow it. The weights are fitted by Gauss-Newton steps, as in
Friedman and Stuetzle's projection pursuit regression.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtri
from scipy.stats import rankdata

from ..arrays._regression import Regression

_N_STEPS = 4
_MOST_DF = 8
_EVEN_MASS = 0.2  # What any row weighs, so that flat parts get some knots.


def index_terms(
    raw: np.ndarray, target: np.ndarray, strata: Regression, n_units: float
) -> np.ndarray | None:
    """Rows x terms: a spline of the index, and what a small error in its weights adds.

    `raw` and `target` are rows x vectors. `strata` only centres within them.
    """
    centred = strata.residuals(raw)
    target = strata.residuals(target)
    slopes = np.linalg.lstsq(centred, target, rcond=None)[0]
    leading = np.linalg.svd(centred @ slopes, full_matrices=False)[2][0]
    weights = slopes @ leading
    target = target @ leading
    df = int(np.clip(1.3 * n_units**0.2, 2, _MOST_DF))
    best: tuple[float, np.ndarray | None] = np.inf, None
    for _ in range(_N_STEPS):
        index = raw @ weights
        index = (index / max(index.std(), 1e-300)).round(9)
        scores = ndtri((rankdata(index) - 0.5) / len(index))
        knots = _knots(scores, target, df)
        if len(knots) < 3:
            break
        spline = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
        curves = spline(scores)
        left = strata.residuals(curves)
        heights = np.linalg.lstsq(left, target, rcond=None)[0]
        error = float(np.sum((target - left @ heights) ** 2))
        if error >= best[0]:
            break
        # The index has no smooth density at hand, so the slope is a wide difference.
        order = np.argsort(scores)
        ends = np.clip([scores - 0.4, scores + 0.4], scores.min(), scores.max())
        low, high = np.interp(ends, scores[order], (raw @ weights)[order])
        rises = np.subtract(*(spline(ends[::-1]) @ heights)) / np.maximum(
            high - low, 1e-12
        )
        best = error, np.hstack([curves, rises[:, np.newaxis] * raw])
        steps = np.linalg.lstsq(strata.residuals(best[1]), target, rcond=None)[0]
        steps = steps[curves.shape[1] :]
        weights = weights + steps - weights * (weights @ steps) / (weights @ weights)
    return best[1]


def _knots(scores: np.ndarray, target: np.ndarray, df: int) -> np.ndarray:
    """Quantiles that crowd where the centred target is large.

    A rare target changes only at one end of the index, and so do rare columns.
    """
    order = np.argsort(scores)
    masses = (_EVEN_MASS + target[order] ** 2 / max(target.var(), 1e-300)).cumsum()
    places = masses.searchsorted(np.linspace(0.0, masses[-1], df + 1))
    return np.unique(scores[order[places]].round(9))

"""Where each row's value lies in its own law, given its covariates."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..arrays._regression import Fit

_MOST_EXPLAINED = 0.98  # With no variance left, every score would be at an extreme.


class Intervals(NamedTuple):
    """The part of (-1, 1) that each row's level takes up in its law."""

    middles: np.ndarray  # Columns x rows.
    radii: np.ndarray


def normal_means(low: np.ndarray, high: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """The mean of a normal variable between two quantiles."""
    densities = np.exp(-0.5 * low**2) - np.exp(-0.5 * high**2)
    return densities / chances / math.sqrt(2.0 * math.pi)


def given_covariates(
    low: np.ndarray, high: np.ndarray, normal_scores: np.ndarray, fit: Fit
) -> Intervals:
    """Model a latent normal column whose mean is linear in the basis."""
    centred = fit.centred(normal_scores[:, np.newaxis])
    fitted = normal_scores - (centred - fit.fitted(centred))[:, 0]
    n_rows = np.maximum(fit.sizes.sum(axis=1, keepdims=True), 1)
    # Ties shrink the normal scores, and their fit with them. Dividing undoes that.
    variances = (normal_scores**2).sum(axis=1, keepdims=True) / n_rows
    means = fitted / np.maximum(variances, 1e-300)
    explained = (means**2).sum(axis=1, keepdims=True) / n_rows
    means *= np.sqrt(_MOST_EXPLAINED / np.maximum(explained, _MOST_EXPLAINED))
    deviations = np.sqrt(1.0 - np.minimum(explained, _MOST_EXPLAINED))
    return _intervals(low, high, means, deviations)


def beside_any_fit(
    low: np.ndarray, high: np.ndarray, normal_scores: np.ndarray, fitted: np.ndarray
) -> Intervals:
    """The same for one complete column, and a fit that need not be least squares."""
    variance = max(normal_scores.var(), 1e-300)
    share_left = max((normal_scores - fitted).var() / variance, 1.0 - _MOST_EXPLAINED)
    return _intervals(low, high, fitted / variance, np.sqrt(share_left))


def _intervals(
    low: np.ndarray, high: np.ndarray, means: np.ndarray, deviations: np.ndarray
) -> Intervals:
    under, over = (
        _normal_cdf(gaps / deviations) for gaps in (low - means, means - high)
    )
    return Intervals(under - over, np.maximum(1.0 - (under + over), 0.0))


def _normal_cdf(values: np.ndarray) -> np.ndarray:
    """A sparse column's zeros mostly begin at minus infinity, which needs no call."""
    is_finite = values > -np.inf
    if 2 * np.count_nonzero(is_finite) > values.size:
        return ndtr(values)
    chances = np.zeros(values.shape)
    chances[is_finite] = ndtr(values[is_finite])
    return chances

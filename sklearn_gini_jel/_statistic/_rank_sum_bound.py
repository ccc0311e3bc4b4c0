"""A guard for the far tail: Chernoff's bound on each class's rank sum.

Among many classes, a tiny one that lies wholly apart barely moves W. Its rank sum shows
how rare that is. docs/null.md derives the bound.
"""

import math

import numpy as np
from scipy.special import spence

from ._limit_law import TINY
from ._log_choose import log_choose

_COST = 10  # By the union bound, the guard adds 1/_COST to the false-positive rate.
_GRID = np.linspace(-1.0, 1.0, 9)


def guarded(pvalues: np.ndarray, sizes: np.ndarray, wins: np.ndarray) -> np.ndarray:
    """Lower the p-values to what the most extreme class allows.

    For each column and class, `wins` are the pairs in which its row is above another
    class's, with ties counting half. A class that is left out has the size 0.
    """
    n_classes = np.count_nonzero(sizes, axis=1)
    n_rows = sizes.sum(axis=1, keepdims=True)
    costs = np.log(_COST * np.where(n_classes > 2, 2.0 * n_classes, 2.0))
    needed = np.log(pvalues) - costs
    # The log bound is at least -leads**2 times n times the entropy of the class's
    # share, and log(e / share) bounds that for each row. Few classes pass this.
    n_pairs = sizes * (n_rows - sizes)
    leads = np.abs(2.0 * wins - n_pairs) / np.maximum(n_pairs, 1)
    fewer = np.maximum(np.minimum(sizes, n_rows - sizes), 1)
    reach = leads**2 * fewer * (1.0 + np.log(np.maximum(n_rows, 1) / fewer))
    columns, classes = np.nonzero(
        (-reach < needed[:, None]) & (pvalues > TINY)[:, None]
    )
    if not len(columns):
        return pvalues
    logs = log_bounds(
        n_rows[columns, 0], fewer[columns, classes], leads[columns, classes]
    )
    pvalues = pvalues.copy()
    np.minimum.at(pvalues, columns, np.maximum(np.exp(logs + costs[columns]), TINY))
    return pvalues


def log_bounds(n_rows: np.ndarray, sizes: np.ndarray, leads: np.ndarray) -> np.ndarray:
    """Bound the log chance that a class of random rows has an AUC of (1 + lead)/2."""
    n, k, lead = (each[:, np.newaxis] * 1.0 for each in (n_rows, sizes, leads))
    share = k / n
    mean_rank = 0.5 + 0.5 * lead * (1.0 - share)

    def exponents(t: np.ndarray) -> np.ndarray:
        # The best offset v has a closed form. `top` is t + v.
        top = share * t + np.log(np.expm1(-share * t) / np.expm1((share - 1.0) * t))
        integral = (_softplus_integral(top) - _softplus_integral(top - t)) / t
        return n * integral + k * (t * (1.0 - mean_rank) - top)

    # Any t gives a bound, so three narrowing grids need only come near the best.
    slack = 1.0 - lead**2 + 1e-8 / n**2
    guess = 6.0 * lead / np.sqrt(slack * (1.0 - lead**2 * (1.0 - 2.0 * share) ** 2))
    centre = np.log(guess + 1e-3)
    least = np.empty(0)
    for radius in 2.4, 0.6, 0.15:
        logs = centre + radius * _GRID
        found = exponents(np.exp(logs))
        centre = np.take_along_axis(logs, found.argmin(axis=1, keepdims=True), axis=1)
        least = found.min(axis=1)
    return np.minimum(np.maximum(least, 0.0) - log_choose(n, k)[:, 0], 0.0)


def _softplus_integral(x: np.ndarray) -> np.ndarray:
    """The integral of log(1 + exp(u)) up to x, which is a dilogarithm."""
    lower = -spence(1.0 + np.exp(-np.abs(x)))
    return np.where(x > 0.0, math.pi**2 / 6.0 + 0.5 * x * x - lower, lower)

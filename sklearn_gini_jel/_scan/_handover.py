"""Lets the JEL's p-value fade into the saddlepoint test's, from 0.01 to 0.001.

Far out, the JEL is the weaker test if the signal lies in a small class, and the
costlier one. docs/null.md gives the reasons for each step.
"""

import math

import numpy as np

from .._null._curve import RESOLUTION
from .._runtime._compile import kernel
from .._statistic._results import Route

_FADE_BEGINS = 0.01
# Only a column whose estimate has a normal deviate over this gets the second test. That
# is about 2% of noise, and nearly all the columns that it would put well under 0.01.
_PROMISING_DEVIATE = 2.0
_PROMISING_STATISTIC = 1.5  # So does one with a large W, whatever its estimate.
# By the union bound, the limit law then adds a hundredth to the false-positive rate.
_LIMIT_LAW_COST = 100
_LEAST_BY_LIMIT_LAW = 1e-8


@kernel
def is_promising(
    estimate: float, statistic: float, level_sizes: np.ndarray, n_rows: int, df: int
) -> bool:
    """Whether the saddlepoint test could give a column under 0.01.

    In units of its first eigenvalue, the estimate is nearly a centred chi-square.
    """
    if statistic > _PROMISING_STATISTIC:
        return True
    if estimate <= 0.0:
        return False
    cubes = 0.0
    for size in level_sizes:
        cubes += float(size) * size * size
    eigenvalue = (1.0 - cubes / n_rows / n_rows / n_rows) / (math.pi * math.pi)
    # This is Wilson and Hilferty's quantile of the chi-square.
    variance = 2.0 / (9.0 * df)
    root = 1.0 - variance + _PROMISING_DEVIATE * math.sqrt(variance)
    return n_rows * estimate / eigenvalue > df * (root * root * root - 1.0)


def saddlepoint_weights(of_saddlepoint: np.ndarray) -> np.ndarray:
    """From 0, where the JEL alone counts, to 1, where it need not be found."""
    weights: np.ndarray = np.log10(_FADE_BEGINS / of_saddlepoint).clip(0.0, 1.0)
    return weights


def handed_over(
    of_jel: np.ndarray, routes: np.ndarray, of_saddlepoint: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The p-values and their routes, from those of the JEL alone."""
    weights = saddlepoint_weights(of_saddlepoint)
    pvalues = (
        np.maximum(of_jel, RESOLUTION) ** (1.0 - weights) * of_saddlepoint**weights
    )
    # Four scores cannot see classes that take turns many times, but the JEL can.
    by_limit_law = np.maximum(_LIMIT_LAW_COST * of_jel, _LEAST_BY_LIMIT_LAW)
    is_missed = by_limit_law < pvalues
    routes = np.select(
        [is_missed | (weights == 0.0), weights == 1.0],
        [routes, Route.SADDLEPOINT],
        Route.BLEND,
    )
    return np.where(is_missed, by_limit_law, pvalues), routes

"""The limit law of W, for any number of classes.

W tends to max(A, 0)^2 / (4B), where A = sum(l_j (Q_j - df)), B = sum(l_j^2 Q_j), and
the Q_j are independent chi-squares on df = classes - 1. The weighting sets the l_j.
"""

from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import chdtr, chdtrc, chdtri
from scipy.stats import qmc

_ORDERS = np.arange(1.0, 501.0)  # Later terms add under 1e-7 to sum(l_j^2).
_EIGENVALUES = {"uniform": 1.0 / _ORDERS**2, "tails": 2.0 / (_ORDERS * (_ORDERS + 1.0))}
_LOG2_POINTS = 12
# Far out, a large Q_2 or Q_3 matters. Drawing its tail probability as u**power
# visits those values, and a weight undoes the distortion.
_WIDENING_POWERS = np.array([7.0, 2.0, 1.0, 1.0])
# Every tail is below 1e-8 at the last root.
_ROOTS = np.linspace(0.0, 4.2, 29)
_FINE_ROOTS = np.linspace(0.0, _ROOTS[-1], 1025)


def limit_tail(statistics: np.ndarray, n_classes: int, weighting: str) -> np.ndarray:
    """Return P(W >= statistic) for positive statistics; accurate down to 1e-8."""
    return np.exp(
        np.interp(np.sqrt(statistics), _FINE_ROOTS, _log_tails(n_classes, weighting))
    )


@lru_cache(maxsize=256)
def _log_tails(n_classes: int, weighting: str) -> np.ndarray:
    """Average the exact probability for Q_1 over quasi-random values of the rest."""
    df = n_classes - 1
    other_a, other_b, weights = _other_terms(df, _EIGENVALUES[weighting])
    # W >= w means that A = Q_1 + offset lies outside the roots of a quadratic,
    # and is positive.
    w = _ROOTS[:, np.newaxis] ** 2
    offset = other_a - df
    half_gap = 2.0 * np.sqrt(np.maximum(w * (w + other_b - offset), 0.0))
    tails = chdtrc(df, np.maximum(2.0 * w + half_gap - offset, 0.0))
    tails += chdtr(df, np.maximum(2.0 * w - half_gap - offset, 0.0)) * (offset > 0.0)
    return PchipInterpolator(_ROOTS, np.log(tails @ weights))(_FINE_ROOTS)


def _other_terms(
    df: int, spectrum: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the terms of A and B beyond Q_1 at each point, and its weight."""
    sobol = qmc.Sobol(len(_WIDENING_POWERS), scramble=False, seed=0)
    points = sobol.random_base2(_LOG2_POINTS) + 0.5 ** (_LOG2_POINTS + 1)
    weights = np.prod(_WIDENING_POWERS * points ** (_WIDENING_POWERS - 1.0), axis=1)
    probabilities = points**_WIDENING_POWERS

    # One scaled chi-square with the right variance and skewness stands for all
    # the terms after the last one drawn.
    drawn, rest = np.split(spectrum[1:], [len(_WIDENING_POWERS) - 1])
    squares, cubes = np.sum(rest**2), np.sum(rest**3)
    eigenvalues = np.append(drawn, cubes / squares)
    dfs = df * np.append(np.ones(len(drawn)), squares**3 / cubes**2)
    centred = chdtri(dfs, probabilities) - dfs
    other_b = centred @ eigenvalues**2 + df * np.sum(spectrum[1:] ** 2)
    return centred @ eigenvalues, other_b, weights / weights.sum()

"""The limit law of W, for any number of classes and with no floor.

W tends to max(A, 0)^2 / (4B), where A = sum(l_j (Q_j - df)), B = sum(l_j^2 Q_j), and
the Q_j are independent chi-squares on df = classes - 1. Here l_1 = 1. With that term
alone the tail is a chi-square's. The others multiply it by a factor that changes
slowly with W and df, so the factor is tabulated and shared.
"""

from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import chdtr, chdtrc, chdtri, ndtr, ndtri

_ORDERS = np.arange(1.0, 501.0)  # Later terms add under 1e-7 to B.
EIGENVALUES = {"uniform": 1 / _ORDERS**2, "tails": 2 / (_ORDERS * (_ORDERS + 1))}
TINY = np.finfo(float).tiny

# Korobov's lattice with the least P2 error.
_N_POINTS = 4096
_GENERATOR = 1573
# Far out, a large Q_2 or Q_3 matters. Drawing its tail probability as u**power
# visits those values, and a weight undoes the distortion.
_WIDENING_POWERS = np.array([7.0, 2.0, 1.0, 1.0])
_ROOTS = np.linspace(0.0, 4.2, 15)  # Of W. Past the last, the factor stays as it is.
_FINE_ROOTS = np.linspace(0.0, _ROOTS[-1], 1025)
_N_KNOTS = 512


def limit_tail(
    statistics: np.ndarray,
    dfs: np.ndarray,
    weighting: str,
    n_terms: int = len(_ORDERS),
    leading: tuple[float, float] | None = None,
) -> np.ndarray:
    """P(W* >= W). `leading` replaces l_2 and l_3, and later terms scale with l_3."""
    return weighted_tail(statistics, dfs, _later_weights(weighting, n_terms, leading))


@lru_cache(maxsize=256)
def _later_weights(
    weighting: str, n_terms: int, leading: tuple[float, float] | None
) -> tuple[float, ...]:
    later = EIGENVALUES[weighting][1:n_terms]
    if leading is not None:
        later = np.append(leading[0], leading[1] * later[1:] / later[1])
    return tuple(later.tolist())


def weighted_tail(
    statistics: np.ndarray, dfs: np.ndarray, later: tuple[float, ...]
) -> np.ndarray:
    """P(W* >= W), where `later` holds l_2 and at least two more, in falling order."""
    pvalues = np.ones(statistics.shape)
    is_positive = statistics > 0.0
    roots = np.sqrt(statistics[is_positive])
    dfs = dfs[is_positive]
    step = 2 ** np.maximum(np.frexp(dfs)[1] - 3, 0)
    shared_dfs = (dfs + step // 2) // step * step
    log_factors = np.empty(len(dfs))
    for df in np.unique(shared_dfs).tolist():
        table = _log_factors(df, later)
        alike = shared_dfs == df
        log_factors[alike] = np.interp(roots[alike], _FINE_ROOTS, table)
    tails = _one_term_tail(roots, dfs) * np.exp(log_factors)
    pvalues[is_positive] = np.maximum(tails, TINY)
    return pvalues


def _one_term_tail(roots: np.ndarray, df: np.ndarray | int) -> np.ndarray:
    deviates = roots + np.sqrt(roots**2 + df)
    # Two classes are the usual case, and for them the normal tail is far quicker.
    tails = 2.0 * ndtr(-deviates)
    return chdtrc(df, deviates**2, out=tails, where=np.greater(df, 1))


@lru_cache(maxsize=1024)
def _log_factors(df: int, later_weights: tuple[float, ...]) -> np.ndarray:
    """Average the exact probability for Q_1 over quasi-random values of the rest."""
    later = np.array(later_weights)
    # One scaled chi-square with the right variance and skewness stands for all the
    # terms after the last one drawn.
    drawn, rest = np.split(later, [len(_WIDENING_POWERS) - 1])
    squares = np.sum(rest**2)
    cubes = np.sum(rest**3)
    scales = np.append(drawn, cubes and cubes / squares)
    centred, weights = _centred_chi_squares(df, squares**3 / cubes**2 if cubes else 1)
    offset = centred @ scales - df
    other_b = centred @ scales**2 + df * np.sum(later**2)

    # W >= w means that A = Q_1 + offset lies outside the roots of a quadratic,
    # and is positive.
    w = _ROOTS[:, np.newaxis] ** 2
    half_gap = 2.0 * np.sqrt(np.maximum(w * (w + other_b - offset), 0.0))
    upper = np.sqrt(np.maximum(2.0 * w + half_gap - offset, 0.0))
    # The chi-square tail is slow, so it is found at a few knots and interpolated.
    knots = np.linspace(upper.min(), upper.max(), 4 * _N_KNOTS)
    log_knots = np.log(np.maximum(chdtrc(df, knots**2), TINY))
    place = (upper - knots[0]) / (knots[1] - knots[0])
    index = np.minimum(place.astype(np.intp), len(knots) - 2)
    tails = np.exp(log_knots[index] + (place - index) * np.diff(log_knots)[index])
    lower = 2.0 * w - half_gap - offset
    has_lower = (lower > 0.0) & (offset > 0.0)
    tails[has_lower] += chdtr(df, lower[has_lower])
    factors = tails @ weights / _one_term_tail(_ROOTS, df)
    return CubicSpline(_ROOTS, np.log(factors))(_FINE_ROOTS)


@lru_cache(maxsize=16)
def _centred_chi_squares(df: int, last_factor: float) -> tuple[np.ndarray, np.ndarray]:
    """Each point's Q_j - df from j = 2 on, and its weight."""
    steps = _GENERATOR ** np.arange(len(_WIDENING_POWERS))
    points = (np.outer(np.arange(_N_POINTS), steps) % _N_POINTS + 0.5) / _N_POINTS
    weights = np.prod(_WIDENING_POWERS * points ** (_WIDENING_POWERS - 1.0), axis=1)
    centred = ndtri(points**_WIDENING_POWERS)
    # The cube root of a chi-square is nearly linear in the normal quantile.
    for column, own_df in zip(centred.T, (df, df, df, df * last_factor), strict=True):
        knots = np.linspace(column.min(), column.max(), _N_KNOTS // 2)
        cube_roots = np.cbrt(chdtri(own_df, ndtr(knots)))
        column[:] = np.interp(column, knots, cube_roots) ** 3 - own_df
    return centred, weights / weights.sum()

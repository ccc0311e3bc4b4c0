"""The limit law of W, for any number of classes.

W tends to max(A, 0)^2 / (4B), where A = sum(l_j (Q_j - df)), B = sum(l_j^2 Q_j), and
the Q_j are independent chi-squares on df = classes - 1. Here l_1 = 1. The weighting
sets how the later l_j fall, and the ties of a column may set l_2 and l_3.
"""

from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import chdtr, chdtrc, chdtri
from scipy.stats import qmc

from .._tabulate._margins import Margins, Ties
from ._design import has_bulk

_ORDERS = np.arange(3.0, 501.0)  # Later terms add under 1e-7 to B.
_OVER_THIRD = {"uniform": 9 / _ORDERS**2, "tails": 12 / (_ORDERS * (_ORDERS + 1))}
_LOG2_POINTS = 12
# Far out, a large Q_2 or Q_3 matters. Drawing its tail probability as u**power
# visits those values, and a weight undoes the distortion.
_WIDENING_POWERS = np.array([7.0, 2.0, 1.0, 1.0])
# Every tail is below 1e-8 at the last root.
_ROOTS = np.linspace(0.0, 4.2, 29)
_FINE_ROOTS = np.linspace(0.0, _ROOTS[-1], 1025)


def limit_pvalues(
    statistics: np.ndarray, margins: Margins, columns: np.ndarray, weighting: str
) -> np.ndarray:
    """Return the p-values of these columns; accurate down to 1e-8."""
    class_sizes = margins.class_sizes[columns]
    n_classes = np.count_nonzero(class_sizes, axis=1)
    # The law hardly changes among many classes, of which missing rows drop a few.
    unit = 2 ** np.maximum(np.frexp(n_classes)[1] - 5, 0)
    n_classes = n_classes // unit * unit
    leading = np.tile([1 / 4, 1 / 9], (len(columns), 1))
    if weighting == "tails":
        leading = _tail_eigenvalues(margins.ties[columns], class_sizes.sum(axis=1))

    roots, pvalues = np.sqrt(statistics[columns]), np.empty(len(columns))
    laws = np.column_stack([n_classes - 1, leading])
    for law in set(map(tuple, laws.tolist())):
        alike, log_tails = (laws == law).all(axis=1), _log_tails(weighting, *law)
        pvalues[alike] = np.exp(np.interp(roots[alike], _FINE_ROOTS, log_tails))
    return pvalues


def _tail_eigenvalues(ties: np.ndarray, n_rows: np.ndarray) -> np.ndarray:
    """l_2 and l_3 of the tail weighting, rounded: 1/3 and 1/6 without ties.

    Both are 0 for a binary column. l_2 nears 1 if a large level parts the two ends.
    """
    leading = np.tile([1 / 3, 1 / 6], (len(ties), 1))
    tied = has_bulk(ties[:, 0], n_rows)
    own = Ties(*(ties[tied] / n_rows[tied, np.newaxis]).T)

    def cuts(side: float, end: float, inner: float) -> np.ndarray:
        untied = np.outer(side - inner, [0, 1 / 27, 1 / 9, 1 / 3, 2 / 3, 1])
        return np.column_stack([np.maximum(untied.T, end).T, side])

    low = cuts(own.below, own.low_end, own.low_inner)
    high = 1 - cuts(1 - own.bulk - own.below, own.high_end, own.high_inner)
    edges = np.pad(
        np.hstack([low, high[:, ::-1]]), [(0, 0), (1, 1)], constant_values=(0, 1)
    )
    ranks = np.clip((edges[:, 1:] + edges[:, :-1]) / 2, 1e-12, 1 - 1e-12)
    roots = np.sqrt(np.abs(np.diff(np.log(ranks / (1 - ranks)))))
    # The covariance of a Brownian bridge at the cuts, weighted by the scores' gaps.
    s, t = edges[:, 1:-1, np.newaxis], edges[:, np.newaxis, 1:-1]
    bridge = (np.minimum(s, t) - s * t) * roots[:, np.newaxis] * roots[..., np.newaxis]
    eigenvalues = np.linalg.eigvalsh(bridge)
    ratios = np.abs(eigenvalues[:, [-2, -3]] / eigenvalues[:, -1:])
    leading[tied] = np.rint(ratios * [9, 12]) / [9, 12]
    return leading


@lru_cache(maxsize=256)
def _log_tails(weighting: str, df: float, second: float, third: float) -> np.ndarray:
    """Average the exact probability for Q_1 over quasi-random values of the rest."""
    centred, weights, eigenvalues = _other_terms(weighting, df)
    eigenvalues = np.append(second, third * eigenvalues)
    other_a = centred @ eigenvalues
    mean_b = df * (second**2 + third**2 * np.sum(_OVER_THIRD[weighting] ** 2))
    other_b = centred @ eigenvalues**2 + mean_b
    # W >= w means that A = Q_1 + offset lies outside the roots of a quadratic,
    # and is positive.
    w = _ROOTS[:, np.newaxis] ** 2
    offset = other_a - df
    half_gap = 2.0 * np.sqrt(np.maximum(w * (w + other_b - offset), 0.0))
    upper = np.sqrt(np.maximum(2.0 * w + half_gap - offset, 0.0))
    knots = np.linspace(0.0, upper.max(), 4096)  # Far quicker than a call for each.
    log_knots = np.log(np.maximum(chdtrc(df, knots**2), 1e-300))
    tails = np.exp(np.interp(upper, knots, log_knots))
    lower = np.maximum(2.0 * w - half_gap - offset, 0.0)
    tails[:, offset > 0.0] += chdtr(df, lower[:, offset > 0.0])
    return PchipInterpolator(_ROOTS, np.log(tails @ weights))(_FINE_ROOTS)


@lru_cache(maxsize=16)
def _other_terms(
    weighting: str, df: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each point's Q_j - df from j = 2 on and its weight, and l_j / l_3."""
    sobol = qmc.Sobol(len(_WIDENING_POWERS), scramble=False, seed=0)
    points = sobol.random_base2(_LOG2_POINTS) + 0.5 ** (_LOG2_POINTS + 1)
    weights = np.prod(_WIDENING_POWERS * points ** (_WIDENING_POWERS - 1.0), axis=1)
    probabilities = points**_WIDENING_POWERS

    # One scaled chi-square with the right variance and skewness stands for all
    # the terms after the last one drawn.
    drawn, rest = np.split(_OVER_THIRD[weighting], [len(_WIDENING_POWERS) - 2])
    squares, cubes = np.sum(rest**2), np.sum(rest**3)
    dfs = df * np.append(np.ones(1 + len(drawn)), squares**3 / cubes**2)
    centred = chdtri(dfs, probabilities) - dfs
    return centred, weights / weights.sum(), np.append(drawn, cubes / squares)

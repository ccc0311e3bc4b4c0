"""Which limit law a column has: the weighting and its ties set the eigenvalues."""

import numpy as np
from scipy.special import chdtrc, chdtri

from .._statistic._limit_law import TINY, limit_tail
from .._tabulate._margins import Ties
from ._traits import Traits

_LEAST_TRUSTED = 1e-8  # The limit law has been measured only so far out.
# Past this W, the chi-square tail was found to bound the exact one, unless one class
# has nine tenths of the rows. That is measured by enumeration, and not proven.
_HUGE_STATISTIC = float(chdtri(1, _LEAST_TRUSTED))


def limit_pvalues(
    statistics: np.ndarray, traits: Traits, ties: np.ndarray, weighting: str
) -> np.ndarray:
    pvalues = limit_tails(statistics, traits, ties, weighting)
    is_huge = (statistics > _HUGE_STATISTIC) & ~traits.has_dominant_class
    pvalues = np.maximum(pvalues, _LEAST_TRUSTED)
    pvalues[is_huge] = np.maximum(chdtrc(1, statistics[is_huge]), TINY)
    return pvalues


def limit_tails(
    statistics: np.ndarray, traits: Traits, ties: np.ndarray, weighting: str
) -> np.ndarray:
    dfs = traits.n_classes - 1
    if weighting != "tails":
        return limit_tail(statistics, dfs, weighting)
    leading = _tail_eigenvalues(ties, traits)
    pvalues = np.empty(len(dfs))
    for law in set(map(tuple, leading.tolist())):
        alike = (leading == law).all(axis=1)
        pvalues[alike] = limit_tail(statistics[alike], dfs[alike], "tails", leading=law)
    return pvalues


def _tail_eigenvalues(ties: np.ndarray, traits: Traits) -> np.ndarray:
    """l_2 and l_3 of the tail weighting, rounded: 1/3 and 1/6 without ties.

    Both are 0 for a binary column. l_2 nears 1 if a large level parts the two ends.
    """
    leading = np.tile([1 / 3, 1 / 6], (len(ties), 1))
    tied = traits.has_mode
    n_rows = traits.n_rows
    own = Ties(*(ties[tied] / n_rows[tied, np.newaxis]).T)

    def cuts(side: float, end: float, inner: float) -> np.ndarray:
        untied = np.outer(side - inner, [0, 1 / 27, 1 / 9, 1 / 3, 2 / 3, 1])
        return np.column_stack([np.maximum(untied.T, end).T, side])

    low = cuts(own.below, own.low_end, own.low_inner)
    high = 1 - cuts(1 - own.mode - own.below, own.high_end, own.high_inner)
    edges = np.pad(
        np.hstack([low, high[:, ::-1]]), [(0, 0), (1, 1)], constant_values=(0, 1)
    )
    ranks = np.clip((edges[:, 1:] + edges[:, :-1]) / 2, 1e-12, 1 - 1e-12)
    roots = np.sqrt(np.abs(np.diff(np.log(ranks / (1 - ranks)))))
    # The covariance of a Brownian bridge at the cuts, weighted by the scores' gaps.
    s = edges[:, 1:-1, np.newaxis]
    t = edges[:, np.newaxis, 1:-1]
    bridge = (np.minimum(s, t) - s * t) * roots[:, np.newaxis] * roots[..., np.newaxis]
    eigenvalues = np.linalg.eigvalsh(bridge)
    ratios = np.abs(eigenvalues[:, [-2, -3]] / eigenvalues[:, -1:])
    leading[tied] = np.rint(ratios * [9, 12]) / [9, 12]
    return leading

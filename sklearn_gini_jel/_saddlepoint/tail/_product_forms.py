"""What the statistics for targets with scores share: T is a weighted sum of squares."""

import numpy as np

from ..._statistic._limit_law import TINY, weighted_tail
from ._forms import Forms
from ._ratio import statistic_of

_LEAST_WEIGHT = 2.0**-7  # Smaller ones change the limit law by under 1%.


class ProductForms(Forms):
    """`weights` and the standardised `deviates` are columns x terms x target scores.

    Along the `alike` axes, such as a category's terms, all weights are equal or 0.
    """

    def __init__(
        self, weights: np.ndarray, deviates: np.ndarray, alike: tuple[int, ...]
    ) -> None:
        largest = np.maximum(weights.max(axis=(1, 2), keepdims=True), TINY)
        self._weights = (weights := weights / largest)
        self._deviates = deviates
        self.totals, self.means, self.variances = _moments(weights, deviates)
        # Terms that weigh alike form one chi-square.
        self._lambdas = weights.max(axis=alike).reshape(len(weights), -1)
        counts = np.sum(weights > 0.0, axis=alike).reshape(len(weights), -1)
        self.dfs = np.maximum(counts.max(axis=1), 1)

    def limits(self, statistics: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """The weights are rounded, so that columns share the law's tables."""
        pvalues = np.ones(len(statistics))
        columns = np.flatnonzero(statistics > 0.0)
        later = np.pad(-np.sort(-self._lambdas[columns]), ((0, 0), (0, 4)))[:, 1:]
        leading = _rounded(later[:, :3], 2)
        rest = later[:, 3:]
        # Equal terms with the same variance and skewness stand for the rest.
        squares = (rest**2).sum(axis=1)
        scales = _rounded((rest**3).sum(axis=1) / np.maximum(squares, TINY), 1)
        counts = np.ceil(_rounded(squares / np.where(scales, scales**2, np.inf), 1))
        keys = np.column_stack([leading, scales, counts])
        kinds, members = np.unique(keys, axis=0, return_inverse=True)
        for index, (*first, scale, count) in enumerate(kinds.tolist()):
            own = columns[members.ravel() == index]
            weights = (*first, *[scale] * int(count))
            pvalues[own] = weighted_tail(statistics[own], self.dfs[own], weights)
        return pvalues


def undiscounted(weights: np.ndarray, deviates: np.ndarray) -> np.ndarray:
    """W of other deviates, such as a relabelling gives."""
    statistics: np.ndarray = statistic_of(*_moments(weights, deviates))
    return statistics


def _moments(weights: np.ndarray, deviates: np.ndarray) -> list[np.ndarray]:
    """T, its null mean and B."""
    terms = weights * deviates**2
    return [each.sum(axis=(-2, -1)) for each in (terms, weights, weights * terms)]


def _rounded(weights: np.ndarray, steps: int) -> np.ndarray:
    """To `steps` values in each doubling."""
    powers = np.rint(steps * np.log2(np.maximum(weights, TINY))) / steps
    return 2.0**powers * (weights >= _LEAST_WEIGHT)

"""What the last stage asks of a statistic, whatever the kind of target."""

from abc import ABC, abstractmethod

import numpy as np

from ..._statistic._limit_law import TINY
from ..arrays._sample import Standardised
from ._ratio import statistic_of


class Forms(ABC):
    """Weighted totals of quadratic forms, with an entry for each column."""

    dfs: np.ndarray  # Of the heaviest term.
    means: np.ndarray  # Of T, under the null.
    totals: np.ndarray  # T.
    variances: np.ndarray  # B, as if the terms were uncorrelated.
    trends: np.ndarray | float = np.nan  # Only a target with scores has them.
    is_chi_square = False  # T is, in the limit. Otherwise W has the limit law.

    def statistics(self, factors: np.ndarray) -> np.ndarray:
        """W with no discount."""
        return statistic_of(self.totals / factors, self.means, self.variances / factors)

    @abstractmethod
    def count_tables(self, most: float) -> tuple[np.ndarray, np.ndarray]:
        """Whether a column has at most `most` tables, and its own one's log chance."""

    @abstractmethod
    def discounts(self, is_wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The saddlepoint's f and B, at least for the wanted columns."""

    @abstractmethod
    def limits(self, statistics: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """The p-values of the limit law, for the discounted W and T."""

    @abstractmethod
    def listed(self, least: np.ndarray) -> np.ndarray:
        """The exact chance that W reaches `least`, where that is positive."""

    @abstractmethod
    def n_reaching(self, column: int, least: float, seed: int, n_draws: int) -> int:
        """How many random relabellings have a W of `least` or more."""

    def floors(
        self, log_chances: np.ndarray, pvalues: np.ndarray, is_wanted: np.ndarray
    ) -> np.ndarray:
        """No relabelling could give a smaller p-value."""
        return np.exp(np.minimum(log_chances, 0.0)) * is_wanted


def series_weights(lengths: np.ndarray, weighting: str) -> np.ndarray:
    """From the terms' squared lengths to their weights, of which the largest is 1."""
    orders = np.arange(1.0, lengths.shape[1] + 1)
    weights = lengths / (orders * (orders + (weighting == "tails")))
    return weights / np.maximum(weights.max(axis=1, keepdims=True), TINY)


def term_weights(terms: Standardised, weighting: str) -> np.ndarray:
    """A column's lambdas. The terms of a category all weigh alike."""
    if terms.is_category:
        return (terms.lengths > 0.0) * 1.0
    return series_weights(terms.lengths, weighting)


def unless_flat(variances: np.ndarray) -> np.ndarray:
    """Make those variances infinite that are only rounding, so their terms drop out."""
    least = np.maximum(1e-16 * variances.max(axis=(1, 2), keepdims=True), 1e-20)
    return np.where(variances > least, variances, np.inf)

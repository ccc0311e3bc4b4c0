"""What the last stage asks of a statistic, whatever the kind of target."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..._statistic._limit_law import TINY
from ._ratio import statistic_of

MOST_TABLES = 5_000
_MOST_TABLES_IF_ASKED = 1e7


class Settings(NamedTuple):
    """How p-values are found."""

    weighting: str
    most_tables: float = MOST_TABLES  # That are listed.
    n_resamples: float = 0  # If positive, these replace the saddlepoint.
    seed: int = 0
    is_category: bool = False  # Then all terms weigh alike.

    def with_resamples(self, n_resamples: float, seed: int) -> "Settings":
        """The test is exact if that takes no more tables than resamples."""
        most = min(n_resamples, _MOST_TABLES_IF_ASKED)
        return Settings(self.weighting, most, n_resamples, seed)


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


def term_weights(lengths: np.ndarray, settings: Settings) -> np.ndarray:
    """A column's lambdas."""
    if settings.is_category:
        return (lengths > 0.0) * 1.0
    return series_weights(lengths, settings.weighting)

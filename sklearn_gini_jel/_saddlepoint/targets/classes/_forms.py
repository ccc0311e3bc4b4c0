"""The statistic for classes: a quadratic form in the class sums, for each term."""

import numpy as np
from scipy.special import chdtrc

from ...._statistic._limit_law import limit_tail
from ...arrays._sample import Sample, Standardised
from ...tail._correlated_terms import moment_ratios
from ...tail._counting import count_tables, observed_chances
from ...tail._forms import Forms, term_weights
from ...tail._listing import MOST_LISTED_CLASSES, listed_pvalues
from ...tail._quadratic import find_terms
from ...tail._resampling import count_reaching
from ...tail._tilt import discounts


class ClassForms(Forms):
    def __init__(
        self,
        sample: Sample,
        standardised: Standardised,
        n_classes: int,
        weighting: str,
        is_ranked: np.ndarray,
    ) -> None:
        self._sample = sample
        self._scores = standardised.scores
        self._is_ranked = is_ranked
        self._n_classes = n_classes
        self._weighting = weighting
        self._terms = terms = find_terms(sample, standardised, n_classes)
        self._weights = weights = term_weights(standardised, weighting)
        self._n_hidden = standardised.n_hidden
        self.is_chi_square = standardised.is_category
        self.dfs = terms.dfs[np.arange(len(weights)), weights.argmax(axis=1)]
        self.means = (weights * terms.dfs).sum(axis=1) + self._n_hidden * self.dfs
        self.totals, self.variances = (
            (w * terms.quadratics).sum(axis=1) for w in (weights, weights**2)
        )

    def count_tables(self, most: float) -> tuple[np.ndarray, np.ndarray]:
        can_list = self._n_classes <= MOST_LISTED_CLASSES and not self._n_hidden
        return count_tables(self._sample, most * can_list)

    def discounts(self, is_wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sample = self._sample
        terms = self._terms
        directions = terms.solved * self._weights[..., np.newaxis]
        directions = directions[sample.share_columns(), :, sample.labels].T
        return discounts(
            sample,
            self._scores,
            terms.spreads,
            directions,
            self._n_classes,
            is_wanted,
            self._is_ranked,
        )

    def limits(self, statistics: np.ndarray, totals: np.ndarray) -> np.ndarray:
        if self.is_chi_square:
            return self._chi_square_tails(totals)
        return limit_tail(statistics, self.dfs, self._weighting, len(self._scores))

    def _chi_square_tails(self, totals: np.ndarray) -> np.ndarray:
        """By Pearson's shifted and scaled chi-square, which has three moments of T."""
        spreads, skews = ratios = np.ones((2, len(totals)))
        for column in np.flatnonzero(totals > self.means).tolist():
            ratios[:, column] = moment_ratios(self._sample, self._scores, column)
        means = np.maximum(self.means, 1)
        dfs = means / (spreads * skews**2)
        tails = chdtrc(dfs, np.maximum(dfs + (totals - means) / (spreads * skews), 0.0))
        return np.where(self.means > 0, tails, 1.0)

    def listed(self, least: np.ndarray) -> np.ndarray:
        own = self._sample, self._scores, self._terms.spreads, self._weights
        return listed_pvalues(*own, self.means, least, self._n_classes)

    def n_reaching(self, column: int, least: float, seed: int, n_draws: int) -> int:
        own = self._sample, self._scores, self._terms, column, self._weights[column]
        return count_reaching(*own, self.means[column], least, seed, n_draws)

    def floors(
        self, log_chances: np.ndarray, pvalues: np.ndarray, is_wanted: np.ndarray
    ) -> np.ndarray:
        return observed_chances(
            self._sample, log_chances, pvalues, is_wanted, self._n_classes
        )

"""The statistic for a target with scores, whose rows or units can be relabelled."""

from typing import NamedTuple

import numpy as np

from ...._runtime._compile import compiled, int64, span
from ...._runtime._interrupt import raise_if_cancelled
from ...._runtime._random import below, random_bits
from ...._tabulate._layout import MOST_BINS
from ...arrays._sample import Sample, Standardised
from ...tail._counting import count_tables
from ...tail._forms import series_weights, term_weights
from ...tail._listing import listed_for_scores
from ...tail._product_forms import ProductForms, undiscounted
from ...tail._ratio import TIE
from ...tail._tilt import discounts
from ._products import (
    by_column,
    products,
    relabelling_variances,
    stratum_squares,
    stratum_subgroups,
)
from ._table import Table

_PRODUCTS_PER_CALL = 200_000_000  # Short calls let Ctrl-C through.
# Continuous columns keep most of their power, and a rate at 0.001 rises by a quarter.
_MOST_CREDIT = 1.03


class Against(NamedTuple):
    """The target's side of some columns' tests."""

    table: Table
    bin_means: np.ndarray  # Target scores x flat subgroups.
    patterns: np.ndarray
    sums: np.ndarray  # S, as columns x terms x target scores.
    inflations: np.ndarray  # Of its variance, beyond that of relabelling.
    has_follow_up: bool


class ScoredForms(ProductForms):
    """S and V are exact. The tilt and the listing see the target in bins."""

    def __init__(
        self,
        sample: Sample,
        terms: Standardised,
        against: Against,
        weighting: str,
        is_ranked: np.ndarray,
    ) -> None:
        self._sample = sample
        self._scores = terms.scores
        self._is_ranked = is_ranked
        self._table = against.table
        sums = against.sums
        self._has_follow_up = against.has_follow_up
        self._share_scores = against.bin_means.take(sample.subgroups, axis=1)
        self._squares = squares = stratum_squares(sample, terms.scores)
        self._scales = relabelling_variances(sample, squares, against.table) ** -0.5
        lengths = against.table.lengths[against.patterns]
        weights = term_weights(terms, weighting)[..., np.newaxis]
        weights = weights * series_weights(lengths, weighting)[:, np.newaxis]
        super().__init__(
            weights * (self._scales > 0.0),
            sums * self._scales / np.sqrt(against.inflations),
            ((1,) if terms.is_category else ()),
        )
        if not terms.is_category:
            norms = np.sqrt(by_column(sample, squares[0]) * lengths[:, 0])
            self.trends = sums[:, 0, 0] / np.where(norms > 0.0, norms, np.nan)

    def count_tables(self, most: float) -> tuple[np.ndarray, np.ndarray]:
        return count_tables(self._sample, most)

    def discounts(self, is_wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sample = self._sample
        slopes = self._weights * self._deviates * self._scales
        shares, variances = discounts(
            sample,
            self._scores,
            self._squares * sample.sizes / (sample.sizes - 1.0),
            np.einsum("sjm,ms->js", slopes[sample.share_columns()], self._share_scores),
            MOST_BINS,
            is_wanted,
            self._is_ranked,
        )
        if self._has_follow_up:
            # If follow-up is tied to the column, relabelling can hardly match S. Its
            # tail then seems light, but that is no evidence.
            shares = np.minimum(shares, _MOST_CREDIT)
        return shares, np.maximum(variances, self.variances)

    def listed(self, least: np.ndarray) -> np.ndarray:
        """Bins may blur W, and then the lower of the two is the one to reach."""
        sample = self._sample
        sums = products(
            sample.share_columns().take(sample.cell_shares),
            len(least),
            sample.cell_ties.astype(np.int32),
            sample.cell_counts.astype(np.int32),
            self._scores,
            np.ascontiguousarray(self._share_scores.T),
            sample.cell_shares,
        )
        binned = undiscounted(self._weights, sums * self._scales)
        least = np.minimum(least, TIE * binned)
        tables = self._scores, self._share_scores, self._weights, self._scales
        pvalues = listed_for_scores(sample, *tables, self.means, least)
        return np.where(least > 0.0, pvalues, 1.0)

    def n_reaching(self, column: int, least: float, seed: int, n_draws: int) -> int:
        firsts, scores, vectors = self._units(column)
        stream = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        weights = self._weights[column]
        n_reaching = 0
        step = _PRODUCTS_PER_CALL // ((len(vectors) + 100) * weights.size) + 1
        for done in range(0, n_draws, step):
            raise_if_cancelled()
            sums = np.zeros((min(step, n_draws - done), *weights.shape))
            _draw(firsts, scores, vectors, stream, sums)
            found = undiscounted(weights, sums * self._scales[column])
            n_reaching += int(np.sum(found >= least))
        return n_reaching

    def _units(self, column: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where each stratum begins, and the units' scores of both kinds."""
        sample = self._sample
        table = self._table
        first, stop = sample.first_stratum[column : column + 2]
        ties = np.arange(sample.first_tie[first], sample.first_tie[stop])
        subgroups = stratum_subgroups(sample)[first:stop]
        pattern = subgroups[0] // table.sizes.shape[1]
        codes = table.strata.take(subgroups)
        sizes = sample.sizes[first:stop].astype(int)
        ties = np.repeat(ties, sample.counts[ties].astype(int))
        ties = ties[np.argsort(np.repeat(codes, sizes), kind="stable")]

        strata = table.strata[pattern]
        vectors = table.vectors[:, pattern]
        subgroups = np.lexsort((vectors[0].round(9), strata))
        subgroups = np.repeat(
            subgroups, (table.sizes[pattern] * np.isin(strata, codes))[subgroups]
        )
        return (
            np.append(0, sizes[np.argsort(codes)].cumsum()),
            np.ascontiguousarray(self._scores.T[ties]),
            np.ascontiguousarray(vectors.T[subgroups]),
        )


@compiled
def _draw(
    firsts: np.ndarray,
    scores: np.ndarray,
    vectors: np.ndarray,
    stream: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Shuffle the target's scores within the strata, once for each table of sums."""
    for draw in range(len(sums)):
        for stratum in range(len(firsts) - 1):
            for i in span(firsts, stratum):
                other = i + below(random_bits(stream), firsts[stratum + 1] - int64(i))
                for m in range(vectors.shape[1]):
                    vectors[i, m], vectors[other, m] = vectors[other, m], vectors[i, m]
                    for j in range(scores.shape[1]):
                        sums[draw, j, m] += scores[i, j] * vectors[i, m]

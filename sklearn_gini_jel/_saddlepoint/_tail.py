"""The last stage: from a sample's quadratic forms to W and its p-value."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._statistic._limit_law import TINY, limit_tail
from ._counting import count_tables, least_pvalues
from ._listing import MOST_LISTED_CLASSES, listed_pvalues
from ._quadratic import find_terms
from ._ratio import TIE, statistic_of
from ._resampling import count_reaching
from ._sample import Sample, Standardised
from ._tilt import discounts

MOST_TABLES = 5_000
_MOST_TABLES_IF_ASKED = 1e7


class Settings(NamedTuple):
    """How p-values are found."""

    weighting: str | None  # None weighs all terms alike, as for a category.
    most_tables: float = MOST_TABLES  # That are listed.
    n_resamples: float = 0  # If positive, these replace the saddlepoint.
    seed: int = 0

    def with_resamples(self, n_resamples: float, seed: int) -> "Settings":
        """The test is exact if that takes no more tables than resamples."""
        most = min(n_resamples, _MOST_TABLES_IF_ASKED)
        return Settings(self.weighting, most, n_resamples, seed)


class Verdicts(NamedTuple):
    """One entry for each column."""

    statistics: np.ndarray
    pvalues: np.ndarray
    excesses: np.ndarray  # T less its null mean.
    varies: np.ndarray


def judge(
    sample: Sample,
    standardised: Standardised,
    n_classes: int,
    settings: Settings,
    *,
    factors: np.ndarray,
    is_wanted: np.ndarray,
    is_ranked: np.ndarray,
    n_hidden_terms: int = 0,
) -> Verdicts:
    """`factors` divide T. Hidden terms have Q = 0 here, but count in the null law."""
    scores, weighting = standardised.scores, settings.weighting
    terms = find_terms(sample, standardised, n_classes)
    weights = _term_weights(standardised.lengths, weighting)
    dfs = terms.dfs[np.arange(len(weights)), weights.argmax(axis=1)]
    means = (weights * terms.dfs).sum(axis=1) + n_hidden_terms * dfs
    raw_totals = (weights * terms.quadratics).sum(axis=1)
    totals, variances = (
        raw_totals / factors,
        (weights**2 * terms.quadratics).sum(axis=1),
    )
    statistics = statistic_of(totals, means, variances / factors) * is_wanted

    most = settings.most_tables * (
        n_classes <= MOST_LISTED_CLASSES and not n_hidden_terms
    )
    is_listed, log_chances = count_tables(sample, most)
    is_listed &= statistics > 0.0
    is_open = (statistics > 0.0) & ~is_listed
    # Relabelling would not show that a factor under 1 is due, so it gets none.
    cautious = np.maximum(factors, 1.0)
    least = TIE * statistic_of(raw_totals / cautious, means, variances / cautious)
    is_exact = (statistics > 0.0) & (is_listed | (settings.n_resamples > 0))

    if is_open.any() and not settings.n_resamples:
        found = discounts(sample, scores, terms, weights, is_open, is_ranked)
        share, variance = (each[is_open] for each in found)
        total, mean, df = totals[is_open], means[is_open], dfs[is_open]
        # The other directions add their null mean, whatever this one's tail.
        n_others = mean if weighting is None else mean * (df - 1) / df
        share += (1.0 - share) * n_others / total
        variance = total if weighting is None else variance / factors[is_open]
        statistics[is_open] = statistic_of(share * total, mean, share * variance)
        totals[is_open] *= share
    if weighting is None:
        limits = np.where(means > 0, chdtrc(np.maximum(means, 1), totals), 1.0)
        limits = np.maximum(limits, TINY)
    else:
        limits = limit_tail(statistics, dfs, weighting, len(scores))

    pvalues = np.where(is_exact, 1.0, limits)
    if (is_due := is_listed & (least > 0.0)).any():
        pvalues[is_due] = listed_pvalues(
            sample, scores, terms.spreads, weights, means, least * is_due, n_classes
        )[is_due]
    for column in np.flatnonzero(is_open & is_exact).tolist():
        if math.isinf(settings.n_resamples):
            raise ValueError(
                "method has n_resamples=inf, but a column has too many permutations "
                "to list. Pass a finite n_resamples."
            )
        own = column, weights[column], means[column], least[column]
        draws = settings.seed, int(settings.n_resamples)
        n_reaching = count_reaching(sample, scores, terms, *own, *draws)
        pvalues[column] = (n_reaching + 1) / (settings.n_resamples + 1)
    pvalues = np.maximum(pvalues, TINY)
    floors = least_pvalues(sample, log_chances, pvalues, is_open, n_classes)
    pvalues = np.maximum(pvalues, floors)

    if not settings.n_resamples:
        # An exact p-value or a floor discounts W, so that W still compares with the W
        # of other columns, and stays in order within a design.
        is_raised = pvalues > limits
        statistics[is_raised] *= np.abs(
            np.log(pvalues[is_raised]) / np.log(limits[is_raised])
        )
    return Verdicts(statistics, pvalues, raw_totals - means, means > 0)


def _term_weights(lengths: np.ndarray, weighting: str | None) -> np.ndarray:
    """The lambdas, of which the largest is 1."""
    if weighting is None:
        return (lengths > 0.0) * 1.0
    orders = np.arange(1.0, lengths.shape[1] + 1)
    weights = lengths / (orders * (orders + (weighting == "tails")))
    return weights / np.maximum(weights.max(axis=1, keepdims=True), TINY)

"""The last stage: from a sample's quadratic forms to W and its p-value."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..._statistic._limit_law import TINY, limit_tail
from .._sample import Sample, Standardised
from ._counting import count_tables, observed_chances
from ._listing import MOST_LISTED_CLASSES, listed_pvalues
from ._quadratic import Terms, find_terms
from ._ratio import TIE, statistic_of
from ._resampling import count_reaching
from ._tilt import discounts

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


class Verdicts(NamedTuple):
    """One entry for each column."""

    statistics: np.ndarray
    pvalues: np.ndarray
    excesses: np.ndarray  # T less its null mean.
    varies: np.ndarray


class _Forms(NamedTuple):
    """A sample's quadratic forms, and their weighted totals for each column."""

    sample: Sample
    scores: np.ndarray
    terms: Terms
    weights: np.ndarray  # The lambdas: columns x terms.
    dfs: np.ndarray  # Of the heaviest term.
    means: np.ndarray  # Of T, under the null.
    totals: np.ndarray  # T.
    variances: np.ndarray  # B, as if the terms were uncorrelated.

    def statistics(self, factors: np.ndarray) -> np.ndarray:
        """W with no discount."""
        return statistic_of(self.totals / factors, self.means, self.variances / factors)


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
    forms = _forms(sample, standardised, n_classes, settings, n_hidden_terms)
    statistics = forms.statistics(factors) * is_wanted
    can_list = n_classes <= MOST_LISTED_CLASSES and not n_hidden_terms
    has_few, log_chances = count_tables(sample, settings.most_tables * can_list)
    is_listed, is_open = (statistics > 0.0) & has_few, (statistics > 0.0) & ~has_few

    totals = forms.totals / factors
    if is_open.any() and not settings.n_resamples:
        statistics[is_open], totals[is_open] = _discounted(
            forms, factors, is_open, is_ranked, settings.is_category
        )
    if settings.is_category:
        limits = np.where(
            forms.means > 0, chdtrc(np.maximum(forms.means, 1), totals), 1
        )
    else:
        limits = limit_tail(
            statistics, forms.dfs, settings.weighting, len(forms.scores)
        )

    pvalues = limits.copy()
    is_drawn = is_open & (settings.n_resamples > 0)
    if (is_counted := is_listed | is_drawn).any():
        found = _by_relabelling(forms, factors, is_listed, is_drawn, settings)
        pvalues[is_counted] = found[is_counted]
    pvalues, limits = np.maximum([pvalues, limits], TINY)
    floors = observed_chances(sample, log_chances, pvalues, is_open, n_classes)
    pvalues = np.maximum(pvalues, floors)

    if not settings.n_resamples:
        # An exact p-value or a floor discounts W, so that W still compares with the W
        # of other columns, and stays in order within a design.
        is_raised = pvalues > limits
        ratios = np.log(pvalues[is_raised]) / np.log(limits[is_raised])
        statistics[is_raised] *= np.abs(ratios)
    return Verdicts(statistics, pvalues, forms.totals - forms.means, forms.means > 0)


def _forms(
    sample: Sample,
    standardised: Standardised,
    n_classes: int,
    settings: Settings,
    n_hidden_terms: int,
) -> _Forms:
    terms = find_terms(sample, standardised, n_classes)
    weights = _term_weights(standardised.lengths, settings)
    dfs = terms.dfs[np.arange(len(weights)), weights.argmax(axis=1)]
    means = (weights * terms.dfs).sum(axis=1) + n_hidden_terms * dfs
    totals, variances = (
        (w * terms.quadratics).sum(axis=1) for w in (weights, weights**2)
    )
    return _Forms(
        sample, standardised.scores, terms, weights, dfs, means, totals, variances
    )


def _discounted(
    forms: _Forms,
    factors: np.ndarray,
    is_wanted: np.ndarray,
    is_ranked: np.ndarray,
    is_category: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """W and T of the wanted columns, after the saddlepoint's discount."""
    found = discounts(
        forms.sample, forms.scores, forms.terms, forms.weights, is_wanted, is_ranked
    )
    shares, variances, factors, dfs, means, totals = (
        each[is_wanted]
        for each in (*found, factors, forms.dfs, forms.means, forms.totals)
    )
    totals = totals / factors
    # Only one direction points at the data. The others add their null mean, whatever
    # that one's tail is.
    shares += (
        (1.0 - shares) * (means if is_category else means * (dfs - 1) / dfs) / totals
    )
    variances = totals if is_category else variances / factors
    return statistic_of(shares * totals, means, shares * variances), shares * totals


def _by_relabelling(
    forms: _Forms,
    factors: np.ndarray,
    is_listed: np.ndarray,
    is_drawn: np.ndarray,
    settings: Settings,
) -> np.ndarray:
    """The p-values of W with no discount, from all tables or from random ones."""
    sample, scores, terms = forms.sample, forms.scores, forms.terms
    weights, means = forms.weights, forms.means
    # Counting claims to be exact, so it takes no credit from a factor under 1.
    least = TIE * forms.statistics(np.maximum(factors, 1.0))
    pvalues = np.ones(len(least))
    if (is_due := is_listed & (least > 0.0)).any():
        n_classes = terms.sums.shape[2]
        pvalues[is_due] = listed_pvalues(
            sample, scores, terms.spreads, weights, means, least * is_due, n_classes
        )[is_due]
    for column in np.flatnonzero(is_drawn).tolist():
        if math.isinf(settings.n_resamples):
            raise ValueError(
                "method has n_resamples=inf, but a column has too many permutations "
                "to list. Pass a finite n_resamples."
            )
        own = column, weights[column], means[column], least[column]
        draws = settings.seed, int(settings.n_resamples)
        n_reaching = count_reaching(sample, scores, terms, *own, *draws)
        pvalues[column] = (n_reaching + 1) / (settings.n_resamples + 1)
    return pvalues


def _term_weights(lengths: np.ndarray, settings: Settings) -> np.ndarray:
    """The lambdas, of which the largest is 1."""
    if settings.is_category:
        return (lengths > 0.0) * 1.0
    orders = np.arange(1.0, lengths.shape[1] + 1)
    weights = lengths / (orders * (orders + (settings.weighting == "tails")))
    return weights / np.maximum(weights.max(axis=1, keepdims=True), TINY)

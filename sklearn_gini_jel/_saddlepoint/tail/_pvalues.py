"""The last stage: from a sample's quadratic forms to W and its p-value."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._statistic._limit_law import TINY
from ..._statistic._method import Null
from ._forms import Forms
from ._ratio import TIE, statistic_of


class Verdicts(NamedTuple):
    """Each column's W, and its p-value."""

    statistics: np.ndarray
    pvalues: np.ndarray

    def take(self, columns: np.ndarray) -> "Verdicts":
        return Verdicts(self.statistics[columns], self.pvalues[columns])

    def put(self, columns: np.ndarray, other: "Verdicts") -> None:
        self.statistics[columns] = other.statistics
        self.pvalues[columns] = other.pvalues

    def or_larger(self, other: "Verdicts") -> "Verdicts":
        """Whichever has the larger p-value. Within rounding, that is the other."""
        return self._or(other, other.pvalues >= self.pvalues * (1.0 - 1e-9))

    def or_smaller(self, other: "Verdicts") -> "Verdicts":
        return self._or(other, other.pvalues < self.pvalues)

    def raise_to(self, columns: np.ndarray, other: "Verdicts") -> None:
        """Those columns must pass the other test too."""
        self.put(columns, self.take(columns).or_larger(other))

    def divided_by(self, share: float | np.ndarray) -> "Verdicts":
        """For a test that has only this share of the level."""
        return self._replace(pvalues=np.minimum(self.pvalues / share, 1.0))

    def _or(self, other: "Verdicts", is_other: np.ndarray) -> "Verdicts":
        return Verdicts(*np.where(is_other, other, self))


def judge(
    forms: Forms, null: Null, factors: Any = 1.0, is_wanted: Any = True
) -> Verdicts:
    """`factors` divide T."""
    factors = factors * np.ones(len(forms.totals))
    statistics = forms.statistics(factors) * is_wanted
    has_few, log_chances = forms.count_tables(null.most_tables)
    is_listed = (statistics > 0.0) & has_few
    is_open = (statistics > 0.0) & ~has_few

    totals = forms.totals / factors
    if is_open.any() and not null.n_draws:
        statistics[is_open], totals[is_open] = _discounted(forms, factors, is_open)
    limits = forms.limits(statistics, totals)

    pvalues = limits.copy()
    is_drawn = is_open & (null.n_draws > 0)
    if (is_counted := is_listed | is_drawn).any():
        found = _by_relabelling(forms, factors, is_listed, is_drawn, null)
        pvalues[is_counted] = found[is_counted]
    pvalues, limits = np.maximum([pvalues, limits], TINY)
    floors = forms.floors(log_chances, pvalues, is_open)
    pvalues = np.maximum(pvalues, floors)

    if not null.n_draws:
        # An exact p-value or a floor discounts W, so that W still compares with the W
        # of other columns, and stays in order within a design.
        is_raised = pvalues > limits
        ratios = np.log(pvalues[is_raised]) / np.log(limits[is_raised])
        statistics[is_raised] *= np.abs(ratios)
    return Verdicts(statistics, pvalues)


def _discounted(
    forms: Forms, factors: np.ndarray, is_wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """W and T of the wanted columns, after the saddlepoint's discount."""
    found = forms.discounts(is_wanted)
    shares, variances, factors, dfs, means, totals = (
        each[is_wanted]
        for each in (*found, factors, forms.dfs, forms.means, forms.totals)
    )
    totals = totals / factors
    # Only one direction points at the data. The others add their null mean, whatever
    # that one's tail is.
    shares += (
        (1.0 - shares)
        * (means if forms.is_chi_square else means * (dfs - 1) / dfs)
        / totals
    )
    variances = totals if forms.is_chi_square else variances / factors
    return statistic_of(shares * totals, means, shares * variances), shares * totals


def _by_relabelling(
    forms: Forms,
    factors: np.ndarray,
    is_listed: np.ndarray,
    is_drawn: np.ndarray,
    null: Null,
) -> np.ndarray:
    """The p-values of W with no discount, from all tables or from random ones."""
    # Counting claims to be exact, so it takes no credit from a factor under 1.
    least = TIE * forms.statistics(np.maximum(factors, 1.0))
    pvalues = np.ones(len(least))
    if (is_due := is_listed & (least > 0.0)).any():
        pvalues[is_due] = forms.listed(least * is_due)[is_due]
    for column in np.flatnonzero(is_drawn).tolist():
        if math.isinf(null.n_draws):
            raise ValueError(
                "method has n_resamples=inf, but a column has too many permutations "
                "to list. Pass a finite n_resamples."
            )
        n_draws = int(null.n_draws)
        n_reaching = forms.n_reaching(column, least[column], null.seed, n_draws)
        pvalues[column] = (n_reaching + 1) / (n_draws + 1)
    return pvalues

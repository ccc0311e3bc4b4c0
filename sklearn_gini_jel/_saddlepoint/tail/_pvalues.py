"""The last stage: from a sample's quadratic forms to W and its p-value."""

import math
from typing import Any

import numpy as np

from ..._statistic._limit_law import TINY
from ..._statistic._method import Method
from ._forms import Forms
from ._ratio import TIE, statistic_of

# Each column lists its own tables, so these limit the wait.
_MOST_TABLES, _MOST_TABLES_IF_ASKED = 5_000, 1e7
_N_RESAMPLES = 9_999  # SciPy's default.


def n_resamples(method: Method) -> float:
    """How many random relabellings replace the saddlepoint; 0 if none do."""
    return (method.n_resamples or _N_RESAMPLES) if method.name == "permutation" else 0


def most_tables(method: Method) -> float:
    """A test is exact if listing its tables is quick, or no slower than resampling."""
    if method.name == "permutation":
        return min(n_resamples(method), _MOST_TABLES_IF_ASKED)
    return 0 if method.name == "asymptotic" else _MOST_TABLES


def judge(
    forms: Forms, method: Method, factors: Any = 1.0, is_wanted: Any = True
) -> np.ndarray:
    """Stack each column's W and p-value. `factors` divide T."""
    factors = factors * np.ones(len(forms.totals))
    statistics = forms.statistics(factors) * is_wanted
    has_few, log_chances = forms.count_tables(most_tables(method))
    is_listed, is_open = (statistics > 0.0) & has_few, (statistics > 0.0) & ~has_few

    totals = forms.totals / factors
    if is_open.any() and not n_resamples(method):
        statistics[is_open], totals[is_open] = _discounted(forms, factors, is_open)
    limits = forms.limits(statistics, totals)

    pvalues = limits.copy()
    is_drawn = is_open & (n_resamples(method) > 0)
    if (is_counted := is_listed | is_drawn).any():
        found = _by_relabelling(forms, factors, is_listed, is_drawn, method)
        pvalues[is_counted] = found[is_counted]
    pvalues, limits = np.maximum([pvalues, limits], TINY)
    floors = forms.floors(log_chances, pvalues, is_open)
    pvalues = np.maximum(pvalues, floors)

    if not n_resamples(method):
        # An exact p-value or a floor discounts W, so that W still compares with the W
        # of other columns, and stays in order within a design.
        is_raised = pvalues > limits
        ratios = np.log(pvalues[is_raised]) / np.log(limits[is_raised])
        statistics[is_raised] *= np.abs(ratios)
    return np.array([statistics, pvalues])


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
    method: Method,
) -> np.ndarray:
    """The p-values of W with no discount, from all tables or from random ones."""
    # Counting claims to be exact, so it takes no credit from a factor under 1.
    least = TIE * forms.statistics(np.maximum(factors, 1.0))
    pvalues = np.ones(len(least))
    if (is_due := is_listed & (least > 0.0)).any():
        pvalues[is_due] = forms.listed(least * is_due)[is_due]
    for column in np.flatnonzero(is_drawn).tolist():
        if math.isinf(n_resamples(method)):
            raise ValueError(
                "method has n_resamples=inf, but a column has too many permutations "
                "to list. Pass a finite n_resamples."
            )
        n_draws = int(n_resamples(method))
        n_reaching = forms.n_reaching(column, least[column], method.seed, n_draws)
        pvalues[column] = (n_reaching + 1) / (n_draws + 1)
    return pvalues

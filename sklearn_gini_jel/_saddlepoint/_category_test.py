"""Tests one unordered category."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._statistic._method import Method
from .._statistic._results import Results, Route
from .._tabulate._block import Entries
from ._design import RowDesign
from ._tests import route_of, run_tests
from .arrays._sample import Scored
from .scores._categories import POOLED, ordered_levels, principal_terms
from .tail._pairs import MOST_THIN_ROWS, pair_pvalue


class Category(NamedTuple):
    """A column in the rows that count for it. The code 0 holds the lone rows."""

    design: RowDesign
    rows: np.ndarray  # Their places in the table.
    own_rows: np.ndarray  # And in the design's layout.
    levels: np.ndarray
    pooled: np.ndarray  # With the levels that are too rare for a term as one.
    scored: Scored  # Of the pooled levels.
    n_hidden: int = 0


def judge_category(
    entries: Entries, category: Category, method: Method
) -> tuple[Results, np.ndarray, float]:
    """Return the test with no effect size, and what `ordered_levels` gives."""
    design, _, own_rows, levels, pooled, scored, n_hidden = category
    if not len(scored.scores):
        scored = scored._replace(scores=np.zeros((1, 0)))
    gathered = design.target.gather(scored, np.zeros(1, int))
    terms_of = partial(principal_terms, n_hidden=n_hidden)
    tested = run_tests(entries, gathered, design, method, terms_of)
    if not levels.any():
        return tested, levels, 1.0
    residuals = design.target_residuals(own_rows)
    counts = np.bincount(levels)[levels]
    is_thin = (
        (pooled == POOLED) & (levels > 0) & (counts > 1) & (counts <= MOST_THIN_ROWS)
    )
    if design.has_rows[0] and is_thin.any() and np.ptp(levels[is_thin]):
        clusters = design.clusters(own_rows)[is_thin]
        overall = residuals.T @ residuals / len(residuals)
        pvalue = pair_pvalue(levels[is_thin], residuals[is_thin], clusters, overall)
        if method.null.n_draws:
            pvalue = max(pvalue, 1.0 / (method.null.n_draws + 1))
        share = 1.0 if tested.route[0] == Route.CONSTANT else is_thin.mean()
        tested = _combined(tested, pvalue, share)
        tested.route[:] = route_of(method)
    return tested, *ordered_levels(levels, residuals)


def _combined(tested: Results, of_pairs: float, thin_share: float) -> Results:
    """By Bonferroni's rule, with most of the level where most of the rows are."""
    weight = thin_share**2
    of_terms = tested.pvalue[0] / (1.0 - weight) if weight < 1.0 else 1.0
    pvalue = min(of_terms, of_pairs / weight, 1.0)
    statistic = tested.statistic[0]
    if pvalue < min(of_terms, 1.0):  # W, for one term with that p-value.
        square = max(ndtri(pvalue / 2.0) ** 2, 1.0)
        statistic = (square - 1.0) ** 2 / (4.0 * square)
    return tested._replace(statistic=np.array([statistic]), pvalue=np.array([pvalue]))

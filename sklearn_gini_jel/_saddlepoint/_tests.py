"""Says which tests a layout needs, and reports the largest of their p-values.

Each test alone can be misled by something that another allows for. So a column is
significant only if all of its layout's tests agree.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._statistic._method import NO_PVALUES, Method
from .._statistic._results import Results, Route
from ._design import RowDesign
from ._row_products import RowScores, inflations_of, row_scores
from .arrays._sample import Sample, Standardised, standardise
from .layout._units import unit_scores
from .tail._pvalues import judge, n_resamples
from .targets._kind import Gathered

# Turns the centred scores of a sample into terms.
Standardiser = Callable[[Sample, np.ndarray], Standardised]


class _Evidence(NamedTuple):
    """Some columns' rows, as every test starts from them."""

    design: RowDesign
    rows: Gathered
    terms: Standardised
    terms_of: Standardiser
    method: Method

    @property
    def n_leading(self) -> int:
        """How many of the scores stand for the column in a design factor."""
        return len(self.rows.scored.scores) if self.terms.is_category else 1

    def row_scores(self, is_wanted: np.ndarray, order: np.ndarray) -> RowScores:
        design, rows, terms, _, method = self
        return row_scores(rows, terms, design, method.weighting, is_wanted, order)


# A test gives W and the p-value of the wanted columns, as the two rows of an array.
_Test = Callable[[_Evidence, np.ndarray], np.ndarray]


def _of_units(evidence: _Evidence, is_wanted: np.ndarray) -> np.ndarray:
    """Relabel whole units, which allows for rows that are alike within a group."""
    design, (scored, patterns, _, _), _, terms_of, method = evidence
    units = unit_scores(scored, design.units, patterns, is_wanted, evidence.n_leading)
    own = design.unit_target.gather(units, patterns)
    terms = terms_of(own.sample, own.scores)
    forms = design.unit_target.forms(own, terms, method.weighting)
    return judge(forms, method, design.unit_factors[patterns], is_wanted)[:, is_wanted]


def _of_signs(evidence: _Evidence, is_wanted: np.ndarray) -> np.ndarray:
    """Turn the signs of rows or groups, which allows for their unequal variances."""
    assert evidence.design.sign_clusters is not None
    order, firsts = evidence.design.sign_clusters
    scores = evidence.row_scores(is_wanted, order)
    inflations = inflations_of(evidence.design, order, firsts)
    return judge(scores.forms(scores.sums(firsts), inflations), evidence.method)


def _further_tests(design: RowDesign) -> list[tuple[_Test, np.ndarray]]:
    """The tests beside that of the rows, each with the patterns that need it."""
    every = np.ones(len(design.roles.sizes), bool)
    return [
        (_of_units, design.roles.flags.has_units),
        (_of_signs, every & (design.sign_clusters is not None)),
    ]


def _orthogonal_terms(sample: Sample, scores: np.ndarray) -> Standardised:
    return standardise(sample, scores, True)


def run_tests(
    rows: Gathered,
    design: RowDesign,
    method: Method,
    terms_of: Standardiser = _orthogonal_terms,
) -> Results:
    """The largest p-value, with its W. The effect sizes and row counts stay unset."""
    terms, patterns = terms_of(rows.sample, rows.scores), rows.patterns
    evidence, has_rows = (
        _Evidence(design, rows, terms, terms_of, method),
        design.has_rows[patterns],
    )
    # This relabels the rows; or turns groups' signs, if a scored target varies in them.
    first = design.target.forms(rows, terms, method.weighting)
    statistics, pvalues = found = np.outer([0.0, 1.0], np.ones(len(patterns)))
    if method.name != NO_PVALUES:
        leading = rows.scored._replace(scores=rows.scored.scores[: evidence.n_leading])
        found[:] = judge(first, method, design.row_factors(leading, patterns), has_rows)
    for test, is_needed in _further_tests(design):
        if (is_wanted := is_needed[patterns] & (pvalues < 1.0)).any():
            own, earlier = test(evidence, is_wanted), found[:, is_wanted]
            is_larger = own[1] >= earlier[1] * (1.0 - 1e-9)
            found[:, is_wanted] = np.where(is_larger, own, earlier)

    routes = np.where(first.means > 0, route_of(method), Route.CONSTANT)
    routes[~has_rows] = Route.TOO_FEW_ROWS
    return Results.of(
        routes,
        statistic=statistics,
        pvalue=np.where(has_rows, pvalues, 1.0),
        trend=np.where(routes < Route.CONSTANT, first.trends, np.nan),
    )


def route_of(method: Method) -> Route:
    return Route.PERMUTATION if n_resamples(method) else Route.SADDLEPOINT


def with_effects(found: Results, effects: np.ndarray, n_rows: np.ndarray) -> Results:
    effects = np.where(found.route == Route.TOO_FEW_ROWS, 0.0, effects)
    return found._replace(gini_covariance=effects, n_samples=n_rows)

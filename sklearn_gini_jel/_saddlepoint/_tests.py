"""Says which tests a layout needs, and reports the largest of their p-values.

Each test alone can be misled by something that another allows for. So a column is
significant only if all of its layout's tests agree.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._statistic._method import Method
from .._statistic._results import Results, Route
from ._design import RowDesign
from .arrays._sample import Sample, Standardised, standardise
from .layout._units import unit_scores
from .tail._forms import Forms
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
    weighting: str

    @property
    def n_leading(self) -> int:
        """How many of the scores stand for the column in a design factor."""
        return len(self.rows.scored.scores) if self.terms.is_category else 1


# For the wanted columns, a test gives the statistic, and the factors that divide it.
_Test = Callable[[_Evidence, np.ndarray], tuple[Forms, np.ndarray]]


def _of_rows(evidence: _Evidence, is_wanted: np.ndarray) -> tuple[Forms, np.ndarray]:
    """Relabel the rows; or, if a scored target varies in groups, turn groups' signs."""
    design, rows, terms, _, weighting = evidence
    leading = rows.scored._replace(scores=rows.scored.scores[: evidence.n_leading])
    factors = design.row_factors(leading, rows.patterns)
    return design.target.forms(rows, terms, weighting), factors


def _of_units(evidence: _Evidence, is_wanted: np.ndarray) -> tuple[Forms, np.ndarray]:
    """Relabel whole units, which allows for rows that are alike within a group."""
    design, (scored, patterns, _, _), _, terms_of, weighting = evidence
    units = unit_scores(scored, design.units, patterns, is_wanted, evidence.n_leading)
    own = design.unit_target.gather(units, patterns)
    forms = design.unit_target.forms(own, terms_of(own.sample, own.scores), weighting)
    return forms, design.unit_factors[patterns]


def _further_tests(design: RowDesign) -> list[tuple[_Test, np.ndarray]]:
    """The tests beside that of the rows, each with the patterns that need it."""
    return [(_of_units, design.roles.flags.has_units)]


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
    evidence = _Evidence(design, rows, terms, terms_of, method.weighting)
    has_rows = design.has_rows[patterns]
    first, factors = _of_rows(evidence, has_rows)
    statistics, pvalues = judge(first, method, factors, has_rows)
    for test, is_needed in _further_tests(design):
        if (is_wanted := is_needed[patterns] & (pvalues < 1.0)).any():
            forms, factors = test(evidence, is_wanted)
            own_statistics, own = judge(forms, method, factors, is_wanted)
            is_larger = is_wanted & (own >= pvalues * (1.0 - 1e-9))
            statistics[is_larger] = own_statistics[is_larger]
            pvalues[is_larger] = own[is_larger]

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

"""Says which tests a layout needs, and reports the largest of their p-values.

Each test alone can be misled by something that another allows for. So a column is
significant only if all of its layout's tests agree.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._statistic._method import Method
from .._statistic._results import Results, Route
from ._design import RowDesign
from ._sign_tests import (
    RowScores,
    RunsOfRows,
    Series,
    StaggeredSeries,
    clusters_of,
    row_scores,
)
from .arrays._sample import Sample, Standardised, standardise
from .layout._units import unit_scores
from .tail._pvalues import judge
from .targets._kind import Gathered

Side = TypeVar("Side", bound=RunsOfRows)
# Turns the centred scores of a sample into terms.
Standardiser = Callable[[Sample, np.ndarray], Standardised]


@dataclass
class _Evidence:
    """Some columns' rows. Each test gives W and the p-value of the wanted columns."""

    design: RowDesign
    rows: Gathered
    terms: Standardised
    terms_of: Standardiser
    method: Method

    def further_tests(self) -> Iterator[tuple[Callable[[np.ndarray], np.ndarray], Any]]:
        """The tests beside that of the rows, each with the columns that need it."""
        yield self._of_units, self.design.roles.flags.has_units[self.rows.patterns]
        yield self._of_clusters, self.design.complete.sign_clusters is not None
        if (time := self.design.roles.layout.time) is not None:
            yield self._of_bands, True
            yield self._of_stretches, True
            yield self._of_staggered_bands, np.any(time.staggered)

    @property
    def n_leading(self) -> int:
        """How many of the scores stand for the column in a design factor."""
        return len(self.rows.scored.scores) if self.terms.is_category else 1

    def _of_units(self, is_wanted: np.ndarray) -> np.ndarray:
        """Relabel whole units, which allows for rows that are alike within a group."""
        design, (scored, patterns, _, _) = self.design, self.rows
        units = unit_scores(scored, design.units, patterns, is_wanted, self.n_leading)
        own = design.unit_target.gather(units, patterns)
        terms = self.terms_of(own.sample, own.scores)
        forms = design.unit_target.forms(own, terms, self.method.weighting)
        factors = design.unit_factors[patterns]
        return judge(forms, self.method.null, factors, is_wanted)[:, is_wanted]

    def _of_clusters(self, is_wanted: np.ndarray) -> np.ndarray:
        """Turn the signs of rows or groups, which allows for unequal variances."""
        runs = self._target_side(clusters_of, self.design.complete.sign_clusters)
        scores = self._row_scores(is_wanted, runs.order)
        has_spans = self.design.roles.layout.subjects is not None
        return judge(runs.forms(scores, has_spans), self.method.null)

    def _of_bands(self, is_wanted: np.ndarray) -> np.ndarray:
        """Turn the signs of bands of frequency, which allows for series that drift."""
        series = self._target_side(Series, self.design.roles.layout.time)
        scores = self._row_scores(is_wanted, series.order)
        whitened = series.whitened(scores)
        self._in_time = is_wanted, scores, whitened
        return judge(series.of_bands(whitened), self.method.null)

    def _of_stretches(self, is_wanted: np.ndarray) -> np.ndarray:
        """Turn the signs of stretches of time, which allows for coinciding jumps."""
        series = self._target_side(Series, self.design.roles.layout.time)
        was_wanted, *both = self._in_time
        forms = series.of_stretches(
            *(each.take(is_wanted[was_wanted]) for each in both)
        )
        return judge(forms, self.method.null)

    def _of_staggered_bands(self, is_wanted: np.ndarray) -> np.ndarray:
        series = self._target_side(StaggeredSeries, self.design.roles.layout.time)
        whitened = series.whitened(self._row_scores(is_wanted, series.order))
        return judge(series.of_bands(whitened), self.method.null)

    def _row_scores(self, is_wanted: np.ndarray, order: np.ndarray) -> RowScores:
        return row_scores(
            self.rows, self.terms, self.method.weighting, is_wanted, order
        )

    def _target_side(self, make: Callable[..., Side], codes: Any) -> Side:
        design, weighting = self.design.complete, self.method.weighting
        if (make, weighting) not in design.target_sides:
            design.target_sides[make, weighting] = make(design, weighting, codes)
        side: Side = design.target_sides[make, weighting]
        return side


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
    if method.with_pvalues:
        leading = rows.scored._replace(scores=rows.scored.scores[: evidence.n_leading])
        found[:] = judge(
            first, method.null, design.row_factors(leading, patterns), has_rows
        )
    for test, is_needed in evidence.further_tests():
        if (is_wanted := is_needed & (pvalues < 1.0)).any():
            own, earlier = test(is_wanted), found[:, is_wanted]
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
    return Route.PERMUTATION if method.null.n_draws else Route.SADDLEPOINT


def with_effects(found: Results, effects: np.ndarray, n_rows: np.ndarray) -> Results:
    effects = np.where(found.route == Route.TOO_FEW_ROWS, 0.0, effects)
    return found._replace(gini_covariance=effects, n_samples=n_rows)

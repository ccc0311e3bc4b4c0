"""Says which tests a layout needs, and reports the largest of their p-values.

Each test alone can be misled by something that another allows for. So a column is
significant only if all of its layout's tests agree.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._statistic._method import Method
from .._statistic._results import Results, Route
from .._tabulate._block import Entries
from ._design import RowDesign
from ._sign_tests import RowScores, clusters_of, row_scores
from .arrays._sample import Sample, Standardised, standardise
from .in_time._test import TimeTest
from .layout._units import unit_scores
from .tail._forms import Forms
from .tail._pvalues import Verdicts, judge
from .targets._kind import Gathered

Side = TypeVar("Side")
# Turns the centred scores of a sample into terms.
Standardiser = Callable[[Sample, np.ndarray], Standardised]


@dataclass(frozen=True)
class _Evidence:
    """Some columns' rows. A later test sees only those whose p-value is under 1."""

    design: RowDesign
    entries: Entries
    rows: Gathered
    terms: Standardised
    terms_of: Standardiser
    method: Method

    def verdicts(self, first: Forms) -> Verdicts:
        design = self.design
        patterns = self.rows.patterns
        leading = self.rows.scored.scores[: self._n_leading]
        factors = design.row_factors(
            self.rows.scored._replace(scores=leading), patterns
        )
        found = judge(first, self.method.null, factors, design.has_rows[patterns])

        is_open = (found.pvalues < 1.0) & design.roles.flags.has_units[patterns]
        if is_open.any():
            found.raise_to(is_open, self._of_units(is_open))
        is_open = found.pvalues < 1.0
        if design.complete.sign_clusters is not None and is_open.any():
            found.raise_to(is_open, self._of_clusters(is_open))
        is_open = found.pvalues < 1.0
        if design.roles.layout.time is not None and is_open.any():
            found.put(is_open, self._in_time(is_open, found.take(is_open)))
        return found

    @property
    def _n_leading(self) -> int:
        """How many of the scores stand for the column in a design factor."""
        return len(self.rows.scored.scores) if self.terms.is_category else 1

    def _of_units(self, is_wanted: np.ndarray) -> Verdicts:
        """Relabel whole units, which allows for rows that are alike within a group."""
        design = self.design
        scored = self.rows.scored
        patterns = self.rows.patterns
        units = unit_scores(scored, design.units, patterns, is_wanted, self._n_leading)
        own = design.unit_target.gather(units, patterns)
        terms = self.terms_of(own.sample, own.scores)
        forms = design.unit_target.forms(own, terms, self.method.weighting)
        factors = design.unit_factors[patterns]
        return judge(forms, self.method.null, factors, is_wanted).take(is_wanted)

    def _of_clusters(self, is_wanted: np.ndarray) -> Verdicts:
        """Turn the signs of rows or groups, which allows for unequal variances."""
        runs = self._target_side(clusters_of, self.design.complete.sign_clusters)
        scores = self._row_scores(is_wanted, runs.order)
        has_subjects = self.design.roles.layout.subjects is not None
        return judge(runs.forms(scores, allows_for_skew=has_subjects), self.method.null)

    def _in_time(self, is_wanted: np.ndarray, of_rows: Verdicts) -> Verdicts:
        test = self._target_side(TimeTest, self.design.roles.layout.time)
        scores = self._row_scores(is_wanted, test.order)
        entries = self.entries.take(np.flatnonzero(is_wanted))
        return test.judge(scores, entries, of_rows, self.method.null)

    def _row_scores(self, is_wanted: np.ndarray, order: np.ndarray) -> RowScores:
        return row_scores(
            self.rows, self.terms, self.method.weighting, is_wanted, order
        )

    def _target_side(self, make: Callable[..., Side], codes: Any) -> Side:
        design = self.design.complete
        weighting = self.method.weighting
        if (make, weighting) not in design.target_sides:
            design.target_sides[make, weighting] = make(design, weighting, codes)
        side: Side = design.target_sides[make, weighting]
        return side


def _orthogonal_terms(sample: Sample, scores: np.ndarray) -> Standardised:
    return standardise(sample, scores, orthogonal=True)


def run_tests(
    entries: Entries,
    rows: Gathered,
    design: RowDesign,
    method: Method,
    terms_of: Standardiser = _orthogonal_terms,
) -> Results:
    """`rows` hold the scores of the `entries`. Effects and row counts stay unset."""
    terms = terms_of(rows.sample, rows.scores)
    # This relabels the rows; or turns groups' signs, if a scored target varies in them.
    first = design.target.forms(rows, terms, method.weighting)
    found = Verdicts(np.zeros(entries.n_columns), np.ones(entries.n_columns))
    if method.with_pvalues:
        found = _Evidence(design, entries, rows, terms, terms_of, method).verdicts(
            first
        )

    routes = np.where(first.means > 0, route_of(method), Route.CONSTANT)
    routes[~design.has_rows[rows.patterns]] = Route.TOO_FEW_ROWS
    return Results.of(
        routes,
        statistic=found.statistics,
        pvalue=np.where(routes == Route.TOO_FEW_ROWS, 1.0, found.pvalues),
        trend=np.where(routes < Route.CONSTANT, first.trends, np.nan),
    )


def route_of(method: Method) -> Route:
    return Route.PERMUTATION if method.null.n_draws else Route.SADDLEPOINT


def with_effects(found: Results, effects: np.ndarray, n_rows: np.ndarray) -> Results:
    effects = np.where(found.route == Route.TOO_FEW_ROWS, 0.0, effects)
    return found._replace(gini_covariance=effects, n_samples=n_rows)

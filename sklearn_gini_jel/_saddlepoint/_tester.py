"""Carries out a plan. This is the way into the saddlepoint test."""

import numpy as np

from .._statistic._method import Method, Null
from .._statistic._results import Results, Route
from .._tabulate._block import Entries
from ._scorer import scorer_for
from ._view import View
from .plan._record import Either, Guarded, Plan, Test
from .scores._cells import in_turns

_DENSE_ENTRIES = 2**19  # This bounds the memory of filled-in columns.
# A guard can only raise a p-value, and one over this passes no cutoff that is in use.
_WORTH_GUARDING = 0.25


class Tester:
    """Every kind of column takes this one path, so each meets every guard."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        views = dict.fromkeys([plan.for_effects, *plan.views])
        self._scorers = {view: scorer_for(view) for view in views if not view.is_empty}

    def test(self, method: Method, entries: Entries) -> Results:
        plan = self._plan
        if plan.views[0] is plan.for_effects:
            return self._judged(plan.test, method, entries)
        found = self._judged(plan.test, _only_pvalues(method), entries)
        only_effects = method._replace(with_pvalues=False)
        described = self._of_view(plan.for_effects, only_effects, entries)
        is_tested = found.route < Route.CONSTANT
        return found._replace(
            gini_covariance=np.where(is_tested, described.gini_covariance, 0.0),
            trend=np.where(is_tested, described.trend, np.nan),
            top_class=np.where(is_tested, described.top_class, np.nan),
            lean=np.where(is_tested, described.lean, np.nan),
            auc=np.where(is_tested, described.auc, np.nan),
        )

    def pvalues(self, method: Method, entries: Entries) -> np.ndarray:
        return self._judged(self._plan.test, _only_pvalues(method), entries).pvalue

    def _judged(self, test: Test, method: Method, entries: Entries) -> Results:
        """Only the test's first view finds what the `method` asks beside p-values."""
        if isinstance(test, Guarded):
            return self._guarded(test, method, entries)
        if isinstance(test, Either):
            return self._either(test, method, entries)
        return self._of_view(test, method, entries)

    def _guarded(self, test: Guarded, method: Method, entries: Entries) -> Results:
        found = self._judged(test.first, method, entries)
        columns = np.flatnonzero(found.pvalue < _WORTH_GUARDING)
        if len(columns):
            own = self._judged(test.guard, _only_pvalues(method), entries.take(columns))
            is_larger = own.pvalue > found.pvalue[columns]
            found.statistic[columns[is_larger]] = own.statistic[is_larger]
            found.pvalue[columns[is_larger]] = own.pvalue[is_larger]
        return found

    def _either(self, test: Either, method: Method, entries: Entries) -> Results:
        parts = [self._judged(test.tests[0], method, entries)]
        for later in test.tests[1:]:
            parts.append(self._judged(later, _only_pvalues(method), entries))
        pvalues = np.array([each.pvalue for each in parts]) / np.c_[list(test.shares)]
        best = pvalues.argmin(axis=0)
        first_tested = np.argmax(
            [each.route < Route.CONSTANT for each in parts], axis=0
        )
        return parts[0]._replace(
            statistic=best.choose([each.statistic for each in parts]),
            pvalue=pvalues.min(axis=0).clip(max=1.0),
            route=first_tested.choose([each.route for each in parts]),
            n_samples=first_tested.choose([each.n_samples for each in parts]),
            tie_chance=first_tested.choose([each.tie_chance for each in parts]),
        )

    def _of_view(self, view: View, method: Method, entries: Entries) -> Results:
        if view.is_empty:
            return Results.untestable(entries.n_columns)
        scorer = self._scorers[view]
        if view.model is not None and not method.null.n_draws:
            # Residuals are only nearly exchangeable, so listing would not be exact.
            method = method._replace(null=Null(most_tables=0))
        if not (entries.is_sparse and view.lists_every_row):
            return scorer.test(method, entries)
        n_rows = len(view.rows.labels.codes)
        turns = in_turns(np.full(entries.n_columns, n_rows), _DENSE_ENTRIES)
        parts = (entries.part(*each).filled_in(n_rows) for each in turns)
        return Results.joined([scorer.test(method, each) for each in parts])


def _only_pvalues(method: Method) -> Method:
    return method._replace(with_aucs=False, with_effects=False)

"""What the rest of the package asks of the saddlepoint test."""

import numpy as np

from .._statistic._method import Method
from .._statistic._results import Results, Route
from .._tabulate._block import Entries
from ._plan import Plan
from ._scorer import scorer_for
from .scores._cells import in_turns

_DENSE_ENTRIES = 2**19  # This bounds the memory of filled-in columns.


class Tester:
    """The p-values and the effect sizes may each see the rows in their own way."""

    def __init__(self, plan: Plan) -> None:
        tested = plan.for_pvalues
        self._for_pvalues = self._for_effects = scorer_for(tested)
        # With time alone, a number gets the same effects from either plan.
        are_same = plan.rows.scale is not None and not plan.rows.has_layout
        are_same &= tested.rows.strata is None
        if not are_same and plan.for_effects is not tested:
            self._for_effects = scorer_for(plan.for_effects)
        self._of_groups = tested.of_groups and scorer_for(tested.of_groups.plan)
        self._share_of_groups = tested.of_groups.share if tested.of_groups else 0.0
        self._n_rows = len(plan.rows.labels.codes) * (tested is not plan)

    def test(self, method: Method, entries: Entries) -> Results:
        if self._n_rows and entries.is_sparse:  # Each zero then has a place of its own.
            turns = in_turns(np.full(entries.n_columns, self._n_rows), _DENSE_ENTRIES)
            parts = (entries.part(*each).filled_in(self._n_rows) for each in turns)
            return Results.joined([self.test(method, each) for each in parts])
        if not method.with_pvalues or self._for_effects is self._for_pvalues:
            return self._for_effects.test(method, entries)
        bare = method._replace(with_aucs=False, with_effects=False)
        found = self._for_pvalues.test(bare, entries)
        if self._of_groups is not None:
            of_groups = self._of_groups.test(bare, entries)
            found = _either(found, of_groups, self._share_of_groups)
        described = self._for_effects.test(method._replace(with_pvalues=False), entries)
        is_tested = found.route < Route.CONSTANT
        return found._replace(
            gini_covariance=np.where(is_tested, described.gini_covariance, 0.0),
            trend=np.where(is_tested, described.trend, np.nan),
            top_class=np.where(is_tested, described.top_class, np.nan),
            auc=np.where(is_tested, described.auc, np.nan),
        )


def _either(first: Results, second: Results, share: float) -> Results:
    """Bonferroni's rule, in which the second test has that share of the level."""
    pvalues = np.array([first.pvalue / (1.0 - share), second.pvalue / share])
    return first._replace(
        statistic=np.where(pvalues.argmin(axis=0), second.statistic, first.statistic),
        pvalue=pvalues.min(axis=0).clip(max=1.0),
    )

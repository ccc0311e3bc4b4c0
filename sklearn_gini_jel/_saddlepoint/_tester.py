"""What the rest of the package asks of the saddlepoint test."""

import numpy as np

from .._statistic._method import NO_PVALUES, Method
from .._statistic._results import Results, Route
from .._tabulate._block import Entries
from ._plan import Plan
from ._scorer import scorer_for


class Tester:
    """The p-values and the effect sizes may each see the rows in their own way."""

    def __init__(self, plan: Plan) -> None:
        self._for_pvalues = self._for_effects = scorer_for(plan)
        if plan.for_effects is not plan:
            self._for_effects = scorer_for(plan.for_effects)
        self._of_groups = plan.of_groups and scorer_for(plan.of_groups.plan)
        self._share_of_groups = plan.of_groups.share if plan.of_groups else 0.0

    def test(self, method: Method, entries: Entries) -> Results:
        if method.name == NO_PVALUES or self._for_effects is self._for_pvalues:
            return self._for_effects.test(method, entries)
        found = self._for_pvalues.test(method, entries)
        if self._of_groups is not None:
            of_groups = self._of_groups.test(method, entries)
            found = _either(found, of_groups, self._share_of_groups)
        described = self._for_effects.test(method._replace(name=NO_PVALUES), entries)
        is_tested = found.route < Route.CONSTANT
        return found._replace(
            gini_covariance=np.where(is_tested, described.gini_covariance, 0.0),
            trend=np.where(is_tested, described.trend, np.nan),
        )


def _either(first: Results, second: Results, share: float) -> Results:
    """Bonferroni's rule, in which the second test has that share of the level."""
    pvalues = np.array([first.pvalue / (1.0 - share), second.pvalue / share])
    return first._replace(
        statistic=np.where(pvalues.argmin(axis=0), second.statistic, first.statistic),
        pvalue=pvalues.min(axis=0).clip(max=1.0),
    )

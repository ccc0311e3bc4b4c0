"""The tests behind one interface: given the rows, a function from a block to scores."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._null._route import Method
from .._saddlepoint._plan import Plan
from .._saddlepoint._scorer import Scorer, scorer_for
from .._saddlepoint.tail._forms import Settings
from .._statistic._results import Route, Scores
from .._tabulate._block import Entries
from .._tabulate._rows import Rows
from ._jel_scores import jel_scores, paper_scores

BlockScorer = Callable[[Entries], Scores]

_N_RESAMPLES = 9_999  # With a layout. It is SciPy's default too.
_STAGED_GROWTH = 4  # The saddlepoint test's stages take a millisecond to start.


class Engine(ABC):
    """Engines with the same `repr` give the same results."""

    is_literal = False  # The paper's procedure keeps tiny classes, and has no interval.
    has_exact_laws = True  # So no p-value is under the least that relabelling gives.

    def growth(self, rows: Rows) -> int:
        """How many times the usual size its blocks should be."""
        return 1 if rows.is_plain else _STAGED_GROWTH

    @abstractmethod
    def scorer(self, plan: Plan, omit: bool) -> BlockScorer:
        """Without `omit`, the scores of a column with a missing value go unused."""


@dataclass(frozen=True)
class Saddlepoint(Engine):
    settings: Settings

    def growth(self, rows: Rows) -> int:
        return _STAGED_GROWTH

    def scorer(self, plan: Plan, omit: bool) -> BlockScorer:
        return partial(self._score, scorer_for(plan))

    def _score(self, scorer: Scorer, entries: Entries) -> Scores:
        judge = scorer.judge_categories if entries.is_unordered else scorer.judge
        found = judge(entries, self.settings)
        route = Route.PERMUTATION if self.settings.n_resamples else Route.SADDLEPOINT
        routes = np.where(found.varies, route, Route.CONSTANT)
        return Scores.of(
            np.where(found.has_rows, routes, Route.TOO_FEW_ROWS),
            statistic=np.where(found.has_rows, found.statistics, 0.0),
            pvalue=np.where(found.has_rows, found.pvalues, 1.0),
            gini_covariance=np.where(found.has_rows, found.effects, 0.0),
            n_samples=found.n_rows,
            trend=np.where(found.has_rows & found.varies, found.trends, np.nan),
        )


@dataclass(frozen=True)
class JEL(Engine):
    """It serves numbers in independent rows. The saddlepoint test serves the rest."""

    method: Method

    @property
    def has_exact_laws(self) -> bool:  # type: ignore[override]
        return self.method.name != "asymptotic"

    def scorer(self, plan: Plan, omit: bool) -> BlockScorer:
        if plan.rows.is_plain:
            return partial(self._score, plan, omit)
        return self._counterpart().scorer(plan, omit)

    def _score(self, plan: Plan, omit: bool, entries: Entries) -> Scores:
        if entries.is_unordered:
            return self._counterpart().scorer(plan, omit)(entries)
        return jel_scores(entries, plan.rows.labels, self.method, omit)

    def _counterpart(self) -> Saddlepoint:
        name, weighting, seed, n_resamples = self.method
        settings = Settings(weighting)
        if name == "permutation":
            settings = settings.with_resamples(n_resamples or _N_RESAMPLES, seed)
        elif name == "asymptotic":
            settings = settings._replace(most_tables=0)
        return Saddlepoint(settings)


@dataclass(frozen=True)
class Paper(Engine):
    is_literal = True
    has_exact_laws = False

    def scorer(self, plan: Plan, omit: bool) -> BlockScorer:
        if plan.rows.scale is not None:
            raise _not_in_paper("takes only target_type='classes'")
        if not plan.rows.is_plain:
            raise _not_in_paper("takes neither groups, strata nor covariates")
        return partial(self._score, plan.rows)

    def _score(self, rows: Rows, entries: Entries) -> Scores:
        if entries.is_unordered:
            raise _not_in_paper("cannot test unordered categories")
        return paper_scores(entries, rows.labels)


def _not_in_paper(fault: str) -> ValueError:
    return ValueError(
        f"method='paper' {fault}: it is the published procedure as printed. Use the "
        "default method."
    )

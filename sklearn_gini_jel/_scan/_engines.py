"""The tests behind one interface: given the rows, a function from a block to scores."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .._saddlepoint._plan import Plan
from .._saddlepoint._tester import Tester
from .._statistic._method import Method
from .._statistic._results import Results
from .._tabulate._block import Entries
from .._tabulate._rows import Rows
from ._jel_scores import jel_scores, paper_scores

BlockScorer = Callable[[Entries], Results]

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
    method: Method

    def growth(self, rows: Rows) -> int:
        return _STAGED_GROWTH

    def scorer(self, plan: Plan, omit: bool) -> BlockScorer:
        return partial(Tester(plan).test, self.method)


@dataclass(frozen=True)
class JEL(Engine):
    """It serves numbers in independent rows. The saddlepoint test serves the rest."""

    method: Method

    @property
    def has_exact_laws(self) -> bool:  # type: ignore[override]
        return self.method.name != "asymptotic"

    def scorer(self, plan: Plan, omit: bool) -> BlockScorer:
        if plan.is_plain:
            return partial(self._score, plan, omit)
        return Saddlepoint(self.method).scorer(plan, omit)

    def _score(self, plan: Plan, omit: bool, entries: Entries) -> Results:
        if entries.is_unordered:
            return Saddlepoint(self.method).scorer(plan, omit)(entries)
        return jel_scores(entries, plan.rows.labels, self.method, omit)


@dataclass(frozen=True)
class Paper(Engine):
    is_literal = True
    has_exact_laws = False

    def scorer(self, plan: Plan, omit: bool) -> BlockScorer:
        if plan.rows.scale is not None:
            raise _not_in_paper("takes only target_type='classes'")
        if plan.time is not None:
            raise _not_in_paper("takes no time")
        if not plan.rows.is_plain:
            raise _not_in_paper("takes neither groups, strata nor covariates")
        return partial(self._score, plan.rows)

    def _score(self, rows: Rows, entries: Entries) -> Results:
        if entries.is_unordered:
            raise _not_in_paper("cannot test unordered categories")
        return paper_scores(entries, rows.labels)


def _not_in_paper(fault: str) -> ValueError:
    return ValueError(
        f"method='paper' {fault}: it is the published procedure as printed. Use the "
        "default method."
    )

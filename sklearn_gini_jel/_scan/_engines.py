"""Chooses the test that a block of columns gets. No other place does."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .._null._route import JelNull, Laws
from .._saddlepoint._tester import Tester
from .._saddlepoint.plan._record import Plan
from .._statistic._method import Method
from .._statistic._results import Results
from .._tabulate import Labels
from .._tabulate._block import Entries
from .._tabulate._rows import Rows
from ._jel_scores import jel_scores, paper_scores

BlockScorer = Callable[[Entries], Results]

_STAGED_GROWTH = 4  # The saddlepoint test's stages take a millisecond to start.


@dataclass(frozen=True)
class Engine:
    """Engines with the same `repr` give the same results."""

    method: Method  # For the saddlepoint test, which serves all that the JEL does not.
    jel: JelNull | None = None  # For numbers, against classes in independent rows.
    is_literal: bool = False  # The paper's procedure serves instead of either.

    @property
    def has_exact_laws(self) -> bool:
        """Whether no p-value is under the least that relabelling gives."""
        is_asymptotic = self.jel is not None and self.jel.laws is Laws.LIMIT
        return not (self.is_literal or is_asymptotic)

    def growth(self, rows: Rows) -> int:
        """How many times the usual size its blocks should be."""
        if rows.is_plain and (self.jel is not None or self.is_literal):
            return 1
        return _STAGED_GROWTH

    def scorer(self, plan: Plan, omit: bool) -> BlockScorer:
        """Without `omit`, the scores of a column with a missing value go unused."""
        if self.is_literal:
            _check_in_paper(plan)
            return partial(_by_paper, plan.rows.labels)
        by_saddlepoint = partial(Tester(plan).test, self.method)
        if self.jel is None or not plan.rows.is_plain:
            return by_saddlepoint
        by_jel = partial(jel_scores, labels=plan.rows.labels, null=self.jel, omit=omit)
        return partial(_by_kind_of_column, by_jel, by_saddlepoint)


def _by_kind_of_column(
    for_numbers: BlockScorer, for_categories: BlockScorer, entries: Entries
) -> Results:
    return for_categories(entries) if entries.is_unordered else for_numbers(entries)


def _by_paper(labels: Labels, entries: Entries) -> Results:
    if entries.is_unordered:
        raise not_in_paper("cannot test unordered categories")
    return paper_scores(entries, labels)


def _check_in_paper(plan: Plan) -> None:
    if plan.rows.kind.is_ordered:
        raise not_in_paper("takes only target_type='classes'")
    if plan.rows.time is not None:
        raise not_in_paper("takes no time")
    if not plan.rows.is_plain:
        raise not_in_paper("takes neither groups, strata nor covariates")


def not_in_paper(fault: str) -> ValueError:
    return ValueError(
        f"method='paper' {fault}: it is the published procedure as printed. Use the "
        "default method."
    )

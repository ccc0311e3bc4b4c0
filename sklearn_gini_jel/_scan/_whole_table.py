"""Tests a whole table, block by block."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import rankdata

from .._inputs._columns import Columns
from .._inputs._objects import plain
from .._runtime._messages import listing, warn
from .._saddlepoint._scorer import scorer_for
from .._saddlepoint._tester import Tester
from .._saddlepoint.plan._record import Plan
from .._saddlepoint.plan._statement import plan_of
from .._statistic._method import ONLY_EFFECTS, Method
from .._statistic._results import Results, Route
from .._tabulate import Labels
from .._tabulate._block import Block, flatten
from .._tabulate._rows import Rows
from ._engines import BlockScorer, Engine
from ._gaps import GapTest, present_rows, warn_of_telling_gaps
from ._memory import Store
from ._misfit import warn_of_shared_misfit
from ._neighbours import warn_of_dependent_rows
from ._parallel import map_blocks

NAN_POLICIES = ("propagate", "omit", "lowest", "raise")
_NOISE_OF_COPY = 0.1  # Standard deviations. Even the best real column has some.
# Where evidence is short, a copy's p-value depends on its noise. So several are tried.
_MOST_COPIES = 8
_ENTRIES_OF_COPIES = 2**15  # Long tables get fewer, for speed.


@dataclass(frozen=True)
class Scan:
    """The data to test, and how."""

    columns: Columns
    rows: Rows
    classes: np.ndarray  # The labels of the rows' codes, for messages.
    engine: Engine
    nan_policy: str
    n_jobs: int | None
    verbose: bool = False
    is_filter: bool = False  # Only a filter needs gap chances and greatest effects.
    checks_order: bool = True

    @cached_property
    def plan(self) -> Plan:
        return plan_of(self.rows)

    def scores(self, store: Store | None = None) -> Results:
        """Score every column that can be read, or find the scores in `store`."""
        store = store or Store(None, self.columns, self.rows)
        *found, untested, doubts, is_fragile = store.remembered(
            (repr(self.engine), self.nan_policy),
            lambda: (
                *self._score_all(),
                self.plan.described.untested_classes(),
                self.plan.doubts(),
                self.plan.is_fragile(),
            ),
        )
        scores = Results(*found)
        warn_of_cautions(self.classes[untested], doubts)
        if is_fragile and not doubts and self.checks_order:
            warn_of_shared_misfit(self.columns, self.rows, scores.pvalue)
        if self.nan_policy == "raise":
            refuse_missing(self.columns, scores.route == Route.MISSING_VALUES)
        warn_of_telling_gaps(self.columns, scores.gap_chance)
        if self.checks_order and not self.engine.is_literal:
            warn_of_time(self.columns, self.rows, self.plan)
        return scores

    def _score_all(self) -> Results:
        scores = Results.unscored(self.columns.n_columns, Route.NON_NUMERIC)
        omit = self.nan_policy == "omit"
        labels = self.rows.labels
        scorer = self.engine.scorer(self.plan, omit)
        has_classes = not self.rows.kind.is_ordered
        gap_test = GapTest(self.plan) if self.is_filter else None
        score = _BlockScore(scorer, labels if has_classes else None, omit, gap_test)
        title = "Gini JEL" if self.verbose else None
        width = len(labels.class_sizes) if has_classes else self.rows.layout.width
        for positions, found in map_blocks(
            score,
            self.columns,
            width,
            self.n_jobs,
            title,
            self.engine.growth(self.rows),
        ):
            scores.put(positions, found)
        if self.is_filter:
            self._add_greatest_effects(scores)
        if gap_test is not None:
            for position in self.columns.non_numeric:
                is_missing = self.columns.table.missing(position)
                scores.gap_chance[position] = gap_test.of_marks(is_missing)
        return scores

    def pvalue_of_copy(self) -> float:
        """What the design leaves of the evidence, for the worst of some near copies."""
        levels = self.rows.labels.codes
        copy = rankdata(levels) / len(levels)
        if self.rows.follow_up is not None:  # The event, and then how early it came.
            copy = np.where(self.rows.follow_up.is_event[levels], 1.0 - copy / 2, 0.0)
        n_copies = np.clip(_ENTRIES_OF_COPIES // len(copy), 1, _MOST_COPIES)
        noise = np.random.default_rng(0).normal(size=(len(copy), n_copies))
        copies = copy[:, np.newaxis] + _NOISE_OF_COPY * copy.std() * noise
        entries = flatten(Block(np.arange(n_copies), copies))
        method = Method(self.engine.method.weighting, with_effects=False)
        return float(Tester(self.plan).pvalues(method, entries).max())

    def _add_greatest_effects(self, found: Results) -> None:
        """Ties limit an effect, whether they are the target's or the column's."""
        labels = self.rows.labels
        of_classes = _greatest(labels, labels.class_sizes)
        of_target = np.where(
            np.isnan(found.whole_effect), of_classes, found.whole_effect
        )
        limits = np.fmin(found.whole_effect, (1.0 - found.tie_chance) / 6.0)
        if not self.plan.described.rows.is_plain:
            # A layout changes which rows are compared, and so what can be explained.
            copy = self.plan.described.target_as_column()[:, np.newaxis]
            entries = flatten(Block(np.zeros(1, int), copy))
            of_copy = scorer_for(self.plan.for_effects).test(ONLY_EFFECTS, entries)
            limits = of_copy.gini_covariance * np.minimum(limits / of_classes, 1.0)
            of_target = of_copy.gini_covariance * of_target / of_classes
        found.greatest_effect[:] = limits
        found.whole_effect[:] = of_target


@dataclass(frozen=True)
class _BlockScore:
    """All that a worker needs. Only a filter has a `gap_test`."""

    scorer: BlockScorer
    classes: Labels | None
    omit: bool  # Without it, a column that has a missing value is left unscored.
    gap_test: GapTest | None

    def __call__(self, block: Block) -> Results:
        entries = flatten(block)
        scores = self.scorer(entries)
        if not self.omit:
            scores.put(entries.gaps()[1], Results.unscored(1, Route.MISSING_VALUES))
        if self.gap_test is None:
            return scores
        if self.classes is not None:
            present = self.classes.class_sizes[np.newaxis]
            if self.omit and len(entries.missing):
                present = present_rows(entries, self.classes)
            scores.whole_effect[:] = _greatest(self.classes, present)
        if block.is_missing_lowest:
            entries = flatten(block._replace(is_missing_lowest=False))
        scores.gap_chance[:] = self.gap_test.chances(entries)
        return scores


def _greatest(labels: Labels, sizes: np.ndarray) -> np.ndarray:
    """The effect of a column that sorts classes of these sizes apart."""
    sizes = sizes * (sizes >= labels.min_class_size)
    shares = sizes / np.maximum(sizes.sum(axis=-1, keepdims=True), 1)
    return (1.0 - (shares**2).sum(axis=-1)) / 6.0


def warn_of_cautions(untested: np.ndarray, doubts: list[str]) -> None:
    """As a `Plan` gives them, but with the labels of the untested classes."""
    if len(untested):
        warn(
            "These classes of y cannot be tested, and their rows are left out: "
            f"{listing([repr(plain(each)) for each in untested])}. No row of another "
            "class shares their strata and covariates. n_samples gives the rows used."
        )
    for each in doubts:
        warn(each)


def refuse_missing(columns: Columns, incomplete: np.ndarray) -> None:
    if incomplete.any():
        raise ValueError(
            f"Found missing values (NaN) in {columns.name_some(incomplete)}. "
            "Impute them, or pass nan_policy='omit' to skip them, or 'lowest' to rank "
            "them below all other values."
        )


def warn_of_time(columns: Columns, rows: Rows, plan: Plan) -> None:
    """Of too little of it, or of rows that seem to need it."""
    warn_of_dependent_rows(columns, rows)
    if n_times := plan.few_times:
        warn(
            f"time has only {n_times} distinct values, or stretches over which y stays "
            "the same. So a p-value can hardly be under "
            f"{2.0 ** (1 - n_times):.2g}. If many subjects were seen at a few times, "
            "pass the times as strata, and leave time out."
        )

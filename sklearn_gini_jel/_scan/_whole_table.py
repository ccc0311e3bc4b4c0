"""Tests a whole table, block by block."""

from dataclasses import dataclass
from functools import cached_property, partial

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
from ._gaps import gap_chances, present_rows, warn_of_telling_gaps
from ._memory import Store
from ._misfit import warn_of_shared_misfit
from ._neighbours import warn_of_dependent_rows
from ._parallel import map_blocks

NAN_POLICIES = ("propagate", "omit", "lowest", "raise")
_NOISE_OF_COPY = 0.1  # Standard deviations. Even the best real column has some.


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
        omit, labels = self.nan_policy == "omit", self.rows.labels
        scorer = self.engine.scorer(self.plan, omit)
        has_classes = not self.rows.kind.is_ordered
        score = partial(
            _score_block, scorer, labels, omit, self.is_filter and has_classes
        )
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
            scores.greatest_effect[:] = self._greatest_effects(scores)
        return scores

    def pvalue_of_copy(self) -> float:
        """What the design leaves of the evidence, for a near copy of the target."""
        levels = self.rows.labels.codes
        copy = rankdata(levels) / len(levels)
        if self.rows.follow_up is not None:  # The event, and then how early it came.
            copy = np.where(self.rows.follow_up.is_event[levels], 1.0 - copy / 2, 0.0)
        noise = np.random.default_rng(0).normal(size=len(copy))
        copy += _NOISE_OF_COPY * copy.std() * noise
        entries = flatten(Block(np.zeros(1, int), copy[:, np.newaxis]))
        method = Method(self.engine.method.weighting, with_effects=False)
        return float(Tester(self.plan).pvalues(method, entries)[0])

    def _greatest_effects(self, found: Results) -> np.ndarray:
        """Ties limit an effect, whether they are the target's or the column's."""
        labels = self.rows.labels
        of_target = _greatest(labels, labels.class_sizes)
        limits = np.fmin(found.greatest_effect, (1.0 - found.tie_chance) / 6.0)
        if self.plan.described.rows.is_plain:
            return limits
        # A layout changes which rows are compared, and so what can be explained.
        own = Block(
            np.zeros(1, int), self.plan.described.target_as_column()[:, np.newaxis]
        )
        describe = scorer_for(self.plan.for_effects).test
        greatest = describe(ONLY_EFFECTS, flatten(own)).gini_covariance
        return greatest * np.minimum(limits / of_target, 1.0)


def _score_block(
    scorer: BlockScorer, labels: Labels, omit: bool, is_filter: bool, block: Block
) -> Results:
    """Without `omit`, a column that has a missing value is left unscored."""
    scores = scorer(entries := flatten(block))
    if not omit:
        scores.put(entries.gaps()[1], Results.unscored(1, Route.MISSING_VALUES))
    if is_filter:
        present = labels.class_sizes[np.newaxis]
        if omit and len(entries.missing):
            present = present_rows(entries, labels)
            scores.gap_chance[:] = gap_chances(present, labels)
        scores.greatest_effect[:] = _greatest(labels, present)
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

"""What the rest of the package asks of the saddlepoint test.

A scorer holds all that follows from the rows alone. Covariates and categories change
only how scores are formed: the later stages are the same for all.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._tabulate import LEFT_OUT
from .._tabulate._block import Entries
from .._tabulate._pools import sorted_again
from ._class_terms import class_effects, describe_numbers
from ._plan import Plan
from ._sample import Scored
from ._stages import Tested, judge_scores
from .covariates._adjusted_design import AdjustedDesign
from .design._design import RowDesign
from .scores._adjusted import adjusted_batches, dense_keys, residual_rows, row_cells
from .scores._categories import (
    POOLED,
    canonical_rows,
    cramer_effects,
    indicator_rows,
    pooled_levels,
    principal_terms,
)
from .scores._cells import batches, in_turns
from .scores._numbers import judge_numbers
from .tail._forms import Settings

_MOST_INDICATORS = 16  # With more levels, independent rows need none.


class Scorer(ABC):
    @abstractmethod
    def judge(self, entries: Entries, settings: Settings) -> Tested:
        """Test numeric columns."""

    @abstractmethod
    def describe(self, entries: Entries) -> np.ndarray:
        """Return columns x classes x `EFFECTS`, but for the numbers of rows."""

    def judge_categories(self, entries: Entries, settings: Settings) -> Tested:
        """Test dense columns of level codes. Each has its own number of terms."""
        settings = settings._replace(is_category=True)
        turns = in_turns(np.ones(entries.n_columns, int), 1)
        return Tested.joined(
            [self._judge_category(entries.part(*each), settings) for each in turns]
        )

    @abstractmethod
    def _judge_category(self, entries: Entries, settings: Settings) -> Tested: ...


def scorer_for(plan: Plan) -> Scorer:
    if plan.model is not None:
        return _AdjustedScorer(AdjustedDesign(plan.model))
    return _LayoutScorer(RowDesign(plan.roles), plan.rows.is_plain)


@dataclass(frozen=True)
class _LayoutScorer(Scorer):
    complete: RowDesign
    is_plain: bool

    def judge(self, entries: Entries, settings: Settings) -> Tested:
        return judge_numbers(entries, self.complete, settings, self.is_plain)

    def describe(self, entries: Entries) -> np.ndarray:
        return describe_numbers(entries, self.complete)

    def _judge_category(self, entries: Entries, settings: Settings) -> Tested:
        complete, layout = self.complete.roles, self.complete.roles.layout
        counted = (layout.slots != LEFT_OUT) & (complete.sizes[0, layout.slots] > 0)
        if len(entries.missing):
            counted &= ~entries.missing
        has_shortcut = self.is_plain and not settings.n_resamples
        levels = _pooled(
            entries.values,
            counted,
            layout.kinds[layout.slots],
            None if has_shortcut else len(layout.sizes),
        )
        ((cells, roles, patterns),) = batches(entries._replace(values=levels), complete)
        design, n_hidden = self.complete.with_roles(roles), 0
        if has_shortcut and levels.max() > _MOST_INDICATORS and len(cells.keys):
            rows, n_hidden = canonical_rows(cells, roles.labels[cells.slots])
        else:
            rows = design.without_strata(indicator_rows(cells), patterns)
        tested = _judge_levels(rows, design, settings, n_hidden)
        return tested._replace(n_rows=roles.n_usable) if self.is_plain else tested


@dataclass(frozen=True)
class _AdjustedScorer(Scorer):
    complete: AdjustedDesign

    def judge(self, entries: Entries, settings: Settings) -> Tested:
        parts, weighting = [], settings.weighting
        for batch in adjusted_batches(entries, self.complete):
            _, design, patterns = batch
            rows = batch.scored(intervals := batch.intervals(), weighting)
            gathered = design.target.gather(rows, patterns)
            found = judge_scores(gathered, design, _unlisted(settings))
            if design.model.ranks_within_groups:
                intervals = batch.intervals(for_effect=True)
            if design.model.ranks_within_groups or weighting != "uniform":
                rows = batch.scored(intervals, "uniform")
                gathered = design.target.gather(rows, patterns)
            effects = design.target.effects(gathered)
            n_rows, has_rows = design.roles.n_usable, design.has_rows
            parts.append(
                Tested.of(found, effects, n_rows[patterns], has_rows[patterns])
            )
        return Tested.joined(parts)

    def describe(self, entries: Entries) -> np.ndarray:
        parts = []
        for batch in adjusted_batches(entries, self.complete):
            _, design, patterns = batch
            intervals = batch.intervals(for_effect=True)
            gathered = design.target.gather(
                batch.scored(intervals, "uniform"), patterns
            )
            # The AUCs compare where rows lie, beside what their covariates lead to.
            cells, places = row_cells(design, patterns)
            left = design.fit.residuals(intervals.middles[:, np.newaxis]).ravel()[
                places
            ]
            cells = sorted_again(cells, np.rint(left * 2.0**32).astype(np.int64))[0]
            parts.append(class_effects(cells, design.roles, gathered))
        return np.concatenate(parts)

    def _judge_category(self, entries: Entries, settings: Settings) -> Tested:
        keys, present = dense_keys(entries, self.complete.model.used)
        design, layout = self.complete.for_columns(present), self.complete.model.layout
        classes, counted = layout.kinds[layout.slots], design.present[0]
        levels = _pooled(keys[0], counted, classes, len(counted))
        scores = np.equal.outer(np.unique(levels), levels)[np.newaxis] * 1.0
        rows = residual_rows(scores, design, np.zeros(1, int))
        tested = _judge_levels(rows, design, _unlisted(settings), 0)
        return tested._replace(has_rows=design.has_rows)


def _unlisted(settings: Settings) -> Settings:
    """Residuals are only nearly exchangeable, so listing them would not be exact."""
    return settings if settings.n_resamples else settings._replace(most_tables=0)


def _pooled(
    levels: np.ndarray, counted: np.ndarray, classes: np.ndarray, n_cells: int | None
) -> np.ndarray:
    pooled = np.full(len(levels), POOLED)
    if counted.any():
        own = levels[counted]
        pooled[counted] = pooled_levels(own, classes[counted], n_cells).take(own)
    return pooled


def _judge_levels(
    rows: Scored, design: RowDesign, settings: Settings, n_hidden: int
) -> Tested:
    roles, patterns = design.roles, np.zeros(1, int)
    if not len(rows.scores):
        rows = rows._replace(scores=np.zeros((1, 0)))
    gathered = design.target.gather(rows, patterns)
    terms_of = partial(principal_terms, n_hidden=n_hidden)
    found = judge_scores(gathered, design, settings, terms_of)
    compared = roles.sizes * roles.has_several_classes(roles.tested_in)
    effects = cramer_effects(
        found.excesses, np.bincount(roles.layout.classes, compared[0])
    )
    n_rows = roles.sizes.sum(axis=1)
    return Tested.of(found, effects, n_rows, n_rows >= roles.layout.fewest_rows)

"""Scores and tests a block of columns, for one set of rows.

A scorer holds all that follows from the rows alone. Covariates and categories change
only how scores are formed: the later stages are the same for all.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._statistic._method import ONLY_EFFECTS, Method
from .._statistic._results import Results
from .._tabulate import LEFT_OUT
from .._tabulate._block import Entries
from .._tabulate._pools import tie_chances
from ._adjusted_design import AdjustedDesign
from ._adjusted_numbers import adjusted_batches, dense_keys, residual_rows
from ._aucs import adjusted_aucs, adjusted_errors, errors_in_strata
from ._category_test import Category, judge_category
from ._class_terms import class_terms, describe_numbers
from ._design import RowDesign
from ._numbers import judge_numbers
from ._tests import run_tests, with_effects
from ._view import View
from .scores._categories import (
    POOLED,
    canonical_rows,
    indicator_rows,
    pooled_levels,
)
from .scores._cells import batches, in_turns

_MOST_INDICATORS = 16  # With more levels, independent rows need none.


@dataclass(frozen=True)
class Scorer(ABC):
    complete: RowDesign  # That of a column with no missing value.

    def test(self, method: Method, entries: Entries) -> Results:
        judge = self.judge_categories if entries.is_unordered else self.judge
        return judge(entries, method)

    @abstractmethod
    def judge(self, entries: Entries, method: Method) -> Results:
        """Test numeric columns."""

    @abstractmethod
    def describe(self, entries: Entries) -> np.ndarray:
        """Return columns x classes x `EFFECTS`, but for the numbers of rows."""

    @abstractmethod
    def auc_errors(self, entries: Entries, clusters: np.ndarray | None) -> np.ndarray:
        """Return columns x classes x (standard error, degrees of freedom).

        `clusters` has a code for each row. By default they follow from the layout.
        """

    def judge_categories(self, entries: Entries, method: Method) -> Results:
        """Test dense columns of level codes. Each has its own number of terms."""
        parts = []
        shares = []
        has_two_levels = []
        numbers = np.zeros((entries.n_columns, entries.starts[1]), np.int64)
        for first, stop in in_turns(np.ones(entries.n_columns, int), 1):
            own = entries.part(first, stop)
            category = self._category(own, method)
            tested, order, share = self._judge_category(own, category, method)
            numbers[first, category.rows] = order
            parts.append(tested)
            shares.append(share)
            has_two_levels.append(_has_two_levels(category))
        as_numbers = entries._replace(values=numbers.ravel(), is_unordered=False)
        found = self.judge(
            as_numbers, ONLY_EFFECTS._replace(with_aucs=method.with_aucs)
        )
        effects = found.gini_covariance * shares + 0.0
        joined = Results.joined(parts)._replace(
            tie_chance=found.tie_chance,
            lean=np.where(has_two_levels, self._leans(found), np.nan),
        )
        return with_effects(joined, effects, found.n_samples)

    def _leans(self, found: Results) -> np.ndarray:
        """Of two classes, it is the second's AUC. Of more, it is the highest."""
        layout = self.complete.roles.layout
        if layout.kind.is_ordered:
            return found.trend
        is_turned = (layout.n_classes == 2) & (found.top_class == 0)
        return np.where(is_turned, 1.0 - found.auc, found.auc)

    def _judge_category(
        self, entries: Entries, category: Category, method: Method
    ) -> tuple[Results, np.ndarray, float]:
        return judge_category(entries, category, method)

    @abstractmethod
    def _category(self, entries: Entries, method: Method) -> Category: ...


def scorer_for(view: View) -> Scorer:
    if view.model is not None:
        return _AdjustedScorer(AdjustedDesign(view.model))
    return _LayoutScorer(RowDesign(view.roles), view.rows.is_plain)


@dataclass(frozen=True)
class _LayoutScorer(Scorer):
    is_plain: bool

    def judge(self, entries: Entries, method: Method) -> Results:
        return judge_numbers(entries, self.complete, method, self.is_plain)

    def describe(self, entries: Entries) -> np.ndarray:
        return describe_numbers(entries, self.complete)

    def auc_errors(self, entries: Entries, clusters: np.ndarray | None) -> np.ndarray:
        return errors_in_strata(entries, self.complete, clusters)

    def _category(self, entries: Entries, method: Method) -> Category:
        complete = self.complete.roles
        layout = self.complete.roles.layout
        counted = (layout.subgroups != LEFT_OUT) & (
            complete.sizes[0, layout.subgroups] > 0
        )
        if len(entries.missing):
            counted &= ~entries.missing
        has_shortcut = self.is_plain and not method.null.n_draws
        levels = _pooled(
            entries.values,
            counted,
            layout.kinds[layout.subgroups],
            None if has_shortcut else len(layout.sizes),
        )
        to_sort = entries._replace(values=levels)
        ((cells, roles, patterns),) = batches(to_sort, complete)
        design = self.complete.with_roles(roles)
        n_hidden = 0
        if has_shortcut and levels.max() > _MOST_INDICATORS and len(cells.keys):
            rows, n_hidden = canonical_rows(cells, roles.labels[cells.subgroups])
        else:
            rows = design.without_strata(indicator_rows(cells), patterns)
        own = np.flatnonzero(counted & (roles.sizes[0, layout.subgroups] > 0))
        codes = entries.values[own]
        return Category(design, own, own, codes, levels[own], rows, n_hidden)


@dataclass(frozen=True)
class _AdjustedScorer(Scorer):
    complete: AdjustedDesign

    def judge(self, entries: Entries, method: Method) -> Results:
        parts = []
        weighting = method.weighting
        for batch in adjusted_batches(entries, self.complete):
            design = batch.design
            patterns = batch.patterns
            rows = batch.scored(intervals := batch.intervals(), weighting)
            gathered = design.target.gather(rows, patterns)
            found = run_tests(batch.entries, gathered, design, method)
            effects = np.zeros(len(patterns))
            if method.with_effects:
                if design.model.ranks_within_groups:
                    intervals = batch.intervals(for_effect=True)
                if design.model.ranks_within_groups or weighting != "uniform":
                    rows = batch.scored(intervals, "uniform")
                    gathered = design.target.gather(rows, patterns)
                effects = design.target.effects(gathered)
            n_rows = design.roles.n_usable[patterns]
            if method.with_aucs and not design.roles.layout.kind.is_ordered:
                found = found.with_aucs(
                    adjusted_aucs(design, intervals, with_spread=False)[..., 0]
                )
            found.tie_chance[:] = tie_chances(batch.cells, n_rows)
            parts.append(with_effects(found, effects, n_rows))
        return Results.joined(parts)

    def describe(self, entries: Entries) -> np.ndarray:
        parts = []
        for batch in adjusted_batches(entries, self.complete):
            design = batch.design
            patterns = batch.patterns
            intervals = batch.intervals(for_effect=True)
            gathered = design.target.gather(
                batch.scored(intervals, "uniform"), patterns
            )
            effects = class_terms(design.roles, gathered)
            effects[..., 1:3] = adjusted_aucs(design, intervals, with_spread=True)
            parts.append(effects)
        return np.concatenate(parts)

    def auc_errors(self, entries: Entries, clusters: np.ndarray | None) -> np.ndarray:
        return np.concatenate(
            [
                adjusted_errors(
                    batch.design, batch.intervals(for_effect=True), clusters
                )
                for batch in adjusted_batches(entries, self.complete)
            ]
        )

    def _judge_category(
        self, entries: Entries, category: Category, method: Method
    ) -> tuple[Results, np.ndarray, float]:
        """Two levels get a flag's scores, which follow the covariates more closely."""
        if not _has_two_levels(category):
            return judge_category(entries, category, method)
        only_pvalues = method._replace(with_effects=False, with_aucs=False)
        tested = self.judge(entries._replace(is_unordered=False), only_pvalues)
        return tested._replace(trend=np.full(1, np.nan)), category.levels, 1.0

    def _category(self, entries: Entries, method: Method) -> Category:
        keys, present = dense_keys(entries, self.complete.model.used)
        design = self.complete.for_columns(present)
        layout = self.complete.model.layout
        classes = layout.kinds[layout.subgroups]
        counted = design.present[0]
        levels = _pooled(keys[0], counted, classes, len(counted))
        scores = np.equal.outer(np.unique(levels), levels)[np.newaxis] * 1.0
        rows = residual_rows(scores, design, np.zeros(1, int))
        own = np.flatnonzero(counted)
        return Category(
            design, design.model.used[own], own, keys[0, own], levels[own], rows
        )


def _has_two_levels(category: Category) -> bool:
    """Lone rows are no level."""
    levels = category.levels
    return bool(len(levels) and levels.min() > 0 and len(np.unique(levels)) == 2)


def _pooled(
    levels: np.ndarray, counted: np.ndarray, classes: np.ndarray, n_cells: int | None
) -> np.ndarray:
    pooled = np.full(len(levels), POOLED)
    if counted.any():
        own = levels[counted]
        pooled[counted] = pooled_levels(own, classes[counted], n_cells).take(own)
    return pooled

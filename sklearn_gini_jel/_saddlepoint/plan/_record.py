"""The record of what a fit tests. The engine only reads it."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._tabulate._layout import stretch_starts
from ..._tabulate._rows import Rows
from .._view import View
from ..covariates._covariate_model import CovariateModel
from ..in_time._series import MOST_STRETCHES
from ._outcome_rows import needs_order

_FEW_TIMES = 10  # With no more, no p-value reaches 0.001.
_NOTHING_TO_COMPARE = (
    "Once the groups and the times are allowed for, y does not vary, so every p-value "
    "is 1. A target that is a function of time cannot be told from any other drift."
)
_NEEDS_ORDER = (
    "Each group's outcomes seem to have decided which rows it has, and each stratum "
    "has only a few groups. Without the order of the rows, columns that drift may pass "
    "too often. Pass that order as time."
)


class Guarded(NamedTuple):
    """A column must pass the `guard` too, so it gets the larger p-value."""

    first: "Test"
    guard: "Test"


class Either(NamedTuple):
    """A column may pass any one. Each p-value is divided by its share of the level."""

    tests: tuple["Test", ...]
    shares: tuple[float, ...]


Test: TypeAlias = View | Guarded | Either


@dataclass(frozen=True, eq=False)
class Plan:
    rows: Rows  # As the user gave them.
    described: View  # The same, without time, which changes only the p-values.
    for_effects: View
    test: Test
    notes: tuple[str, ...]  # Sentences on how the arguments were read.

    @property
    def views(self) -> list[View]:
        """All that the test has, from the first on."""
        return views_of(self.test)

    @property
    def uses_time(self) -> bool:
        return any(view.rows.time is not None for view in self.views)

    @property
    def few_times(self) -> int:
        """How many values the target takes in turn, if too few for a small p-value.

        It is 0 if they are enough, or if a test that needs no time may pass a column.
        """
        time = self.rows.time
        if time is None or not _needs_time(self.test):
            return 0
        times = time.codes[self.rows.used]
        levels = self.rows.labels.codes[self.rows.used]
        times = np.unique(times, return_inverse=True)[1]
        lowest = np.full(times.max() + 1, levels.max())
        highest = np.zeros(times.max() + 1, int)
        np.minimum.at(lowest, times, levels)
        np.maximum.at(highest, times, levels)
        is_repeat = (lowest[1:] == highest[:-1]) & (highest[1:] == lowest[:-1])
        is_repeat &= lowest[1:] == highest[1:]
        n_turns = len(lowest) - int(is_repeat.sum())
        return n_turns if n_turns <= _FEW_TIMES else 0

    def doubts(self) -> list[str]:
        """Warnings of what may make the p-values untrue, or useless."""
        if is_empty(self.test):
            return [_NOTHING_TO_COMPARE]
        found = [each for model in self._models() for each in model.doubts]
        if needs_order(self.rows):
            found.append(_NEEDS_ORDER)
        return list(dict.fromkeys(found))

    def is_fragile(self) -> bool:
        """Whether the user's covariates leave little of the target."""
        return bool(self.rows.covariates) and any(m.is_fragile for m in self._models())

    def _models(self) -> list[CovariateModel]:
        models = [view.model for view in self.views if not view.is_empty]
        return [each for each in models if each is not None]


def views_of(test: Test) -> list[View]:
    if isinstance(test, View):
        return [test]
    parts = test.tests if isinstance(test, Either) else (test.first, test.guard)
    return [view for part in parts for view in views_of(part)]


def is_empty(test: Test) -> bool:
    """Whether no column could pass it."""
    if isinstance(test, Either):
        return all(map(is_empty, test.tests))
    if isinstance(test, Guarded):
        return is_empty(test.first) or is_empty(test.guard)
    return test.is_empty


def _needs_time(test: Test) -> bool:
    if isinstance(test, Either):
        return all(map(_needs_time, test.tests))
    if isinstance(test, Guarded):
        return _needs_time(test.first) or _needs_time(test.guard)
    return test.rows.time is not None


def n_stretches(view: View) -> int:
    time = view.rows.layout.time
    return 0 if time is None else len(stretch_starts(time.times, MOST_STRETCHES))

"""What a fit found, and which columns a rule then keeps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._statistic._results import ROUTE_NAMES, TESTED_ROUTES, Route
from ._repeats import Repeats
from ._rule import Rule, Selection
from .stepwise._order import StepwiseOrder


@dataclass(frozen=True)
class Findings:
    """Plain values, which a selector stores. Arrays have an entry for each column."""

    statistics: np.ndarray
    pvalues: np.ndarray
    effects: np.ndarray
    trends: np.ndarray | None
    n_samples: np.ndarray
    routes: np.ndarray  # Their names.
    row_shares: np.ndarray  # A column's rows, over those of the fullest column.
    effect_shares: np.ndarray | None
    top_classes: np.ndarray  # The place of the class that lies highest, or -1.
    aucs: np.ndarray
    stepwise: tuple | None  # The fields of a `StepwiseOrder`.
    least_pvalues: tuple[float, float]  # For advice that `fit` has not given.
    kinds: dict[int, str]  # Of the columns that do not hold numbers.
    design: str
    leans: np.ndarray  # As in `Results`.
    is_identifier: np.ndarray
    may_leak: np.ndarray
    has_telling_gaps: np.ndarray
    partners: np.ndarray | None = None  # With `interactions`: a position, or -1.
    pair_effects: np.ndarray | None = None
    repeats: tuple | None = None  # The fields of `Repeats`.

    @cached_property
    def tested(self) -> np.ndarray:
        return np.isin(self.routes, TESTED_ROUTES)

    @cached_property
    def strengths(self) -> np.ndarray:
        """What the ranking by effect sorts. Few rows give a large effect by chance."""
        alone = self.effects * self.row_shares
        return alone if self.pair_effects is None else alone + self.pair_effects

    def has_route(self, route: Route) -> np.ndarray:
        marks: np.ndarray = self.routes == ROUTE_NAMES[route]
        return marks

    def select(self, rule: Rule) -> Selection:
        """Among the tested columns."""
        stepwise = None if self.stepwise is None else StepwiseOrder(*self.stepwise)
        repeats = None if self.repeats is None else Repeats(*self.repeats)
        return rule.apply(
            self.pvalues,
            self.strengths,
            self.tested,
            stepwise,
            self.effect_shares,
            repeats,
        )

    def support(self, rule: Rule) -> np.ndarray:
        """Also with the columns that are kept untested."""
        mask = self.select(rule).mask | self.has_route(Route.GIVEN)
        if rule.non_numeric == "drop":
            return mask
        return mask | self.has_route(Route.NON_NUMERIC)

    def passing(self, rule: Rule) -> np.ndarray:
        """The columns that would be kept with no `max_features`, best first."""
        n_passing = self.select(replace(rule, max_features=None)).mask.sum()
        return self.select(rule).order[:n_passing]

    def for_any_count(self, rule: Rule) -> "Findings":
        """Let the order of effect follow the stepwise picks, for any `max_features`."""
        if self.stepwise is None:
            return self
        steps = StepwiseOrder(*self.stepwise)
        chosen = self.select(rule).order[: steps.candidates.sum()]
        gains = np.append(steps.gains, [np.nan] * (len(chosen) - len(steps.gains)))
        return replace(self, stepwise=tuple(steps._replace(chosen=chosen, gains=gains)))

"""Grades and numbers, which get the same rank scores as a column."""

import numpy as np

from ..._tabulate._rows import Rows
from ..arrays._regression import Regression
from ..arrays._runs import Runs
from ..layout._roles import Roles
from ..scores._latent import Intervals, given_covariates
from ..scores._of_target import (
    TargetScores,
    normal_bounds,
    rank_intervals,
    rank_weights,
    scores_of,
)
from .scored._kind import ScoredKind
from .scored._outcome import ScoredOutcome, fitted_places, row_weights


class NumberOutcome(ScoredOutcome):
    """The search predicts its normal score, and its spread about the first fit."""

    def __init__(self, rows: Rows, is_aligned: bool, regression: Regression) -> None:
        strata = rows.layout.strata[rows.layout.subgroups]
        pools = np.zeros_like(strata) if is_aligned else strata
        self._bounds = normal_bounds(Runs(pools, rows.labels.codes), row_weights(rows))
        self.vectors = np.column_stack(
            [self._bounds[2][0], self._scores(regression)[1]]
        )

    def intervals(self, regression: Regression) -> Intervals:
        fit = regression.on(np.ones((1, len(regression.strata)), bool))
        low, high, means = self._bounds
        return given_covariates(low, high, means, fit)

    def _scores(self, regression: Regression) -> np.ndarray:
        return scores_of(self.intervals(regression)).vectors("uniform")[:2, 0]

    def places(self, regression: Regression, design_effect: float) -> np.ndarray:
        scores = self._scores(regression).T
        vectors = np.hstack([self.vectors[:, :1], scores, scores**2])
        return fitted_places(vectors, regression, design_effect)


class Numbers(ScoredKind):
    outcome = NumberOutcome
    is_ranked = True

    def scores(self, roles: Roles) -> TargetScores:
        """Ranks are taken within the strata, or over all rows if those are small."""
        layout = roles.layout
        is_aligned = roles.flags.is_aligned
        pools = layout.strata
        if is_aligned.any():
            pools = pools * ~is_aligned[:, np.newaxis]
        runs = Runs(pools, layout.classes)
        return scores_of(rank_intervals(runs, rank_weights(layout, roles.sizes)))

    def as_column(self, rows: Rows, roles: Roles) -> np.ndarray:
        return rows.labels.codes

    def first_score(self, rows: Rows, roles: Roles) -> np.ndarray:
        """The normal score in the row's stratum."""
        layout = rows.layout
        is_aligned = roles.flags.is_aligned[0]
        ranked_in = np.zeros_like(layout.strata) if is_aligned else layout.strata
        runs = Runs(ranked_in, layout.classes)
        return normal_bounds(runs, layout.sizes[np.newaxis])[2][0, layout.subgroups]

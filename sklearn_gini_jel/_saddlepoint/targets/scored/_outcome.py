"""An ordered, numeric or censored target, as the covariate model sees it."""

import numpy as np

from ...arrays._regression import Regression
from ...arrays._runs import Runs
from ...covariates._outcome import Outcome, shrunken
from ...scores._latent import Intervals, given_covariates
from ...scores._of_target import log_rank_scores, normal_bounds, scores_of


class NumberOutcome(Outcome):
    """The search predicts its normal score, and its spread about the first fit."""

    def __init__(self, runs: Runs, weights: np.ndarray, regression: Regression) -> None:
        self._bounds = normal_bounds(runs, weights[np.newaxis])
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
        return _fitted_places(vectors, regression, design_effect)


class SurvivalOutcome(Outcome):
    """The search predicts its log-rank score, and whether it is an event."""

    def __init__(self, runs: Runs, weights: np.ndarray, is_event: np.ndarray) -> None:
        scores = log_rank_scores(runs, weights[np.newaxis], is_event)
        self.vectors = np.column_stack([scores.vectors("uniform")[0, 0], is_event])

    def places(self, regression: Regression, design_effect: float) -> np.ndarray:
        return _fitted_places(self.vectors, regression, design_effect)


def _fitted_places(
    vectors: np.ndarray, regression: Regression, design_effect: float
) -> np.ndarray:
    """Each vector's fitted values, in standard deviations of its residuals."""
    left = regression.residuals(vectors)
    variances = (left**2).sum(axis=0) / max(len(left) - regression.rank, 1)
    fitted = (vectors - left) / np.sqrt(np.maximum(variances, 1e-9))
    chance_part = regression.rank * design_effect
    return np.hstack([shrunken(f[:, np.newaxis], chance_part) for f in fitted.T])

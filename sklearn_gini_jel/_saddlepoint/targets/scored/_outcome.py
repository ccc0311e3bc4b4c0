"""A target with scores, as the model of the covariates sees it."""

import numpy as np

from ...._tabulate._rows import Rows
from ...arrays._regression import Regression
from ...covariates._outcome import NOTHING_LEFT, Clusters, Outcome, shrunken
from ...covariates._overlap import nothing_left_error
from ...scores._of_target import rank_weights


class ScoredOutcome(Outcome):
    is_ordered = True

    def clusters(self, rows: Rows, regression: Regression) -> Clusters:
        left = regression.residuals(self.vectors[:, :1])[:, 0]
        layout = rows.layout
        if left @ left < NOTHING_LEFT:
            raise nothing_left_error("Together, the covariates determine")
        if layout.clusters is None:
            return super().clusters(rows, regression)
        codes = layout.clusters[layout.subgroups]
        sizes = np.bincount(codes)
        sums = np.bincount(codes, left)
        covariance = (sums @ sums - left @ left) / (sizes @ (sizes - 1))
        return Clusters(codes, float(np.clip(covariance / left.var(), 0.0, 0.99)))


def row_weights(rows: Rows) -> np.ndarray:
    """What each row counts in a rank or a risk set, as one pattern x rows."""
    layout = rows.layout
    weights = rank_weights(layout, layout.sizes[np.newaxis])
    return (weights / np.maximum(layout.sizes, 1))[:, layout.subgroups]


def fitted_places(
    vectors: np.ndarray,
    regression: Regression,
    design_effect: float,
    n_unfitted: int = 0,
) -> np.ndarray:
    """Each vector's fitted values, in standard deviations of its residuals.

    `n_unfitted` strata have had their means taken off already.
    """
    left = regression.residuals(vectors)
    variances = (left**2).sum(axis=0) / max(len(left) - regression.rank, 1)
    fitted = (vectors - left) / np.sqrt(np.maximum(variances, 1e-9))
    chance_part = max(regression.rank - n_unfitted, 1) * design_effect
    return np.hstack([shrunken(f[:, np.newaxis], chance_part) for f in fitted.T])

"""Classes, as the model of the covariates sees them."""

import numpy as np
from scipy.special import softmax

from ...._tabulate._rows import Rows
from ...arrays._regression import Regression, indicators
from ...arrays._sums import set_means, varies_in
from ...covariates._finer_strata import cut_into_parts
from ...covariates._outcome import MOST_CLASSES, Clusters, Outcome, shrunken
from ...covariates._overlap import determining_error

_MOST_SETS = 64
_ROWS_PER_TERM = 5  # With fewer, many terms can separate any classes.
# Shares of the rows outside the largest class.
_NEARLY = 0.25
_WHOLLY = 0.02


class ClassOutcome(Outcome):
    is_ordered = False

    def __init__(self, rows: Rows, is_aligned: bool, regression: Regression) -> None:
        classes = np.unique(rows.labels.codes, return_inverse=True)[1]
        if classes.max() >= MOST_CLASSES:
            largest = np.argsort(-regression.sizes, kind="stable")[:_MOST_SETS]
            sets = np.equal.outer(largest, regression.strata)
            sets = sets / np.sqrt(regression.sizes[largest, np.newaxis])
            vectors = np.vstack([regression.basis.T, sets])
            means = set_means(vectors, classes, np.ones(len(classes))).T
            classes = cut_into_parts(means[classes], MOST_CLASSES)
        self.vectors = indicators(classes)

    def clusters(self, rows: Rows, regression: Regression) -> Clusters:
        clusters = super().clusters(rows, regression)
        is_compared_whole = not np.ptp(rows.layout.strata) and not (
            rows.groups is not None and varies_in(rows.labels.codes, rows.groups).any()
        )
        if (
            is_compared_whole
            and np.count_nonzero(rows.labels.class_sizes) <= MOST_CLASSES
        ):
            _check_together(regression, self.vectors, clusters.design_effect)
        return clusters

    def places(self, regression: Regression, design_effect: float) -> np.ndarray:
        """Twice the root of a chance has the same variance at any chance."""
        places = 2.0 * np.sqrt(class_chances(regression, self.vectors, design_effect))
        n_fitted = regression.basis.shape[1] * (self.vectors.shape[1] - 1)
        return shrunken(places, n_fitted * design_effect)


def _check_together(
    regression: Regression, Y: np.ndarray, design_effect: float
) -> None:
    """No model of all the covariates may get nearly every row's class right."""
    classes = Y.argmax(axis=1)
    outside = len(Y) - Y.sum(axis=0).max()
    if outside < _ROWS_PER_TERM * design_effect * max(regression.rank - 1, 4):
        return
    for penalty, n_steps, share in (1.0, 10, _NEARLY), (1e-4, 100, _WHOLLY):
        chances = class_chances(regression, Y, penalty, n_steps)
        if np.sum(chances.argmax(axis=1) != classes) > share * outside:
            return
    raise determining_error("Together, the covariates determine")


def class_chances(
    regression: Regression, Y: np.ndarray, penalty: float, n_steps: int = 40
) -> np.ndarray:
    """By ridge logistic regression, with an offset for each absorbed stratum.

    Böhning's bound on the curvature needs no Hessian. Momentum is Nesterov's.
    """
    basis = regression.basis
    members = regression.members
    strata = regression.strata
    Y = np.ascontiguousarray(Y.T)
    n_terms = basis.shape[1]
    base = np.log(Y.mean(axis=1, keepdims=True))
    lengths = np.append(np.ones(n_terms), regression.sizes)
    ridges = np.where(np.arange(len(lengths)) < n_terms, penalty / len(basis), penalty)

    def chances(slopes: np.ndarray) -> np.ndarray:
        logits = slopes[:, :n_terms] @ basis.T
        logits += (base + slopes[:, n_terms:]).take(strata, axis=1)
        return softmax(logits, axis=0)

    slopes = last = np.zeros((len(Y), len(lengths)))
    for step in range(n_steps):
        ahead = slopes + step / (step + 3) * (slopes - last)
        left = Y - chances(ahead)
        gradient = np.hstack([left @ basis, (members @ left.T).T]) - ridges * ahead
        slopes, last = ahead + gradient / (0.5 * lengths + ridges), slopes
    return chances(slopes).T

"""The target as the covariate model sees it."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import softmax

from ..arrays._regression import Regression, indicators
from ..arrays._sums import set_means
from ._finer_strata import cut_into_parts

MOST_CLASSES = 32  # More are merged, by how alike their covariates are.
_MOST_SETS = 64


class Outcome(ABC):
    vectors: np.ndarray  # Rows x vectors: what the search for further terms predicts.

    @abstractmethod
    def places(self, regression: Regression, design_effect: float) -> np.ndarray:
        """Rows that lie close have a like law of the target. See `finer_strata`."""


class ClassOutcome(Outcome):
    def __init__(self, classes: np.ndarray, regression: Regression) -> None:
        classes = np.unique(classes, return_inverse=True)[1]
        if classes.max() >= MOST_CLASSES:
            largest = np.argsort(-regression.sizes, kind="stable")[:_MOST_SETS]
            sets = np.equal.outer(largest, regression.strata)
            sets = sets / np.sqrt(regression.sizes[largest, np.newaxis])
            vectors = np.vstack([regression.basis.T, sets])
            means = set_means(vectors, classes, np.ones(len(classes))).T
            classes = cut_into_parts(means[classes], 1, 0.0, MOST_CLASSES)
        self.vectors = indicators(classes)

    def places(self, regression: Regression, design_effect: float) -> np.ndarray:
        """Twice the root of a chance has the same variance at any chance."""
        places = 2.0 * np.sqrt(class_chances(regression, self.vectors, design_effect))
        n_fitted = regression.basis.shape[1] * (self.vectors.shape[1] - 1)
        return shrunken(places, n_fitted * design_effect)


def shrunken(places: np.ndarray, chance_part: float) -> np.ndarray:
    """Take off the sum of squares that unrelated covariates would give."""
    total = len(places) * places.var(axis=0).sum()
    return places * np.sqrt(1.0 - chance_part / max(total, chance_part, 1e-300))


def class_chances(
    regression: Regression, Y: np.ndarray, penalty: float, n_steps: int = 40
) -> np.ndarray:
    """By ridge logistic regression, with an offset for each absorbed stratum.

    Böhning's bound on the curvature needs no Hessian. Momentum is Nesterov's.
    """
    basis, members, strata = regression.basis, regression.members, regression.strata
    Y, n_terms = np.ascontiguousarray(Y.T), basis.shape[1]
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

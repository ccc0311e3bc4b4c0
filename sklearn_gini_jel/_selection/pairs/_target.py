"""The target, as the test of pairs sees it: classes, or one score."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._saddlepoint._plan import Plan
from ..._tabulate import LEFT_OUT
from .._ranks import centred


@dataclass(frozen=True)
class ClassTarget:
    """Asks whether a product of two columns has the same mean in every class."""

    rows: np.ndarray  # Those that are used, class by class.
    sizes: np.ndarray
    is_censored = False

    def screen(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Roughly chi-square, for every pair of these unit vectors."""
        n_rows, edges = len(self.rows), np.append(0, self.sizes.cumsum()).tolist()
        total, squares = None, np.zeros((len(left), len(right)), np.float32)
        # Helmert's contrasts: each class against all those before it.
        for start, stop in pairwise(edges):
            sums = left[:, start:stop] @ right[:, start:stop].T
            if total is None:
                total = sums
                continue
            size = stop - start
            contrast = sums - total * (size / start)
            contrast *= n_rows * (start / (size * stop)) ** 0.5
            squares += np.square(contrast, out=contrast)
            total += sums
        return squares

    def direction(
        self, products: np.ndarray, present: np.ndarray, variances: np.ndarray
    ) -> np.ndarray:
        """The contrast of the classes that shows most, for rows of these variances.

        It is the one behind Cochran's Q for the classes' means.
        """
        sums, counts, spreads = map(self._by_class, (products, present, variances))
        precisions = 1.0 / np.where(spreads > 0.0, spreads, np.inf)
        weights = (counts * counts * precisions).sum(axis=1, keepdims=True)
        mean = (counts * sums * precisions).sum(axis=1, keepdims=True)
        mean /= np.maximum(weights, 1e-300)
        return ((sums - mean * counts) * precisions).repeat(self.sizes, 1) * present

    def degrees_of_freedom(self, present: np.ndarray) -> np.ndarray:
        return np.maximum(np.count_nonzero(self._by_class(present), axis=1) - 1, 1)

    def _by_class(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.sizes.cumsum() - self.sizes, 1, float)


@dataclass(frozen=True)
class ScoreTarget:
    """Asks whether a product of two columns is correlated with the target's score."""

    rows: np.ndarray
    score: np.ndarray  # Centred, with a variance of 1.
    is_censored: bool

    def screen(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        weights = (self.score * len(self.rows) ** 0.5).astype(np.float32)
        return np.square((left * weights) @ right.T)

    def direction(
        self, products: np.ndarray, present: np.ndarray, variances: np.ndarray
    ) -> np.ndarray:
        return centred(np.broadcast_to(self.score, present.shape), present)

    def degrees_of_freedom(self, present: np.ndarray) -> np.ndarray:
        return np.ones(len(present), int)


PairTarget = ClassTarget | ScoreTarget


def pair_target(plan: Plan) -> PairTarget:
    codes, scale = plan.rows.labels.codes, plan.rows.scale
    rows = np.flatnonzero(codes != LEFT_OUT)
    if scale is None:
        sizes = np.bincount(codes[rows])
        return ClassTarget(
            rows[np.argsort(codes[rows], kind="stable")], sizes[sizes > 0]
        )
    score = plan.target_score[rows]
    score = (score - score.mean()) / (score.std() or 1.0)
    return ScoreTarget(rows, score, scale.events is not None)

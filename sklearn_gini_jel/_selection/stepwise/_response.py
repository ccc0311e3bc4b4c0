"""What the stepwise ranking predicts: the class indicators, or one score."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from ..._tabulate import Labels
from ._rank_vectors import row_weights


class Response(ABC):
    """Each target has a variance of 1 under the rows' weights."""

    labels: Labels  # Each class weighs the same.
    matrix: sparse.csr_array  # Rows x targets, before they are centred.

    def __init__(self, labels: Labels) -> None:
        self.labels = labels
        self.weights = row_weights(labels)

    @property
    def n_targets(self) -> int:
        return int(self.matrix.shape[1])

    def sums(self, weighted: np.ndarray) -> np.ndarray:
        """The products of a centred, weighted vector with the targets."""
        return weighted @ self.matrix

    def combined(self, slopes: np.ndarray) -> np.ndarray:
        """The centred targets times these slopes, for each row."""
        values = self.matrix @ slopes
        return values - self.weights @ values

    @abstractmethod
    def fitted(self, score: np.ndarray) -> np.ndarray:
        """By least squares on the targets."""

    @abstractmethod
    def chance_strength(self, n_spare: int) -> float:
        """What a category's best vector owes to having this many levels beyond two."""


class ClassResponse(Response):
    def __init__(self, labels: Labels) -> None:
        super().__init__(labels)
        n_rows = len(labels.codes)
        n_classes = len(labels.class_sizes)
        values = np.full(n_rows, n_classes / math.sqrt(n_classes - 1))
        self.matrix = sparse.csr_array((values, (np.arange(n_rows), labels.codes)))

    def fitted(self, score: np.ndarray) -> np.ndarray:
        codes, sizes, _ = self.labels
        return (np.bincount(codes, score) / sizes)[codes]

    def chance_strength(self, n_spare: int) -> float:
        """The largest eigenvalue of a Wishart matrix, less that of a single vector."""
        n_others = self.n_targets - 2
        excess = (n_spare**0.5 + n_others**0.5) ** 2 - n_others
        return float(excess / (n_others + 1) * np.mean(1 / self.labels.class_sizes))


class ScoreResponse(Response):
    def __init__(self, labels: Labels, centred: np.ndarray) -> None:
        """`labels` have one class."""
        super().__init__(labels)
        self.score = centred / (centred.std() or 1.0)
        self.matrix = sparse.csr_array(self.score[:, np.newaxis])

    def fitted(self, score: np.ndarray) -> np.ndarray:
        return score.mean() + self.score * (self.score @ score / len(score))

    def chance_strength(self, n_spare: int) -> float:
        return n_spare / len(self.score)

"""A category as two orthonormal vectors: its first two canonical variates."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._saddlepoint.scores._categories import pooled_levels
from ..._tabulate import Labels
from ..._tabulate._block import Block, flatten
from ._stratified_vectors import Strata

BYTES_PER_ROW = 16
_VANISHED = 1e-12


class CategoryVectors(NamedTuple):
    """As `RankVectors`."""

    matrix: np.ndarray  # Columns x 2 x rows.
    strengths: np.ndarray
    # The strength that a vector owes to being fitted to the classes. Many levels would
    # otherwise outrank a real column by chance.
    biases: np.ndarray

    def dense(self, column: int, n_rows: int) -> np.ndarray:
        return self.matrix[column]

    def products(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.array([self.matrix @ a, self.matrix @ b])


def category_vectors(
    block: Block, labels: Labels, strata: Strata, weights: np.ndarray
) -> CategoryVectors:
    entries, (n_rows, n_columns) = flatten(block), block.values.shape
    n_classes = len(labels.class_sizes)
    vectors = CategoryVectors(
        np.zeros((n_columns, 2, n_rows)), *np.zeros((2, n_columns, 2))
    )
    for column in range(n_columns):
        values, _, missing = entries.column(column)
        if missing.all():
            continue
        own, classes = values[~missing], labels.codes[~missing]
        levels = np.full(n_rows, -1)
        levels[~missing] = pooled_levels(own, classes, None)[own]
        scores = _level_scores(levels, labels, strata, weights)
        for which, line in enumerate(scores):
            vector = strata.centred(np.append(line, 0.0)[levels], weights)
            first = vectors.matrix[column, 0]
            vector -= first * (weights @ (first * vector))
            if (square := weights @ vector**2) > _VANISHED:
                vectors.matrix[column, which] = vector = vector / square**0.5
                sums = np.bincount(labels.codes, weights * vector)
                vectors.strengths[column, which] = (
                    sums @ sums * n_classes**2 / (n_classes - 1)
                )
        # The largest eigenvalue of a Wishart matrix, less that of a single vector.
        n_spare = max(len(np.unique(levels[~missing])) - 2, 0)
        excess = (n_spare**0.5 + (n_classes - 2) ** 0.5) ** 2 - (n_classes - 2)
        vectors.biases[column] = (
            excess / (n_classes - 1) * np.mean(1 / labels.class_sizes)
        )
    return vectors._replace(biases=np.minimum(vectors.biases, vectors.strengths))


def _level_scores(
    levels: np.ndarray, labels: Labels, strata: Strata, weights: np.ndarray
) -> np.ndarray:
    """Up to two lines of a score for each level, from the table within strata."""
    rows = np.flatnonzero(levels >= 0)
    shape = levels.max() + 1, len(labels.class_sizes), strata.codes.max() + 1
    places = levels[rows], labels.codes[rows], strata.codes[rows]

    def table(i: int, j: int, values: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((values, (places[i], places[j])), (shape[i], shape[j]))

    own = weights[rows]
    shares = own / np.bincount(places[2], own)[places[2]]
    excess = (table(0, 1, own) - table(0, 2, own) @ table(2, 1, shares)).toarray()
    roots = np.sqrt(np.maximum(np.bincount(places[0], own), _VANISHED))
    left, lengths, _ = np.linalg.svd(excess / roots[:, np.newaxis], False)
    return (left.T / roots)[:2][lengths[:2] > _VANISHED]

"""A category as two orthonormal vectors: its first two canonical variates."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._saddlepoint.scores._categories import POOLED, pooled_levels
from ..._tabulate._block import Block, flatten
from ._response import Response
from ._stratified_vectors import Strata

BYTES_PER_ROW = 16
_VANISHED = 1e-12


class CategoryVectors(NamedTuple):
    """As `RankVectors`."""

    matrix: np.ndarray  # Columns x 2 x rows.
    strengths: np.ndarray
    # The strength that a vector owes to being fitted to the target. Many levels would
    # otherwise outrank a real column by chance.
    biases: np.ndarray

    def dense(self, column: int, n_rows: int) -> np.ndarray:
        return self.matrix[column]

    def products(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.array([self.matrix @ a, self.matrix @ b])


def category_vectors(
    block: Block, response: Response, strata: Strata, kinds: np.ndarray
) -> CategoryVectors:
    """`kinds` are the values of the target that decide which levels are pooled."""
    entries = flatten(block)
    (n_rows, n_columns) = block.values.shape
    weights = response.weights
    vectors = CategoryVectors(
        np.zeros((n_columns, 2, n_rows)), *np.zeros((2, n_columns, 2))
    )
    for column in range(n_columns):
        values, _, missing = entries.column(column)
        if missing.all():
            continue
        own = values[~missing]
        classes = kinds[~missing]
        levels = np.full(n_rows, -1)
        pooled = pooled_levels(own, classes, None)[own]
        is_thin = (pooled == POOLED) & (own > 0)
        levels[~missing] = own if is_thin.mean() > 0.5 else pooled
        scores = _level_scores(levels, response, strata)
        for which, by_level in enumerate(scores):
            vector = strata.centred(np.append(by_level, 0.0)[levels], weights)
            first = vectors.matrix[column, 0]
            vector -= first * (weights @ (first * vector))
            if (square := weights @ vector**2) > _VANISHED:
                vectors.matrix[column, which] = vector = vector / square**0.5
                sums = response.sums(weights * vector)
                vectors.strengths[column, which] = sums @ sums
        n_spare = max(len(np.unique(levels[~missing])) - 2, 0)
        vectors.biases[column] = response.chance_strength(n_spare)
    return vectors._replace(biases=np.minimum(vectors.biases, vectors.strengths))


def _level_scores(levels: np.ndarray, response: Response, strata: Strata) -> np.ndarray:
    """Up to two scores for each level, from the table within strata."""
    rows = np.flatnonzero(levels >= 0)
    own = response.weights[rows]
    codes = strata.codes[rows]
    places = np.arange(len(rows))
    shares = own / np.bincount(codes, own)[codes]
    of_levels = sparse.csr_array((own, (levels[rows], places)))
    members = sparse.csr_array((np.ones(len(rows)), (places, codes)))
    targets = response.matrix[rows]
    means = sparse.csr_array((shares, (codes, places))) @ targets
    excess = (of_levels @ targets - (of_levels @ members) @ means).toarray()
    roots = np.sqrt(np.maximum(of_levels.sum(axis=1), _VANISHED))
    left, lengths, _ = np.linalg.svd(excess / roots[:, np.newaxis], full_matrices=False)
    return (left.T / roots)[:2][lengths[:2] > _VANISHED]

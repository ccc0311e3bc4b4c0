"""Forward selection by ridge regression of the class indicators on rank vectors.

An incremental Cholesky factor makes each vector cost one pass over the candidates.
The formulas are in docs/method.md.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._tabulate import Labels
from ._rank_vectors import RankVectors, row_weights
from ._stratified_vectors import Strata, StratifiedVectors

Vectors = RankVectors | StratifiedVectors

_PENALTY = 1.0
_VECTOR_WEIGHTS = np.array([1.0, 0.25])  # Location, then spread.
_TIE = 1e-9  # Closer gains differ by rounding, so the earlier column wins.


def first_gains(vectors: Vectors) -> np.ndarray:
    """Each column's gain when nothing is chosen yet."""
    return vectors.strengths @ _VECTOR_WEIGHTS / (1.0 + _PENALTY)


def forward_steps(
    positions: np.ndarray,
    blocks: Sequence[Vectors],
    labels: Labels,
    strata: Strata | None,
    n_steps: int,
) -> Iterator[int]:
    """Yield the positions of the best columns; those of `blocks` are `positions`."""
    fit, taken = (
        _RidgeFit(blocks, labels, strata, 2 * n_steps),
        np.zeros(len(positions), bool),
    )
    homes = [(block, j) for block in blocks for j in range(len(block.strengths))]
    for step in range(1, n_steps + 1):
        gains = np.where(taken, -np.inf, fit.gains() @ _VECTOR_WEIGHTS)
        leaders = np.flatnonzero(gains >= gains.max() - _TIE * abs(gains.max()))
        best = int(leaders[positions[leaders].argmin()])
        yield int(positions[best])
        taken[best] = True
        block, column = homes[best]
        for which, vector in enumerate(block.dense(column, len(labels.codes))):
            if step < n_steps and vector.any():
                fit.add(2 * best + which, vector)


class _RidgeFit:
    """What each candidate vector would add to the vectors chosen so far."""

    def __init__(
        self,
        blocks: Sequence[Vectors],
        labels: Labels,
        strata: Strata | None,
        most: int,
    ) -> None:
        self._blocks, self._codes, self._strata = blocks, labels.codes, strata
        self._weights, n_classes = row_weights(labels), len(labels.class_sizes)
        self._target_scale = n_classes / math.sqrt(n_classes - 1)
        # For each candidate: its squared products with the residuals, and its pivot.
        self._strengths = np.concatenate([block.strengths for block in blocks]).ravel()
        self._pivots = np.full(len(self._strengths), 1.0 + _PENALTY)
        # The factor's rows, for the candidates and for the targets.
        self._factor = np.empty((most, len(self._strengths)))
        self._targets = np.empty((most, n_classes))
        self._size = 0

    def gains(self) -> np.ndarray:
        return (self._strengths / self._pivots).reshape(-1, 2)

    def add(self, index: int, vector: np.ndarray) -> None:
        factor, targets = self._factor[: self._size], self._targets[: self._size]
        weighted, root = self._weights * vector, math.sqrt(self._pivots[index])
        class_sums = np.bincount(self._codes, weighted) * self._target_scale
        explained = (class_sums - factor[:, index] @ targets) / root
        # The targets, combined in the direction that this vector explains.
        combined = (explained - explained.mean())[self._codes] * self._target_scale
        if self._strata is not None:
            combined = self._strata.centred(combined, self._weights)
        combined *= self._weights
        products = [block.products(weighted, combined) for block in self._blocks]
        with_vector, with_combined = np.concatenate(products, axis=1).reshape(2, -1)

        row = (with_vector - factor[:, index] @ factor) / root
        with_residual = with_combined - (targets @ explained) @ factor
        self._strengths += row * (row * (explained @ explained) - 2.0 * with_residual)
        self._pivots -= row**2
        self._pivots[index] = np.inf  # It is no longer a candidate.
        self._factor[self._size], self._targets[self._size] = row, explained
        self._size += 1

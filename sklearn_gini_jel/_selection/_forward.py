"""Forward selection by ridge regression of the class indicators on rank vectors.

An incremental Cholesky factor makes each vector cost one pass over the candidates.
The formulas are in docs/method.md.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._tabulate import Labels
from ._rank_vectors import RankVectors, row_weights
from ._shares import falls_in_order
from ._stratified_vectors import Strata, StratifiedVectors

Vectors = RankVectors | StratifiedVectors

_PENALTY = 1.0
_VECTOR_WEIGHTS = np.array([1.0, 0.25])  # Location, then spread.
_TIE = 1e-9  # Closer gains differ by rounding, so the earlier column wins.
_NEAR_COPY, _WORTH_OF_COPY = 0.95, 1e-6  # A squared correlation, and a factor.


def first_gains(vectors: Vectors) -> np.ndarray:
    """Each column's gain when nothing is chosen yet."""
    return vectors.strengths @ _VECTOR_WEIGHTS / (1.0 + _PENALTY)


def forward_steps(
    positions: np.ndarray,
    blocks: Sequence[Vectors],
    labels: Labels,
    strata: Strata | None,
    n_steps: int,
) -> Iterator[tuple[int, float]]:
    """Yield each pick's position, and the share of the targets that it adds.

    The columns of `blocks` stand at `positions`.
    """
    n_rows, n_classes = len(labels.codes), len(labels.class_sizes)
    fit = _RidgeFit(blocks, labels, strata, 2 * min(n_steps, n_rows))
    homes = [(block, j) for block in blocks for j in range(len(block.strengths))]
    taken: list[int] = []

    def vectors_of(index: int) -> np.ndarray:
        block, column = homes[index]
        return block.dense(column, n_rows)

    def merits() -> np.ndarray:
        found = fit.gains() @ _VECTOR_WEIGHTS * fit.novelties()
        found[taken] = -np.inf
        return found

    while len(taken) < min(n_steps, n_rows):
        gains = merits()
        leaders = np.flatnonzero(gains >= gains.max() - _TIE * abs(gains.max()))
        taken.append(best := int(leaders[positions[leaders].argmin()]))
        falls = [
            fit.add(2 * best + which, vector)
            for which, vector in enumerate(vectors_of(best))
            if vector.any()
        ]
        yield int(positions[best]), sum(falls) / n_classes

    if n_steps > n_rows:  # Those span the rows, so the rest add little: one sort does.
        rest = np.lexsort((positions, -merits()))[: n_steps - n_rows]
        roots = np.sqrt(row_weights(labels))
        targets = np.equal.outer(labels.codes, np.arange(n_classes)) - 1 / n_classes
        targets *= roots[:, np.newaxis] * n_classes / math.sqrt(n_classes - 1)
        vectors = (roots * vectors_of(index) for index in [*taken, *rest])
        shares = falls_in_order(vectors, targets, _PENALTY)[n_rows:] / n_classes
        yield from zip(positions[rest].tolist(), shares.tolist(), strict=True)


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
        # Each column's largest squared correlation with a chosen one, in location.
        self._likeness = np.zeros(len(self._strengths) // 2)

    def gains(self) -> np.ndarray:
        return (self._strengths / self._pivots).reshape(-1, 2)

    def novelties(self) -> np.ndarray:
        """The penalty would let a copy gain again, by halving each slope."""
        fresh = np.sqrt(np.sqrt(np.abs(1.0 - self._likeness)))
        return np.where(self._likeness > _NEAR_COPY, _WORTH_OF_COPY, fresh)

    def add(self, index: int, vector: np.ndarray) -> float:
        """Return the fall of the objective."""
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
        if index % 2 == 0:
            self._likeness = np.maximum(self._likeness, with_vector[::2] ** 2)

        row = (with_vector - factor[:, index] @ factor) / root
        with_residual = with_combined - (targets @ explained) @ factor
        self._strengths += row * (row * (explained @ explained) - 2.0 * with_residual)
        self._pivots -= row**2
        self._pivots[index] = np.inf  # It is no longer a candidate.
        self._factor[self._size], self._targets[self._size] = row, explained
        self._size += 1
        return float(explained @ explained)

"""Forward selection by ridge regression of the target on rank vectors.

An incremental Cholesky factor makes each vector cost one pass over the candidates.
The formulas and their sources are in docs/method.md.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ._category_vectors import CategoryVectors
from ._rank_vectors import RankVectors
from ._response import Response
from ._shares import falls_in_order
from ._stratified_vectors import Strata, StratifiedVectors

Vectors = RankVectors | StratifiedVectors | CategoryVectors

_WORTH_OF_SPREAD = 0.25  # Beside a numeric column's first vector, for location.
_TIE = 1e-9  # Closer gains differ by rounding, so the earlier column wins.
_NEAR_COPY = 0.05  # The share of a copy that is new, at most, over the penalty.
_WORTH_OF_COPY = 1e-6


def first_gains(vectors: Vectors) -> np.ndarray:
    """In the order of the columns' gains when nothing is chosen yet."""
    worths, biases = _worths_and_biases(vectors)
    return ((vectors.strengths - biases) * worths).sum(axis=1)


def _worths_and_biases(vectors: Vectors) -> np.ndarray:
    ones = np.ones_like(vectors.strengths)
    if isinstance(vectors, CategoryVectors):
        return np.array([ones, vectors.biases])
    return np.array([ones * [1.0, _WORTH_OF_SPREAD], 0.0 * ones])


def forward_steps(
    positions: np.ndarray,
    blocks: Sequence[Vectors],
    response: Response,
    strata: Strata | None,
    n_steps: int,
    penalty: float,
    known: np.ndarray,
) -> Iterator[tuple[int, float]]:
    """Yield each pick's position, and the share of the targets that it adds.

    The columns of `blocks` stand at `positions`. `known` are orthonormal vectors that
    span the covariates. They are in the fit from the start, with no penalty.
    """
    n_rows, n_targets = response.matrix.shape
    most = len(known) + 2 * min(n_steps, n_rows)
    fit = _RidgeFit(blocks, response, strata, penalty, most)
    for vector in known:
        fit.add_known(vector)
    sources = [(block, j) for block in blocks for j in range(len(block.strengths))]
    taken: list[int] = []

    def vectors_of(index: int) -> np.ndarray:
        block, column = sources[index]
        return block.dense(column, n_rows)

    def criteria() -> np.ndarray:
        found = fit.gains() * fit.novelties()
        found[taken] = -np.inf
        return found

    while len(taken) < min(n_steps, n_rows):
        gains = criteria()
        leaders = np.flatnonzero(gains >= gains.max() - _TIE * abs(gains.max()))
        taken.append(best := int(leaders[positions[leaders].argmin()]))
        falls = [
            fit.add(2 * best + which, vector)
            for which, vector in enumerate(vectors_of(best))
            if vector.any()
        ]
        yield int(positions[best]), sum(falls) / n_targets

    if n_steps > n_rows:
        # The picks already span the rows, so the rest add little, and are just sorted.
        rest = np.lexsort((positions, -criteria()))[: n_steps - n_rows]
        roots = np.sqrt(response.weights)
        targets = roots[:, np.newaxis] * response.combined(np.eye(n_targets))
        vectors = (roots * vectors_of(index) for index in [*taken, *rest])
        falls = falls_in_order(vectors, targets, penalty, roots * known)[
            n_rows:
        ].tolist()
        yield from zip(
            positions[rest].tolist(), np.divide(falls, n_targets).tolist(), strict=True
        )


class _RidgeFit:
    """What each candidate vector would add to the vectors chosen so far."""

    def __init__(
        self,
        blocks: Sequence[Vectors],
        response: Response,
        strata: Strata | None,
        penalty: float,
        most: int,
    ) -> None:
        self._blocks = blocks
        self._response = response
        self._strata = strata
        self._weights = response.weights
        self._penalty = penalty
        parts = [_worths_and_biases(block) for block in blocks]
        self._worths, self._biases = np.concatenate(parts, axis=1).reshape(2, -1)
        # For each candidate: its squared products with the residuals, and its pivot.
        self._strengths = np.concatenate([block.strengths for block in blocks]).ravel()
        self._pivots = np.full(len(self._strengths), 1.0 + penalty)
        # The factor's rows, for the candidates and for the targets.
        self._factor = np.empty((most, len(self._strengths)))
        self._targets = np.empty((most, response.n_targets))
        self._size = 0
        # Each column's largest squared correlation with a chosen one, in location, or
        # with all the covariates together.
        self._likeness = np.zeros(len(self._strengths) // 2)

    def gains(self) -> np.ndarray:
        gains = np.maximum(self._strengths - self._biases, 0.0) / self._pivots
        return (gains * self._worths).reshape(-1, 2).sum(axis=1)

    def novelties(self) -> np.ndarray:
        """A copy would gain too, as two halved slopes pay less penalty than one."""
        fresh = np.abs(1.0 - self._likeness)
        is_copy = fresh < _NEAR_COPY * self._penalty
        return np.where(is_copy, _WORTH_OF_COPY, fresh ** (self._penalty / 4.0))

    def add_known(self, vector: np.ndarray) -> None:
        """It is orthogonal to all that came before."""
        self._likeness += self._extend(vector, np.zeros(self._size), 1.0)[::2] ** 2

    def add(self, index: int, vector: np.ndarray) -> float:
        """Return the fall of the objective."""
        earlier = self._factor[: self._size, index]
        root = math.sqrt(self._pivots[index])
        with_vector = self._extend(vector, earlier, root)
        if index % 2 == 0:
            self._likeness = np.maximum(self._likeness, with_vector[::2] ** 2)
        self._pivots[index] = np.inf  # It is no longer a candidate.
        explained = self._targets[self._size - 1]
        return float(explained @ explained)

    def _extend(
        self, vector: np.ndarray, earlier: np.ndarray, root: float
    ) -> np.ndarray:
        """Add a row to the factor. Return the vector's products with the candidates."""
        factor = self._factor[: self._size]
        targets = self._targets[: self._size]
        weighted = self._weights * vector
        explained = (self._response.sums(weighted) - earlier @ targets) / root
        # The targets, combined in the direction that this vector explains.
        combined = self._response.combined(explained)
        if self._strata is not None:
            combined = self._strata.centred(combined, self._weights)
        combined *= self._weights
        products = [block.products(weighted, combined) for block in self._blocks]
        with_vector, with_combined = np.concatenate(products, axis=1).reshape(2, -1)

        row = (with_vector - earlier @ factor) / root
        with_residual = with_combined - (targets @ explained) @ factor
        self._strengths += row * (row * (explained @ explained) - 2.0 * with_residual)
        self._pivots -= row**2
        self._factor[self._size] = row
        self._targets[self._size] = explained
        self._size += 1
        return with_vector

"""Which columns have a Spearman correlation over a limit, with gaps skipped.

Matrix products bound every correlation, and only doubtful ones are found exactly.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from ._ranks import centred, unit_vectors

_ROUNDING, _TIE = 2e-4, 1e-12  # In single and in double precision.
_FEWEST_ROWS = 3


class Tile(NamedTuple):
    ranks: np.ndarray  # Columns x rows, with 0 for a gap.
    vectors: np.ndarray

    @classmethod
    def of(cls, ranks: np.ndarray) -> "Tile":
        return cls(ranks, unit_vectors(ranks))


class Comparison:
    """All pairs of a column on the left and one on the right."""

    def __init__(self, left: Tile, right: Tile, limit: float) -> None:
        self._ranks, self._limit = (left.ranks, right.ranks), limit
        products = left.vectors @ right.vectors.T
        if left.ranks.all() and right.ranks.all():
            self._lower = upper = np.abs(products, out=products)
        else:
            self._lower, upper = _bounds_with_gaps(left, right, products)
        self.may_be_over = upper > limit - _ROUNDING

    def match(self, column: int, among: np.ndarray) -> int:
        """One of the marked columns on the right that is over the limit; or -1."""
        others = np.flatnonzero(self.may_be_over[column] & among)
        if not len(others):
            return -1
        lower = self._lower[column, others]
        if lower.max() > self._limit + _ROUNDING:
            return int(others[lower.argmax()])
        exact = _spearman(self._ranks[0][column], self._ranks[1][others])
        return int(others[exact.argmax()]) if exact.max() > self._limit + _TIE else -1


def _bounds_with_gaps(
    left: Tile, right: Tile, products: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Spearman's correlation ranks the shared rows anew, and that turns each vector.

    A rank falls by the number of skipped rows below it. Beyond a straight line, that
    number has a standard deviation of at most 0.3 times all the skipped rows.
    """
    marks = [(each.ranks > 0).astype(np.float32) for each in (left, right)]
    shared = marks[0] @ marks[1].T
    counts = np.maximum(shared, 1.0)
    sums, lengths, turn = [], [], 0.0
    for side, tile in enumerate((left, right)):
        sizes, others = marks[side].sum(axis=1, keepdims=True), marks[1 - side].T
        n_shared = counts.T if side else counts
        total = tile.vectors @ others
        squares = np.square(tile.vectors) @ others - total * total / n_shared
        length = np.sqrt(squares.clip(1e-12))
        unit = np.linalg.norm(centred(tile.ranks, tile.ranks > 0), axis=1)[
            :, np.newaxis
        ]
        deviation = (
            (unit.astype(np.float32) / 2.0).clip(1e-6) * length / np.sqrt(n_shared)
        )
        angle = np.arcsin(
            (0.3 * (sizes - n_shared).clip(0.0) / deviation).clip(max=1.0)
        )
        # Rounding rules where a column hardly varies on the shared rows.
        angle[squares < 1e-3 * n_shared / sizes.clip(1.0)] = np.pi / 2.0
        sums.append(total.T if side else total)
        lengths.append(length.T if side else length)
        turn = turn + (angle.T if side else angle)
    rough = np.abs(products - sums[0] * sums[1] / counts) / (lengths[0] * lengths[1])
    angles, is_defined = np.arccos(rough.clip(max=1.0)), shared >= _FEWEST_ROWS
    lower = np.cos((angles + turn).clip(max=np.pi / 2.0))
    return lower * is_defined, np.cos((angles - turn).clip(0.0)) * is_defined


def _spearman(own: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Absolute values; 0 where the shared rows are too few, or do not vary."""
    shared = (own > 0) & (others > 0)
    first, second = (
        centred(rankdata(each * shared, axis=1), shared) for each in (own, others)
    )
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    is_defined = (lengths > 0.0) & (shared.sum(axis=1) >= _FEWEST_ROWS)
    return np.abs((first * second).sum(axis=1)) / np.where(is_defined, lengths, np.inf)

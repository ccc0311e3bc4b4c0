"""Each column as two orthonormal vectors, for location and spread.

They are a line and a parabola in the column's ranks, so only the ranks are stored,
and a sparse column stays sparse. Rows are weighted so that each class totals 1/K.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._runtime._compile import compiled, kernel, summing_kernel
from ..._tabulate import Labels
from ..._tabulate._block import Block
from ..._tabulate._ranks import MidRanks, rank_block

_CURVE = np.dtype(
    [
        (name, float)
        for name in ("centre", "slope", "offset", "first_unit", "second_unit")
    ]
)


class RankVectors(NamedTuple):
    """The vectors of a block's columns."""

    ranks: MidRanks
    curves: np.ndarray
    # Columns x 2: a vector's squared products with the centred, unit class indicators.
    strengths: np.ndarray

    def dense(self, column: int, n_rows: int) -> np.ndarray:
        """Return one column's two vectors in full."""
        part = slice(*self.ranks.starts[column : column + 2])
        ranks = self.ranks.listed[part]
        if self.ranks.is_sparse:
            ranks = np.full(n_rows, self.ranks.unlisted[column])
            ranks[self.ranks.rows[part]] = self.ranks.listed[part]
        return np.array(_entries(ranks, self.curves.view(np.recarray)[column]))

    def products(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return (a, b) x columns x 2. Each of `a` and `b` must sum to zero."""
        out = np.empty((2, len(self.curves), 2))
        _multiply(self.ranks, self.curves, a, b, out)
        return out


def row_weights(labels: Labels) -> np.ndarray:
    return 1.0 / (len(labels.class_sizes) * labels.class_sizes[labels.codes])


def rank_vectors(block: Block, labels: Labels) -> RankVectors:
    ranks = rank_block(block)
    n_columns = len(block.positions)
    vectors = RankVectors(ranks, np.zeros(n_columns, _CURVE), np.zeros((n_columns, 2)))
    class_weights = 1.0 / (len(labels.class_sizes) * labels.class_sizes)
    _fit_curves(vectors, labels.codes, class_weights, np.empty((len(class_weights), 2)))
    return vectors


@kernel
def _entries(rank: Any, curve: np.record) -> tuple[Any, Any]:
    """The two vectors' entries at a rank or ranks; 0 where that is missing."""
    centred = rank - curve.centre
    present = rank > 0
    bend = centred * (centred - curve.slope) - curve.offset
    return present * centred * curve.first_unit, present * bend * curve.second_unit


@kernel
def _moments(
    ranks: MidRanks,
    column: int,
    codes: np.ndarray,
    weights: np.ndarray,
    curve: np.record,
) -> tuple[float, float, float, float, float]:
    """Weighted sums of 1, f, f**2, f**3 and s**2 over the present entries f, s."""
    total = mean = square = cube = bend = 0.0
    unlisted_weight = 1.0
    first = ranks.starts[column]
    stop = ranks.starts[column + 1]
    for i in range(first, stop + 1):
        if i < stop:
            row = ranks.rows[i] if ranks.is_sparse else i - first
            rank = ranks.listed[i]
            weight = weights[codes[row]]
            unlisted_weight -= weight
        else:
            rank = ranks.unlisted[column]
            weight = unlisted_weight
        f, s = _entries(rank, curve)
        total += weight * (rank > 0)
        mean += weight * f
        square += weight * f * f
        cube += weight * f * f * f
        bend += weight * s * s
    return total, mean, square, cube, bend


@compiled
def _fit_curves(
    vectors: RankVectors, codes: np.ndarray, weights: np.ndarray, by_class: np.ndarray
) -> None:
    ranks = vectors.ranks
    n_classes = len(weights)
    scale = n_classes**2 / max(n_classes - 1, 1)
    for column in range(len(vectors.curves)):
        if ranks.n_levels[column] < 2:  # It varies, but not in this sample of rows.
            continue
        # Gram-Schmidt, a pass for each step: raw moments cancel in a sparse column.
        curve = vectors.curves[column]
        curve.first_unit = curve.second_unit = 1.0
        total, mean, _, _, _ = _moments(ranks, column, codes, weights, curve)
        curve.centre = mean / total
        _, _, square, cube, _ = _moments(ranks, column, codes, weights, curve)
        curve.slope = cube / square
        curve.offset = square / total
        bend = _moments(ranks, column, codes, weights, curve)[4]
        curve.first_unit = 1.0 / math.sqrt(square)
        curve.second_unit = 1.0 / math.sqrt(bend) if ranks.n_levels[column] > 2 else 0.0

        zero_first, zero_second = _entries(ranks.unlisted[column], curve)
        for code in range(n_classes):
            by_class[code, 0] = zero_first / n_classes
            by_class[code, 1] = zero_second / n_classes
        first = ranks.starts[column]
        for i in range(first, ranks.starts[column + 1]):
            code = codes[ranks.rows[i] if ranks.is_sparse else i - first]
            f, s = _entries(ranks.listed[i], curve)
            by_class[code, 0] += weights[code] * (f - zero_first)
            by_class[code, 1] += weights[code] * (s - zero_second)
        for code in range(n_classes):
            for which in range(2):
                vectors.strengths[column, which] += by_class[code, which] ** 2 * scale


@summing_kernel
def _column_products(
    listed: np.ndarray,
    rows: np.ndarray,
    unlisted: int,
    curve: np.record,
    a: np.ndarray,
    b: np.ndarray,
) -> tuple[float, float, float, float]:
    # As a and b sum to zero, shifting the zeros' entries to 0 changes no product.
    zero_first, zero_second = _entries(unlisted, curve)
    a_first = a_second = b_first = b_second = 0.0
    for i in range(len(listed)):
        f, s = _entries(listed[i], curve)
        f = f - zero_first
        s = s - zero_second
        row = np.uint64(rows[i]) if len(rows) else np.uint64(i)
        a_first = a_first + f * a[row]
        a_second = a_second + s * a[row]
        b_first = b_first + f * b[row]
        b_second = b_second + s * b[row]
    return a_first, a_second, b_first, b_second


@compiled
def _multiply(
    ranks: MidRanks, curves: np.ndarray, a: np.ndarray, b: np.ndarray, out: np.ndarray
) -> None:
    for j in range(len(curves)):
        first = ranks.starts[j]
        stop = ranks.starts[j + 1]
        listed = ranks.listed[first:stop]
        rows = ranks.rows[first:stop]
        found = _column_products(listed, rows, ranks.unlisted[j], curves[j], a, b)
        out[0, j, 0], out[0, j, 1], out[1, j, 0], out[1, j, 1] = found

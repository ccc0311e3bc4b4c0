"""A point of the grid, and the design that it stands for."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._design import Design
from ._classes import Classes

_LEAST_TIE = 1.5  # In rows. Anything less rounds to one row, which is no tie.


class Side(NamedTuple):
    """The levels on one side of the mode."""

    rows: int
    end: int  # The rows of the outermost level.
    # The rows in between form two levels, and the one beside the mode has this share
    # of them. Zero leaves them untied.
    inner: float


class Point(NamedTuple):
    classes: Classes
    low: Side
    high: Side
    n_bins: int  # Untied rows merge into these, to bound a draw's cost.
    weighting: str
    lopsided: bool  # That of the column, which decides how W is scored.


@lru_cache(maxsize=4096)
def design_at(point: Point) -> Design:
    classes, low, high, n_bins, weighting, lopsided = point
    class_sizes = np.repeat(*np.transpose(classes))
    n_outside = low.rows + high.rows
    mode = class_sizes.sum() - n_outside
    edges = _bin_edges(n_outside, n_bins)
    levels = [
        *_levels(low, edges),
        *([mode] if mode > 0 else []),
        *_levels(high, edges)[::-1],
    ]
    return Design.canonical(class_sizes, np.array(levels), weighting, lopsided)


def _levels(side: Side, edges: np.ndarray) -> list[int]:
    """From the end inwards."""
    cuts = {0, side.end, side.rows}
    left = side.rows - side.end
    if side.inner * left >= _LEAST_TIE:
        cuts.add(side.rows - round(side.inner * left))
    else:
        cuts.update(edges[(edges > side.end) & (edges < side.rows)].tolist())
    return np.diff(sorted(cuts)).tolist()


def _bin_edges(n_rows: int, n_bins: int) -> np.ndarray:
    """Narrow at the ends, where the likelihood's range is decided."""
    if n_rows <= 2 * n_bins:
        return np.arange(n_rows)
    angles = np.linspace(0.0, 0.5 * np.pi, n_bins + 1)
    # The small shift keeps exact halves from rounding differently across platforms.
    return np.rint(n_rows * np.sin(angles) ** 2 + 1e-4).astype(np.int64)

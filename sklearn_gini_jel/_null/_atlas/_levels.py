"""Builds the design at one point of the grid."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._design import FEW_CLASSES, Design, has_dominant_class, has_rare_class

_LEAST_TIE = 1.5


class Side(NamedTuple):
    """The levels on one side of the bulk."""

    rows: int
    end: int  # The rows of the outermost level.
    # The rows in between form two levels, and the one beside the bulk has this share
    # of them. Zero leaves them untied.
    inner: float


@lru_cache(maxsize=4096)
def design_at(
    classes: tuple[int, ...], low: Side, high: Side, weighting: str, lopsided: bool
) -> Design:
    n_outside = low.rows + high.rows
    bulk = sum(classes) - n_outside
    edges = _bin_edges(n_outside, _n_bins(classes, bulk))
    levels = [*_levels(low, edges), *[bulk][: bulk > 0], *_levels(high, edges)[::-1]]
    return Design.canonical(np.array(classes), np.array(levels), weighting, lopsided)


def _levels(side: Side, edges: np.ndarray) -> list[int]:
    """From the end inwards. Untied rows merge at `edges`, to bound a draw's cost."""
    cuts, left = {0, side.end, side.rows}, side.rows - side.end
    if side.inner * left >= _LEAST_TIE:
        cuts.add(side.rows - round(side.inner * left))
    else:
        cuts.update(edges[(edges > side.end) & (edges < side.rows)].tolist())
    return np.diff(sorted(cuts)).tolist()


def _n_bins(classes: tuple[int, ...], bulk: int) -> int:
    """Merging is felt most by a lone rare class, and least in a sparse column."""
    if has_rare_class(classes):
        return 128 if classes[0] < 10 and has_dominant_class(np.array(classes)) else 48
    n_bins = 32 if len(classes) <= FEW_CLASSES or sum(classes) > 1_000 else 20
    return n_bins // 2 if 2 * bulk > sum(classes) else n_bins


def _bin_edges(n_rows: int, n_bins: int) -> np.ndarray:
    """Narrow at the ends, where the likelihood's range is decided."""
    if n_rows <= 2 * n_bins:
        return np.arange(n_rows)
    angles = np.linspace(0.0, 0.5 * np.pi, n_bins + 1)
    # The small shift keeps exact halves from rounding differently across platforms.
    return np.rint(n_rows * np.sin(angles) ** 2 + 1e-4).astype(np.int64)

"""Replaces a design by a simpler one that has nearly the same null law.

Lightly tied columns then share one null, and a draw's cost stops growing with the
rows. docs/calibration.md gives the reasons for the numbers.
"""

from dataclasses import replace

import numpy as np

from ._design import Design

_SMALL_CLASS = 10
_SIZE_BITS = 4
_EXACT_SIZES_BELOW = 32


def is_lightly_tied(
    largest_level: np.ndarray, smallest_class: np.ndarray, n_rows: np.ndarray
) -> np.ndarray:
    """Whether ties can be ignored. The smaller a class, the more they matter."""
    share = np.minimum(smallest_class / 240, 0.1)
    return largest_level <= np.maximum(share * n_rows, 1)


def untied_design(class_sizes: np.ndarray, weighting: str) -> Design:
    """The design that all lightly tied columns with these class sizes share."""
    class_sizes = np.sort(class_sizes[class_sizes > 0])
    if class_sizes[0] >= _SMALL_CLASS:
        class_sizes = _rounded(class_sizes)
    n_rows, n_bins = int(class_sizes.sum()), _n_bins(class_sizes[0])
    if n_rows <= 2 * n_bins:
        level_sizes = np.ones(n_rows)
    else:
        level_sizes = np.diff(_bin_edges(n_rows, n_bins))
    return Design(
        class_sizes, level_sizes.astype(np.int32), weighting, False, shared=True
    )


def binned_design(design: Design) -> Design:
    """Merge neighbouring small levels if there are many. Large ones stay whole."""
    level_sizes, n_bins = design.level_sizes, _n_bins(design.class_sizes[0])
    if len(level_sizes) <= 2 * n_bins:
        return design
    # Bins are laid over the rows outside the largest level, so that the non-zeros
    # of a sparse column get all of them.
    bulk = int(level_sizes.argmax())
    spans = level_sizes.astype(np.int64)
    spans[bulk] = 0
    edges = np.concatenate([[0], spans.cumsum()])
    cuts = np.searchsorted(edges, _bin_edges(edges[-1], n_bins))
    large = np.append(np.flatnonzero(spans * n_bins > edges[-1]), bulk)
    cuts = np.unique(np.concatenate([cuts, large, large + 1]))
    merged = np.add.reduceat(level_sizes, cuts[cuts < len(level_sizes)])
    return replace(design, level_sizes=merged)


def _n_bins(smallest_class: int) -> int:
    return 128 if smallest_class < _SMALL_CLASS else 48 if smallest_class < 30 else 32


def _bin_edges(n_rows: int, n_bins: int) -> np.ndarray:
    """Narrow at the ends, where the likelihood's range is decided."""
    angles = np.linspace(0.0, 0.5 * np.pi, n_bins + 1)
    # The small shift keeps exact halves from rounding differently across platforms.
    return np.unique(np.rint(n_rows * np.sin(angles) ** 2 + 1e-4).astype(np.int64))


def _rounded(class_sizes: np.ndarray) -> np.ndarray:
    """Within 6%, so that columns with a few rows missing share a null too."""
    unit = 2 ** np.maximum(np.frexp(class_sizes)[1] - _SIZE_BITS, 0).astype(np.int64)
    rounded = (class_sizes + unit // 2) // unit * unit
    return np.where(class_sizes < _EXACT_SIZES_BELOW, class_sizes, rounded)

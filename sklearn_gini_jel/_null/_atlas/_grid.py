"""Finds the grid designs around a column's own, and their weights.

For each set of class sizes, the grid has four axes: the rows outside the bulk, the
bulk's position, and the size of each end level. docs/null.md explains its spacing.
"""

import math
from functools import lru_cache

import numpy as np

from ..._tabulate._margins import Ties
from .._design import FEW_CLASSES, Design, has_rare_class
from ._classes import Sizes, grid_classes
from ._interpolation import corners, locate
from ._levels import Side, design_at
from ._shape import END_SHARES, Shape, shape_of

Blend = tuple[tuple[Design, float], ...]

_FEW_OUTSIDE = 12
_FEW_CELLS, _FEW_CELLS_IF_LEAPS = 48, 144  # Classes x rows outside the bulk.
_MOST_SPLITS = 16


@lru_cache(maxsize=2**14)
def blend_for(
    classes: Sizes, n_rows: int, lopsided: bool, ties: Ties, weighting: str
) -> Blend:
    """`classes` are from `fewer_classes`, and `ties` from `felt_ties`."""
    n_outside = n_rows - ties.bulk
    fill = classes[0] * n_outside / n_rows
    shape = shape_of(classes, n_rows, fill, ties, weighting)
    if _has_coarse_atoms(classes, n_rows, fill, ties, weighting):
        return _blend_at(classes, (n_outside,), n_outside, shape, weighting, lopsided)

    blend: dict[Design, float] = {}
    # In a sparse column, the smallest class's fill matters more than the share.
    is_sparse = 2 * ties.bulk > n_rows
    for sizes, share in grid_classes(classes, ties.bulk > 0):
        rows = sum(sizes) * (fill / sizes[0] if is_sparse else n_outside / n_rows)
        steps = _outside_steps(sizes)
        for design, weight in _blend_at(sizes, steps, rows, shape, weighting, lopsided):
            blend[design] = blend.get(design, 0.0) + share * weight
    return tuple(blend.items())


@lru_cache(maxsize=1024)
def _blend_at(
    classes: Sizes,
    outside_steps: tuple[int, ...],
    n_outside: float,
    shape: Shape,
    weighting: str,
    lopsided: bool,
) -> Blend:
    blend = []
    places = locate(n_outside, outside_steps), *shape.places
    for (step, position, *ends), weight in corners(places):
        rows = outside_steps[step]
        below = max(round(rows * position / shape.n_positions), int(shape.is_two_sided))
        low, high = (
            Side(side, min(max(round(side * END_SHARES[end]), 1), side), inner)
            for side, end, inner in zip(
                (below, rows - below), ends, shape.inner_shares, strict=True
            )
        )
        blend.append((design_at(classes, low, high, weighting, lopsided), weight))
    return tuple(blend)


def _has_coarse_atoms(
    classes: Sizes, n_rows: int, fill: float, ties: Ties, weighting: str
) -> bool:
    """Whether W falls into clusters, by how the classes share the rows off the bulk.

    The clusters move with each row, so such designs keep those counts exactly.
    """
    n_outside = n_rows - ties.bulk
    if sum(classes) != n_rows or 2 * n_outside > n_rows:
        return False
    # In a sparse column, W also leaps when a class that is seldom empty is so.
    leaps = 8 * n_outside < n_rows and fill > 1
    most_cells = _FEW_CELLS_IF_LEAPS if leaps else _FEW_CELLS
    if n_outside <= max(_FEW_OUTSIDE, most_cells / len(classes)):
        return True
    shares = [size / n_rows for size in classes[:-1]]
    variances = (n_outside * share * (1 - share) for share in shares)
    n_splits = math.prod(math.sqrt(max(2 * math.pi * v, 1.0)) for v in variances)
    # Differences among those rows blur the clusters, and the tail weighting more so.
    blur = n_outside * math.sqrt(len(classes) * fill) / n_rows
    is_sharp = weighting != "tails" and blur < 1
    return n_splits < _MOST_SPLITS and (is_sharp or ties.second > 0)


@lru_cache(maxsize=1024)
def _outside_steps(classes: Sizes) -> tuple[int, ...]:
    """Closer where a rare class is often empty, and the more so if it is alone."""
    n_rows, is_rare = sum(classes), has_rare_class(classes)
    shares, share = np.linspace(0.5, 1, 5 if is_rare else 3).tolist(), 0.5
    while share * n_rows > 1:
        shares.append(share)
        fill = share * classes[0]
        if not is_rare or fill >= 10:
            share /= 2 if len(classes) > FEW_CLASSES and fill > 1 else math.sqrt(2)
        elif len(classes) > 2 or fill >= 7:
            share /= 1.15
        else:  # The chance that it is empty changes by 35% at most.
            share /= 1 + max(min(share / 2, 0.3 * (1 - share) / fill, 0.15), 0.03)
    return tuple(sorted({round(share * n_rows) for share in shares}))

"""Finds the grid designs around a column's own, and their weights.

The grid has four axes: the rows outside the bulk, the bulk's position, and the size
of each end level. docs/null.md gives the reasons for its spacing.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from ..._tabulate._margins import Ties
from .._design import Design
from ._classes import rounded_classes
from ._levels import Side, design_at

Blend = tuple[tuple[Design, float], ...]

_LEAST_BULK = 1 / 8  # A smaller level matters only at an end.
_LEAST_END = 1 / 16  # And without the tail weighting, only from this share on.
_SPARSE = 1 / 5  # With fewer rows off the bulk, it also hardly feels their ties.
_THIN_SUPPORT = 16  # Above this, the nearest point serves on all axes but the first.
_FEW_OUTSIDE = 12  # Twice as many for two classes.
_MOST_SPLITS = 16
_LEAST_WEIGHT = 0.1  # A corner with less is not worth its null.
_END_SHARES = (0.0, 1 / 32, 1 / 4, 1 / 2, 1.0)
_DECAYS = (0.0, 0.6, 1.0)


def felt_ties(ties: np.ndarray, n_rows: np.ndarray, weighting: str) -> np.ndarray:
    """Blank the ties that do not move the law, so that more columns look alike."""
    own, felt = Ties(*ties.T), ties.copy()
    light = own.bulk < np.maximum(_LEAST_BULK * n_rows, 3)
    ends = np.column_stack([own.low_end, own.high_end])
    ends = np.sort(np.where(ends == 0, ties[:, :1], ends))
    if weighting != "tails":
        ends[ends < np.maximum(_LEAST_END * n_rows, 3)[:, np.newaxis]] = 1
    none = np.zeros_like(n_rows)
    untied = np.column_stack([none, none, n_rows // 2, ends, none, none])
    felt[light] = untied[light]
    return felt


@lru_cache(maxsize=2**14)
def blend_for(
    classes: tuple[int, ...], n_rows: int, lopsided: bool, ties: Ties, weighting: str
) -> Blend:
    """`classes` are from `fewer_classes`, and `ties` from `felt_ties`."""
    n_outside = n_rows - ties.bulk
    low, high = _felt_sides(ties, n_rows, len(classes), weighting)
    fill = classes[0] * n_outside / n_rows
    is_thin = fill * math.sqrt(len(classes) - 1) < _THIN_SUPPORT
    n_positions = 8 if is_thin and len(classes) < 4 else 4
    shape = [n_positions * low.rows / n_outside, _end_place(low), _end_place(high)]

    if _has_coarse_atoms(classes, n_rows, ties, weighting):
        outside_steps, outside = [n_outside], 0.0
    else:
        classes = rounded_classes(classes)
        # In a sparse column, the smallest class's fill matters more than the share.
        share = fill / classes[0] if 2 * ties.bulk > n_rows else n_outside / n_rows
        outside_steps = _outside_steps(classes)
        outside = _locate(share * sum(classes), outside_steps)

    blend: dict[Design, float] = {}
    places = [outside, *(shape if is_thin else map(round, shape))]
    for (step, position, low_end, high_end), weight in _simplex(places):
        rows = outside_steps[step]
        below = max(round(rows * position / n_positions), min(low.rows, 1))
        sides = _resized(low, below, low_end), _resized(high, rows - below, high_end)
        design = design_at(classes, *sides, weighting, lopsided)
        blend[design] = blend.get(design, 0.0) + weight
    return tuple(blend.items())


def _felt_sides(ties: Ties, n_rows: int, n_classes: int, weighting: str) -> list[Side]:
    """The two sides of the bulk, shorter first, without what the law does not feel."""
    n_outside, sides = n_rows - ties.bulk, []
    for rows, end, inner in (
        (ties.below, ties.low_end, ties.low_inner),
        (n_outside - ties.below, ties.high_end, ties.high_inner),
    ):
        is_tied = 8 * inner >= n_outside and inner > 2
        share = inner / (rows - end) if is_tied else 0.0
        decay = min(_DECAYS, key=lambda step: abs(step - share))
        if is_tied and n_classes > 4:  # Many classes blur the levels in between.
            decay = max(decay, _DECAYS[1])
        if weighting != "tails" and end < min(_LEAST_END * n_rows, rows / 2):
            end = 1
        is_sparse = _FEW_OUTSIDE < n_outside < _SPARSE * n_rows
        if weighting != "tails" and is_sparse and n_classes > 4:
            # Only whether it is nearly binary still matters.
            is_binary = decay == 1.0 or 5 * end > 4 * rows
            end, decay = (rows, 0.0) if is_binary else (1, _DECAYS[1])
        sides.append(Side(rows, min(end, rows), decay if rows else 0.0))
    return sorted(sides)


def _has_coarse_atoms(
    classes: tuple[int, ...], n_rows: int, ties: Ties, weighting: str
) -> bool:
    """Whether W falls into clusters, by how the classes share the rows off the bulk.

    The clusters move with each row, so such designs keep those counts exactly.
    """
    n_outside = n_rows - ties.bulk
    if sum(classes) != n_rows or 2 * n_outside > n_rows:
        return False
    if n_outside <= _FEW_OUTSIDE * (2 if len(classes) == 2 else 1):
        return True
    shares = [size / n_rows for size in classes[:-1]]
    variances = (n_outside * share * (1 - share) for share in shares)
    n_splits = math.prod(math.sqrt(max(2 * math.pi * v, 1.0)) for v in variances)
    # Differences among those rows blur the clusters, and the tail weighting more so.
    is_sharp = weighting != "tails" and n_outside**1.5 < n_rows
    return n_splits < _MOST_SPLITS and (is_sharp or 4 * ties.second > 3 * n_outside)


@lru_cache(maxsize=1024)
def _outside_steps(classes: tuple[int, ...]) -> list[int]:
    """Closer where a rare class is often empty, and the more so if it is alone."""
    n_rows = sum(classes)
    steps, rows = {n_rows, round(0.75 * n_rows)}, n_rows / 2
    is_unbalanced_pair = len(classes) == 2 and 4 * classes[0] < n_rows
    while rows > 1:
        steps.add(round(rows))
        share = rows / n_rows
        if is_unbalanced_pair and share * classes[0] < 10:
            rows /= 1 + min(max(share / 2, 0.03), 0.15)
        else:
            rows /= 2 if len(classes) > 4 and share * classes[0] > 1 else math.sqrt(2)
    return sorted(steps)


def _end_place(side: Side) -> float:
    if side.end <= 1:
        return 0.0
    return _locate(side.end, [max(share * side.rows, 1) for share in _END_SHARES])


def _resized(side: Side, rows: int, end_step: int) -> Side:
    end = max(round(rows * _END_SHARES[end_step]), 1)
    return Side(rows, min(end, rows), side.decay)


def _locate(size: float, steps: Sequence[float]) -> float:
    """The index of `size` among rising steps; between two, on a log scale."""
    index = bisect_right(steps, size) - 1
    if not 0 <= index < len(steps) - 1:
        return float(max(index, 0))
    return index + math.log(size / steps[index], steps[index + 1] / steps[index])


def _simplex(places: list[float]) -> Iterator[tuple[list[int], float]]:
    """Corners and weights that interpolate linearly: at most one more than the axes."""
    places = [round(p) if abs(p - round(p)) < _LEAST_WEIGHT else p for p in places]
    corner, left = [math.floor(place) for place in places], 1.0
    for axis in sorted(range(len(places)), key=lambda axis: -(places[axis] % 1)):
        fraction = places[axis] % 1
        if fraction < left:
            yield corner.copy(), left - fraction
        corner[axis] += 1
        left = fraction
    if left > 0:
        yield corner, left

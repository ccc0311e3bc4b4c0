"""Places a column's margins on the grid, and finds the points around that place."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._tabulate._margins import Ties
from .._design import Design
from .._permutation import N_RUNS
from .._traits import FEW_CLASSES, Traits
from ._point import Point, Side, design_at

Classes = tuple[tuple[int, int], ...]


class Corner(NamedTuple):
    design: Design
    n_runs: int  # Its weight in the blend, which costs one law however it is shared.


Blend = tuple[Corner, ...]


class Spacing(NamedTuple):
    """How fine the grid is."""

    smallest: int  # Steps to a doubling of the smallest class,
    ratio: int  # of the middling classes over it,
    extra: int  # of the rows that the largest adds,
    outside: int  # and of the rows outside the bulk.
    positions: int  # Of the bulk, from the bottom to the top.
    ends: tuple[float, ...]  # An end level's share of its side; one row at least.
    inners: tuple[float, ...]  # As `Side.inner`.
    n_blended: int  # The first of `Place.axes`. On the rest, the nearest step serves.
    n_bins: int


# fmt: off
JAGGED = Spacing(4, 2, 4, 5, 8, (0, 1/8, 1/2, 1), (0, 0.6, 1), 6, 48)
ROUGH =  Spacing(2, 2, 4, 2, 8, (0, 1/8, 1/2, 1), (0, 0.6, 1), 6, 32)
SOFT =   Spacing(2, 2, 2, 2, 4, (0, 1/8, 1/2, 1), (0, 0.6),    6, 16)
GENTLE = Spacing(2, 1, 2, 2, 4, (0, 1/8, 1/2, 1), (0, 0.6),    6, 16)
SMOOTH = Spacing(2, 1, 1, 2, 4, (0, 1/8, 1/2, 1), (0, 0.6),    2, 16)
FLAT =   Spacing(2, 1, 1, 2, 2, (0, 1/3, 1),      (0,),        0, 12)
# fmt: on
_THIN_SUPPORT, _FAIR_SUPPORT, _AMPLE_SUPPORT = 7, 16, 40
_FEW_ROWS, _FEW_OUTSIDE, _FEW_CELLS = 24, 12, 144


class Place(NamedTuple):
    """A column's coordinates. Those in `axes` count quarters of a step."""

    spacing: Spacing
    classes: Classes | None  # Its own, if they must stay exact; the next four if not.
    n_classes: int
    ratio: int
    extra: int  # Doublings of the rows, which go to
    n_large: int  # this many classes.
    # The smallest class; steps down from all rows to those outside the bulk, or with
    # exact classes, those rows; the number of small classes; the bulk's position; and
    # the two ends.
    axes: tuple[int, ...]
    inner_shares: tuple[float, ...]
    is_two_sided: bool
    lopsided: bool


def felt_ties(ties: np.ndarray, traits: Traits, weighting: str) -> np.ndarray:
    """Untie the levels that do not move the law, so that more columns look alike.

    Without a bulk, it is one of no rows in the middle.
    """
    own, n_rows, n_outside = Ties(*ties.T), traits.n_rows, traits.n_outside
    inners = np.array([own.low_inner, own.high_inner])
    inners[inners < np.maximum(n_outside / 8, 3)] = 0
    ends = np.array([own.low_end, own.high_end])
    outermost = np.sort(np.where(ends == 0, own.bulk, ends), axis=0)
    if weighting != "tails":  # That one feels even a tie of two at an end.
        sides = np.array([own.below, n_outside - own.below])
        ends[ends < np.minimum(n_rows / 16, sides / 2)] = 1
        outermost[outermost < np.maximum(n_rows / 16, 3)] = 1
    none = np.zeros_like(n_rows)
    return np.where(
        traits.has_bulk,
        np.array([own.bulk, none, own.below, *ends, *inners]),
        np.array([none, none, n_rows // 2, *outermost, none, none]),
    ).T


def place_of(sizes: np.ndarray, ties: Ties, lopsided: bool) -> Place:
    """`sizes` are sorted, and `ties` are from `felt_ties`."""
    n_rows = int(sizes.sum())
    traits = Traits(n_rows, len(sizes), int(sizes[0]), int(sizes[-1]), *ties[:2])
    spacing = _spacing_for(traits)
    low = ties.below, ties.low_end, ties.low_inner
    high = traits.n_outside - ties.below, ties.high_end, ties.high_inner
    sides = sorted([low, high])
    shape = [spacing.positions * (sides[0][0] / traits.n_outside if ties.bulk else 0.5)]
    shape += [_locate_end(end, rows, spacing) for rows, end, _ in sides]
    inners = (
        _nearest(inner / max(rows - end, 1), spacing.inners)
        for rows, end, inner in sides
    )
    if _has_coarse_atoms(traits):
        exact = np.column_stack(np.unique(sizes, return_counts=True)).tolist()
        classes: tuple = tuple(map(tuple, exact)), 0, 0, 0, 0
        scale = [0.0, traits.n_outside, 0.0]
    else:
        n_small, *others = _three_sizes(sizes.astype(np.int64).tobytes(), spacing)
        classes = None, *others
        scale = [
            _locate(traits.smallest - 2, _ladder(spacing.smallest)),
            spacing.outside * math.log2(n_rows / traits.n_outside),
            n_small,
        ]
    axes = tuple(
        round(N_RUNS * place) if axis < spacing.n_blended else N_RUNS * round(place)
        for axis, place in enumerate(scale + shape)
    )
    is_two_sided = sides[0][0] > 0
    return Place._make([spacing, *classes, axes, tuple(inners), is_two_sided, lopsided])


def _spacing_for(traits: Traits) -> Spacing:
    if (support := traits.support) >= _FAIR_SUPPORT:
        return FLAT if support >= _AMPLE_SUPPORT else SMOOTH
    if support >= _THIN_SUPPORT and traits.has_bulk:  # Its axes multiply the points.
        return GENTLE
    if traits.n_classes > FEW_CLASSES:
        return SOFT
    return JAGGED if 2 * traits.n_classes * traits.smallest < traits.n_rows else ROUGH


def _has_coarse_atoms(traits: Traits) -> bool:
    """Whether W falls into clusters, by how the classes share the rows off the bulk.

    The clusters move with each row, so such designs keep those counts exactly.
    """
    # In a sparse column, W also leaps when a class that is seldom empty is so.
    leaps = 8 * traits.n_outside < traits.n_rows and traits.fill > 1
    most = max(_FEW_OUTSIDE, _FEW_CELLS / traits.n_classes / (1 if leaps else 3))
    return traits.n_rows <= _FEW_ROWS or traits.n_outside <= min(most, traits.bulk)


@lru_cache(maxsize=256)
def _three_sizes(
    packed_sizes: bytes, spacing: Spacing
) -> tuple[float, int, int, int, int]:
    """Some classes of the smallest size, some middling, and some with the other rows.

    A class weighs on the law as 1 / (size - 2) ** 2. The number of small classes and
    the middling size keep the mean and the variance of that weight. The far tail also
    feels all the rows, and how many classes share them.
    """
    sizes = np.frombuffer(packed_sizes, np.int64)
    n_classes, smallest = _on_ladder(len(sizes), 6), sizes[0]
    gaps = 1 - ((smallest - 2) / (sizes[:-1] - 2)) ** 2
    gap = gaps @ gaps / (gaps.sum() or 1)
    ratio = round(-spacing.ratio * math.log2(max(1 - gap, 1e-18)) / 2)
    n_small = (n_classes - 1) * (1 - gaps.mean() / gap) if ratio else 1
    middling = 2 + (smallest - 2) * 2 ** (ratio / spacing.ratio)
    mean = middling - (middling - smallest) * n_small / n_classes
    extra = round(spacing.extra * math.log2(sizes.mean() / mean))
    excess = np.maximum(sizes - middling, 1e-9)
    n_large = 4 ** round(math.log(excess.sum() ** 2 / (excess @ excess), 4))
    extra, n_large = (extra, n_large) if extra > 0 else (0, 1)
    return _locate(n_small, _counts(n_classes)), n_classes, ratio, extra, n_large


@lru_cache
def _counts(n_classes: int) -> list[int]:
    """Steps for the number of small classes: fine near both ends."""
    few = [count for count in _ladder(2) if count <= n_classes / 2]
    return sorted({*few, *(max(n_classes - 1 - count, 1) for count in few)})


@lru_cache(maxsize=2**14)
def blend_at(place: Place, weighting: str) -> Blend:
    spacing, blend = place.spacing, []
    for smallest, outside, n_small, position, *ends in _corners(place.axes):
        classes, rows = place.classes, outside
        if classes is None:
            classes = _classes_at(place, smallest, _counts(place.n_classes)[n_small])
            n_rows = sum(size * count for size, count in classes)
            rows = max(round(n_rows * 2 ** (-outside / spacing.outside)), 2)
        below = max(round(rows * position / spacing.positions), int(place.is_two_sided))
        low, high = (
            Side(side, min(max(round(side * spacing.ends[end]), 1), side), inner)
            for side, end, inner in zip(
                (below, rows - below), ends, place.inner_shares, strict=True
            )
        )
        blend += [Point(classes, low, high, spacing.n_bins, weighting, place.lopsided)]
    return tuple(map(Corner._make, Counter(map(design_at, blend)).items()))


def _classes_at(place: Place, smallest: int, n_small: int) -> Classes:
    spacing, n_others = place.spacing, place.n_classes - n_small
    small = 2 + _ladder(spacing.smallest)[smallest]
    middling = 2 + round((small - 2) * 2 ** (place.ratio / spacing.ratio))
    n_rows, n_large = (
        small * n_small + middling * n_others,
        min(place.n_large, n_others),
    )
    large = middling + round(
        n_rows * (2 ** (place.extra / spacing.extra) - 1) / n_large
    )
    return (small, n_small), (middling, n_others - n_large), (large, n_large)


@lru_cache
def _ladder(steps_per_doubling: int) -> list[int]:
    steps = range(31 * steps_per_doubling)
    return sorted({round(2 ** (step / steps_per_doubling)) for step in steps})


def _on_ladder(size: float, steps_per_doubling: int) -> int:
    ladder = _ladder(steps_per_doubling)
    return ladder[round(_locate(size, ladder))]


def _locate(size: float, steps: Sequence[float]) -> float:
    """The index of `size` among rising steps; between two, on a log scale."""
    index = bisect_right(steps, size) - 1
    if not 0 <= index < len(steps) - 1:
        return float(max(index, 0))
    return index + math.log(size / steps[index], steps[index + 1] / steps[index])


def _locate_end(end: int, rows: int, spacing: Spacing) -> float:
    return _locate(end, [max(share * rows, 1) for share in spacing.ends]) * (end > 1)


def _nearest(share: float, steps: Sequence[float]) -> float:
    return min(steps, key=lambda step: abs(step - share))


def _corners(places: Sequence[int]) -> Iterator[list[int]]:
    """Corners whose mean is the place. Some may be the same."""
    for shift in range(N_RUNS):
        yield [(place + shift) // N_RUNS for place in places]

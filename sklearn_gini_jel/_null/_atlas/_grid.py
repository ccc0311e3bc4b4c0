"""Places a column's margins on the grid, and finds the points around that place."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._tabulate._margins import Ties
from .._design import Design
from .._permutation import N_RUNS
from .._traits import Traits
from ._classes import Classes, ThreeSizes, classes_at, exact_classes, three_sizes
from ._point import Point, Side, design_at
from ._spacing import POSITION_POWERS, Spacing, has_coarse_atoms, locate, spacing_for


class Corner(NamedTuple):
    design: Design
    n_runs: int  # Its weight in the blend, as a number of simulation runs.


Blend = tuple[Corner, ...]


class Place(NamedTuple):
    """A column's coordinates. Those in `axes` count quarters of a step."""

    spacing: Spacing
    classes: ThreeSizes | Classes  # Its own, if they must stay exact.
    # The smallest class; steps down from all rows to those outside the mode, or with
    # exact classes, those rows; the number of small classes; the mode's position; and
    # the two ends.
    axes: tuple[int, ...]
    inner_shares: tuple[float, ...]
    is_two_sided: bool
    lopsided: bool
    weighting: str


def felt_ties(ties: np.ndarray, traits: Traits, weighting: str) -> np.ndarray:
    """Untie the levels that do not move the law, so that more columns look alike.

    Without a mode, it is one of no rows in the middle.
    """
    own = Ties(*ties.T)
    n_rows = traits.n_rows
    n_outside = traits.n_outside
    inners = np.array([own.low_inner, own.high_inner])
    inners[inners < np.maximum(n_outside / 8, 3)] = 0
    ends = np.array([own.low_end, own.high_end])
    outermost = own.outermost
    if weighting != "tails":  # With tails, even a tie of two at an end matters.
        sides = np.array([own.below, n_outside - own.below])
        ends[ends < np.minimum(n_rows / 16, sides / 2)] = 1
        outermost[outermost < np.maximum(n_rows / 16, 3)] = 1
    none = np.zeros_like(n_rows)
    return np.where(
        traits.has_mode,
        np.array([own.mode, none, own.below, *ends, *inners]),
        np.array([none, none, n_rows // 2, *outermost, none, none]),
    ).T


def place_of(sizes: np.ndarray, ties: Ties, lopsided: bool, weighting: str) -> Place:
    """`sizes` are sorted, and `ties` are from `felt_ties`."""
    n_rows = int(sizes.sum())
    traits = Traits(n_rows, len(sizes), int(sizes[0]), int(sizes[-1]), *ties[:2])
    spacing = spacing_for(traits)
    low = ties.below, ties.low_end, ties.low_inner
    high = traits.n_outside - ties.below, ties.high_end, ties.high_inner
    sides = sorted([low, high])
    inwards = 2 * sides[0][0] / traits.n_outside if ties.mode else 1.0
    shape = [spacing.positions / 2 * inwards ** (1 / POSITION_POWERS[weighting])]
    shape += [_locate_end(end, rows, spacing) for rows, end, _ in sides]
    inners = (
        _nearest(inner / max(rows - end, 1), spacing.inners)
        for rows, end, inner in sides
    )
    classes: ThreeSizes | Classes
    if has_coarse_atoms(traits):
        classes = exact_classes(sizes)
        scale = [0.0, traits.n_outside, 0.0]
    else:
        packed = sizes.astype(np.int64).tobytes()
        classes, smallest, n_small = three_sizes(packed, spacing)
        outside = spacing.outside * math.log2(n_rows / traits.n_outside)
        scale = [smallest, outside, n_small]
    axes = tuple(
        round(N_RUNS * place) if axis < spacing.n_blended else N_RUNS * round(place)
        for axis, place in enumerate(scale + shape)
    )
    is_two_sided = sides[0][0] > 0
    return Place(
        spacing, classes, axes, tuple(inners), is_two_sided, lopsided, weighting
    )


@lru_cache(maxsize=2**14)
def blend_at(place: Place) -> Blend:
    spacing = place.spacing
    weighting = place.weighting
    blend = []
    for smallest, outside, n_small, position, *ends in _corners(place.axes):
        classes = place.classes
        rows = outside
        if isinstance(classes, ThreeSizes):
            classes = classes_at(classes, spacing, smallest, n_small)
            n_rows = sum(size * count for size, count in classes)
            rows = max(round(n_rows * 2 ** (-outside / spacing.outside)), 2)
        inwards = (2 * position / spacing.positions) ** POSITION_POWERS[weighting]
        below = max(round(rows * inwards / 2), int(place.is_two_sided))
        low, high = (
            Side(side, min(max(round(side * spacing.ends[end]), 1), side), inner)
            for side, end, inner in zip(
                (below, rows - below), ends, place.inner_shares, strict=True
            )
        )
        blend += [Point(classes, low, high, spacing.n_bins, weighting, place.lopsided)]
    return tuple(map(Corner._make, Counter(map(design_at, blend)).items()))


def _locate_end(end: int, rows: int, spacing: Spacing) -> float:
    return locate(end, [max(share * rows, 1) for share in spacing.ends]) * (end > 1)


def _nearest(share: float, steps: Sequence[float]) -> float:
    return min(steps, key=lambda step: abs(step - share))


def _corners(places: Sequence[int]) -> Iterator[list[int]]:
    """Corners whose mean is the place. Some may be the same."""
    for shift in range(N_RUNS):
        yield [(place + shift) // N_RUNS for place in places]

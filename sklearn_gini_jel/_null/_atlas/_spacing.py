"""How fine the grid is for a design, and the steps along an axis."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from .._traits import FEW_CLASSES, Traits


class Spacing(NamedTuple):
    """How fine the grid is."""

    smallest: int  # Steps to a doubling of the smallest class,
    ratio: int  # of the middling classes over it,
    extra: int  # of the rows that the largest adds,
    outside: int  # and of the rows outside the mode.
    positions: int  # Of the mode, from the bottom to the top.
    ends: tuple[float, ...]  # An end level's share of its side; one row at least.
    inners: tuple[float, ...]  # As `Side.inner`.
    n_blended: int  # The first of `Place.axes`. On the rest, the nearest step serves.
    n_bins: int


# fmt: off
JAGGED = Spacing(4, 2, 4, 5, 8, (0, 1/8, 1/2, 1), (0, 0.6, 1), 6, 48)
ROUGH =  Spacing(2, 2, 4, 2, 8, (0, 1/8, 1/2, 1), (0, 0.6, 1), 6, 32)
SOFT =   Spacing(2, 2, 6, 2, 4, (0, 1/8, 1/2, 1), (0, 0.6),    6, 16)
GENTLE = Spacing(2, 1, 4, 2, 4, (0, 1/8, 1/2, 1), (0, 0.6),    6, 16)
SMOOTH = Spacing(2, 1, 2, 2, 4, (0, 1/8, 1/2, 1), (0, 0.6),    2, 16)
FLAT =   Spacing(2, 1, 1, 2, 2, (0, 1/3, 1),      (0,),        0, 12)
# fmt: on
# The steps of the mode's position follow this power. They are finer near the ends for
# the tail weighting, whose law changes with each of the first few rows beyond the mode.
POSITION_POWERS = {"uniform": 1, "tails": 2}
_THIN_SUPPORT = 7
_FAIR_SUPPORT = 16
_AMPLE_SUPPORT = 40
_FEW_ROWS = 24
_FEW_OUTSIDE = 12
_FEW_CELLS = 144


def spacing_for(traits: Traits) -> Spacing:
    if (support := traits.support) >= _FAIR_SUPPORT:
        return FLAT if support >= _AMPLE_SUPPORT else SMOOTH
    if support >= _THIN_SUPPORT and traits.has_mode:  # A mode adds axes to the grid.
        return GENTLE
    if traits.n_classes > FEW_CLASSES:
        return SOFT
    return JAGGED if 2 * traits.n_classes * traits.smallest < traits.n_rows else ROUGH


def has_coarse_atoms(traits: Traits) -> bool:
    """Whether W falls into clusters, by how the classes share the rows off the mode.

    The clusters move with each row, so such designs keep those counts exactly.
    """
    # In a sparse column, W also leaps when a class has no rows outside the mode.
    leaps = 8 * traits.n_outside < traits.n_rows and traits.expected_outside > 1
    most = max(_FEW_OUTSIDE, _FEW_CELLS / traits.n_classes / (1 if leaps else 3))
    return traits.n_rows <= _FEW_ROWS or traits.n_outside <= min(most, traits.mode)


@lru_cache
def ladder(steps_per_doubling: int) -> list[int]:
    steps = range(31 * steps_per_doubling)
    return sorted({round(2 ** (step / steps_per_doubling)) for step in steps})


def locate(size: float, steps: Sequence[float]) -> float:
    """The index of `size` among rising steps; between two, on a log scale."""
    index = bisect_right(steps, size) - 1
    if not 0 <= index < len(steps) - 1:
        return float(max(index, 0))
    return index + math.log(size / steps[index], steps[index + 1] / steps[index])

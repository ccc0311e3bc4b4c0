"""What the law feels of a tie pattern, apart from its number of rows."""

import math
from typing import NamedTuple

import numpy as np

from ..._tabulate._margins import Ties
from .._design import FEW_CLASSES, has_bulk, has_rare_class
from ._classes import Sizes
from ._interpolation import locate

END_SHARES = (0, 1 / 8, 1 / 2, 1)  # Of the side; one row at least.
_INNER_SHARES = (0.0, 0.6, 1.0)
_LEAST_END = 1 / 16  # Of all rows. Only the tail weighting feels a smaller end level.
_THIN_SUPPORT = 16  # Above this, the nearest shape serves.


class Shape(NamedTuple):
    """The shorter side of the bulk comes first."""

    n_positions: int
    places: tuple[float, ...]  # Among the steps of the position, and of each end.
    inner_shares: tuple[float, ...]  # As `Side.inner`.
    is_two_sided: bool


def felt_ties(ties: np.ndarray, n_rows: np.ndarray, weighting: str) -> np.ndarray:
    """Blank the ties that do not move the law, so that more columns look alike."""
    own = Ties(*ties.T)
    n_outside, least_end = n_rows - own.bulk, _LEAST_END * n_rows
    second = own.second * (4 * own.second > 3 * n_outside)  # If it is nearly binary.
    inners = np.array([own.low_inner, own.high_inner])
    inners[inners < np.maximum(n_outside / 8, 3)] = 0
    ends = np.array([own.low_end, own.high_end])
    outermost = np.sort(np.where(ends == 0, own.bulk, ends), axis=0)
    if weighting != "tails":
        sides = np.array([own.below, n_outside - own.below])
        ends[ends < np.minimum(least_end, sides / 2)] = 1
        outermost[outermost < np.maximum(least_end, 3)] = 1
    none = np.zeros_like(n_rows)
    return np.where(
        has_bulk(ties[:, 0], n_rows) & (own.bulk >= 3),
        np.array([own.bulk, second, own.below, *ends, *inners]),
        np.array([none, none, n_rows // 2, *outermost, none, none]),
    ).T


def shape_of(
    classes: Sizes, n_rows: int, fill: float, ties: Ties, weighting: str
) -> Shape:
    """`fill` is as `Design.fill`, and `ties` are from `felt_ties`."""
    n_outside, is_few = n_rows - ties.bulk, len(classes) <= FEW_CLASSES
    support = fill * math.sqrt(len(classes) - 1)
    n_positions = 4 if is_few else 2
    if is_few and support < _THIN_SUPPORT:
        n_positions = 16 if len(classes) == 2 and has_rare_class(classes) else 8
    low = ties.below, ties.low_end, ties.low_inner
    high = n_outside - ties.below, ties.high_end, ties.high_inner
    shorter = min(low, high)[0]
    places = [n_positions * (shorter / n_outside if ties.bulk else 0.5)]

    inner_shares, is_blurred = [], _blurs_inner_levels(classes, n_rows, ties, weighting)
    for rows, end, inner in sorted([low, high]):
        steps = [max(share * rows, 1) for share in END_SHARES]
        places.append(locate(end, steps) if end > 1 else 0.0)
        share = inner / (rows - end) if inner else 0.0
        if is_blurred or (share and not is_few):
            share = _INNER_SHARES[1]  # It is cheap to list or draw.
        inner_shares.append(min(_INNER_SHARES, key=lambda step: abs(step - share)))
    if support >= _THIN_SUPPORT:
        places = [round(place) for place in places]
    return Shape(n_positions, tuple(places), tuple(inner_shares), shorter > 0)


def _blurs_inner_levels(
    classes: Sizes, n_rows: int, ties: Ties, weighting: str
) -> bool:
    """Whether the law hardly feels if the rows between the bulk and an end tie."""
    if len(classes) > FEW_CLASSES:
        return 2 * ties.bulk >= n_rows
    is_even_pair = len(classes) == 2 and not has_rare_class(classes)
    return (
        is_even_pair and weighting != "tails" and 24 < n_rows - ties.bulk < n_rows / 8
    )

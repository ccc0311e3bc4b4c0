"""The discount f: how much heavier than normal the tail is where the data point.

This is Skovgaard's double saddlepoint. Labels are drawn independently, with the
chances tilted by t along the direction of the data, and by an offset v for each class
that keeps its expected size. Newton's method minimises C(t, v) - tT.
"""

import math
from typing import Any

import numpy as np

from ..._runtime._compile import compiled_summing, int64, kernel
from ..arrays._sample import Sample, part_sums
from ._bins import binned
from ._cumulants import (
    BY_CROSS,
    BY_GRADIENT,
    CROSS,
    GRADIENT,
    LAST_OFFSET,
    MOVE,
    N_LINES,
    OFFSET,
    Space,
    cumulants,
    solve_offsets,
    write_gains,
)

_CHERNOFF = 1.0 / math.sqrt(2.0 * math.pi)
_TOLERANCE = 2e-5  # Of the fall still to come, over r^2. W is then within about 0.2%.
_MOST_STEPS = 40
_MOST_UNBINNED = 2**21  # Entries of one column's matrices.


def fits_unbinned(n_ties: int, n_labels: int) -> bool:
    """Whether the tilt can take a column's ties as they are, in any order."""
    return n_ties * n_labels <= _MOST_UNBINNED


def discounts(
    sample: Sample,
    scores: np.ndarray,
    spreads: np.ndarray,
    directions: np.ndarray,
    n_labels: int,
    is_wanted: np.ndarray,
    is_ranked: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return f and B, for the wanted columns.

    `directions` are terms x shares: what a unit of a score adds to T in that share.
    """

    def n_entries(sample: Sample) -> np.ndarray:
        products = np.diff(sample.first_tie) * np.diff(sample.first_share)
        return part_sums(products, sample.first_stratum) * is_wanted

    is_binned = is_wanted & (is_ranked | (n_entries(sample) > _MOST_UNBINNED))
    if is_binned.any():
        sample, scores = binned(sample, scores, is_wanted, is_binned)
    gains, chances = np.empty((2, int(n_entries(sample).max())))
    ties = np.empty((3, len(sample.counts)))
    space = Space(gains, chances, ties, np.empty((N_LINES, n_labels)))
    columns = np.flatnonzero(is_wanted)
    out = np.ones((2, len(is_wanted)))
    directions = np.ascontiguousarray(directions)
    _discount(sample, scores, spreads, directions, columns, space, out)
    return out[0], out[1]


@compiled_summing
def _discount(
    sample: Sample,
    scores: np.ndarray,
    spreads: np.ndarray,
    directions: np.ndarray,
    columns: np.ndarray,
    space: Space,
    out: np.ndarray,
) -> None:
    by_class = space.classes
    n_classes = space.classes.shape[1]
    for column in columns:
        target, variance, skew, lost = write_gains(
            sample, column, scores, spreads, directions, space
        )
        out[1, column] = variance + lost
        if not target > 0.0 or not variance > 0.0:
            continue
        # Start where a Poisson law with the same skew has its saddlepoint.
        skew = max(skew * target / (variance * variance), 1e-8)
        tilt = last_tilt = target / variance * math.log1p(skew) / skew
        best = math.inf
        move = 0.0
        fall = 0.0
        root_squared = 0.0
        curvature = 0.0
        for _ in range(_MOST_STEPS):
            value, slope, second, moved = cumulants(sample, column, tilt, space)
            if value - tilt * target <= best:
                best = value - tilt * target
                last_tilt = tilt
                enough = max(-best, 0.0) * _TOLERANCE
                solve_offsets(sample, column, int64(CROSS), second, 0.0, space)
                solve_offsets(sample, column, int64(GRADIENT), 0.0, enough, space)
                # Eliminating the offsets leaves one equation, for the tilt.
                gap = target - slope
                fall = 0.0
                for k in range(n_classes):
                    second -= by_class[BY_CROSS, k] * by_class[CROSS, k]
                    gap += by_class[BY_CROSS, k] * by_class[GRADIENT, k]
                    fall += by_class[BY_GRADIENT, k] * by_class[GRADIENT, k]
                curvature = max(second, 1e-14 * variance)
                move = gap / curvature
                root_squared = -2.0 * best
                fall += gap * move
                if fall + moved <= _TOLERANCE * root_squared:
                    root_squared = root_squared + fall
                    last_tilt = tilt + move
                    break
                length = min(1.0, (3.0 if move > 0.0 else 0.75) * tilt / abs(move))
                for k in range(n_classes):
                    by_class[LAST_OFFSET, k] = by_class[OFFSET, k]
                    change = by_class[BY_GRADIENT, k] + move * by_class[BY_CROSS, k]
                    by_class[MOVE, k] = -length * change
                move *= length
            else:  # The step overshot, so go back most of the way.
                move *= 0.25
                for k in range(n_classes):
                    by_class[MOVE, k] *= 0.25
            tilt = last_tilt + move
            for k in range(n_classes):
                by_class[OFFSET, k] = by_class[LAST_OFFSET, k] + by_class[MOVE, k]

        corrected = corrected_root(root_squared, last_tilt * math.sqrt(curvature))
        out[0, column] = corrected * corrected * variance / (target * target)


@kernel
def corrected_root(root_squared: Any, standardised_tilt: Any) -> Any:
    """Barndorff-Nielsen's r* = r + log(u/r)/r, for numbers or for arrays.

    At the edge of the support r* diverges, so Chernoff's bound stands in there.
    """
    root = np.sqrt(np.maximum(root_squared, 1e-30))
    spread = np.maximum(standardised_tilt, np.minimum(root, _CHERNOFF))
    return np.maximum(root + np.log(spread / root) / root, 0.0)

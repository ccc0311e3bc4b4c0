"""The cumulant function C(t, v) of one column, and its derivatives.

A stratum is held as a matrix of classes x ties, so that the inner loops vectorise.
The matrices lie end to end in flat arrays. In each loop over strata, the entry of a
share and a tie is at `corner + share * width + tie`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime._compile import span, summing_kernel
from ..arrays._sample import Sample

_MOST_INNER_STEPS = 12
_RIDGE = 1e-10  # Adding a constant to all offsets changes nothing, so C_vv is singular.


class Space(NamedTuple):
    """Scratch space for one column."""

    gains: np.ndarray  # b, for each class and tie of each stratum.
    chances: np.ndarray  # The tilted chance of that class for that tie.
    ties: np.ndarray  # Three rows.
    classes: np.ndarray  # The rows that are named below.


# The rows of `Space.classes`: n_k, v, the tilted sizes, and the diagonal of C_vv.
SIZE, OFFSET, FOUND, DIAGONAL = range(4)
# C_tv and C_v, each followed by itself divided by C_vv.
CROSS, BY_CROSS, GRADIENT, BY_GRADIENT = range(4, 8)
# Scratch space for conjugate gradients, and for Newton's method.
RESIDUAL, STEP, PRODUCT, LAST_OFFSET, MOVE, N_LINES = range(8, 14)


@summing_kernel
def _matrix(
    sample: Sample, stratum: int, entry: np.uint64
) -> tuple[range, range, np.uint64, np.uint64, np.uint64]:
    """A stratum's ties, shares, corner and width, and where the next one begins."""
    ties = span(sample.first_tie, stratum)
    shares = span(sample.first_share, stratum)
    width = np.uint64(ties.stop - ties.start)
    corner = entry - ties.start - shares.start * width
    return ties, shares, corner, width, entry + width * (shares.stop - shares.start)


@summing_kernel
def write_gains(
    sample: Sample,
    column: int,
    scores: np.ndarray,
    spreads: np.ndarray,
    directions: np.ndarray,
    space: Space,
) -> tuple[float, float, float, float]:
    """Write b. Return T, its variance and third cumulant, and what bins hide of B."""
    gains = space.gains
    by_class = space.classes
    counts = sample.counts
    for k in range(by_class.shape[1]):
        by_class[SIZE, k] = by_class[OFFSET, k] = 0.0
    target = variance = skew = lost = 0.0
    entry = np.uint64(0)
    for stratum in span(sample.first_stratum, column):
        first = entry
        size = sample.sizes[stratum]
        ties, shares, corner, width, entry = _matrix(sample, stratum, entry)
        scale = math.sqrt(size / (size - 1.0))
        for i in range(first, entry):
            gains[i] = 0.0
        for j in range(len(scores)):
            mean = 0.0
            hidden = spreads[j, stratum]
            for tie in ties:
                hidden -= scale * scale * counts[tie] * scores[j, tie] * scores[j, tie]
            for share in shares:
                mean += sample.shares[share] * directions[j, share]
            for share in shares:
                direction = directions[j, share] - mean
                lost += max(hidden, 0.0) * sample.shares[share] * direction * direction
                for tie in ties:
                    gains[corner + share * width + tie] += (
                        scale * direction * scores[j, tie]
                    )
        for share in shares:
            part = sample.shares[share]
            by_class[SIZE, sample.labels[share]] += part * size
            for tie in ties:
                gain = gains[corner + share * width + tie]
                variance += part * counts[tie] * gain * gain
                skew += part * counts[tie] * gain * gain * gain
        for cell in span(sample.first_cell, stratum):
            place = corner + sample.cell_shares[cell] * width + sample.cell_ties[cell]
            target += sample.cell_counts[cell] * gains[place] / scale
    return target, variance, skew, lost


@summing_kernel
def _exp(x: float) -> float:
    """For x <= 0, to 14 digits, by squaring. Unlike `math.exp`, it vectorises."""
    x = max(x, -200.0) / 1024.0
    less_one = x + x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (
        1 / 720 + x * (1 / 5040)
    )))))  # fmt: skip
    for _ in range(5):
        less_one *= less_one + 2.0
    power = less_one + 1.0
    for _ in range(5):
        power *= power
    return power


@summing_kernel
def cumulants(
    sample: Sample, column: int, tilt: float, space: Space
) -> tuple[float, float, float, float]:
    """Rescale the offsets toward the class sizes once, which can only lower C.

    Return C, C_t, C_tt, and a number that is positive if some offset moved so far
    that C must be found again. It writes C_v, C_tv and the
    diagonal of C_vv, as the rows `GRADIENT`, `CROSS` and `DIAGONAL`.
    """
    gains = space.gains
    chances = space.chances
    by_class = space.classes
    counts = sample.counts
    tops = space.ties[0]
    masses = space.ties[1]
    means = space.ties[2]
    for k in range(by_class.shape[1]):
        by_class[FOUND, k] = by_class[CROSS, k] = by_class[DIAGONAL, k] = 0.0
        by_class[GRADIENT, k] = -by_class[SIZE, k]
    entry = np.uint64(0)
    for stratum in span(sample.first_stratum, column):
        ties, shares, corner, width, entry = _matrix(sample, stratum, entry)
        for tie in ties:
            tops[tie] = -1e300
            masses[tie] = 0.0
        for share in shares:
            first = corner + share * width
            offset = by_class[OFFSET, sample.labels[share]]
            for tie in ties:
                power = tilt * gains[first + tie] + offset
                tops[tie] = power if power > tops[tie] else tops[tie]
        for share in shares:
            first = corner + share * width
            offset = by_class[OFFSET, sample.labels[share]]
            part = sample.shares[share]
            for tie in ties:
                chance = part * _exp(tilt * gains[first + tie] + offset - tops[tie])
                chances[first + tie] = chance
                masses[tie] += chance
        for tie in ties:
            masses[tie] = counts[tie] / masses[tie]
        for share in shares:
            first = corner + share * width
            found = 0.0
            for tie in ties:
                found += chances[first + tie] * masses[tie]
            by_class[FOUND, sample.labels[share]] += found

    # From here on, the row FOUND holds the factor that rescales each class.
    value = slope = curvature = moved = 0.0
    for k in range(by_class.shape[1]):
        if by_class[SIZE, k] > 0.0:
            by_class[FOUND, k] = min(by_class[SIZE, k] / by_class[FOUND, k], 1e13)
            change = math.log(by_class[FOUND, k])
            by_class[OFFSET, k] += change
            value -= by_class[SIZE, k] * by_class[OFFSET, k]
            moved = max(moved, change - 25.0)
    entry = np.uint64(0)
    for stratum in span(sample.first_stratum, column):
        ties, shares, corner, width, entry = _matrix(sample, stratum, entry)
        for tie in ties:
            masses[tie] = means[tie] = 0.0
        for share in shares:
            first = corner + share * width
            factor = by_class[FOUND, sample.labels[share]]
            for tie in ties:
                masses[tie] += factor * chances[first + tie]
                means[tie] += factor * chances[first + tie] * gains[first + tie]
        for tie in ties:
            value += counts[tie] * (tops[tie] + math.log(masses[tie]))
            masses[tie] = 1.0 / masses[tie]
            means[tie] *= masses[tie]
            slope += counts[tie] * means[tie]
        for share in shares:
            first = corner + share * width
            label = sample.labels[share]
            factor = by_class[FOUND, label]
            found = 0.0
            cross = 0.0
            diagonal = 0.0
            for tie in ties:
                chance = chances[first + tie] * factor * masses[tie]
                chances[first + tie] = chance
                gap = gains[first + tie] - means[tie]
                found += counts[tie] * chance
                cross += counts[tie] * chance * gap
                diagonal += counts[tie] * chance * (1.0 - chance)
                curvature += counts[tie] * chance * gap * gap
            by_class[GRADIENT, label] += found
            by_class[CROSS, label] += cross
            by_class[DIAGONAL, label] += diagonal
    return value, slope, curvature, moved


@summing_kernel
def solve_offsets(
    sample: Sample, column: int, given: int, whole: float, enough: float, space: Space
) -> None:
    """Divide a row by C_vv into the next row, by a few conjugate gradients.

    The quadratic form that this gives will be taken from `whole`, if that is given.
    It stops at an error that is small beside what is left, or beside the form.
    """
    solved = given + 1
    quadratic = 0.0
    chances = space.chances
    by_class = space.classes
    means = space.ties[2]
    n_classes = by_class.shape[1]
    for k in range(n_classes):
        by_class[RESIDUAL, k] = by_class[given, k]
        by_class[solved, k] = by_class[STEP, k] = 0.0
    last = math.inf
    for _ in range(_MOST_INNER_STEPS):
        error = 0.0
        for k in range(n_classes):
            diagonal = by_class[DIAGONAL, k] + _RIDGE * (by_class[SIZE, k] + 1.0)
            by_class[PRODUCT, k] = by_class[RESIDUAL, k] / diagonal
            error += by_class[RESIDUAL, k] * by_class[PRODUCT, k]
        if error <= max(1e-3 * abs(whole - quadratic), enough, 1e-16):
            break
        for k in range(n_classes):
            by_class[STEP, k] = by_class[PRODUCT, k] + error / last * by_class[STEP, k]
            by_class[PRODUCT, k] = (
                _RIDGE * (by_class[SIZE, k] + 1.0) * by_class[STEP, k]
            )
        entry = np.uint64(0)
        for stratum in span(sample.first_stratum, column):
            ties, shares, corner, width, entry = _matrix(sample, stratum, entry)
            for tie in ties:
                means[tie] = 0.0
            for share in shares:
                first = corner + share * width
                step = by_class[STEP, sample.labels[share]]
                for tie in ties:
                    means[tie] += chances[first + tie] * step
            for share in shares:
                first = corner + share * width
                step = by_class[STEP, sample.labels[share]]
                product = 0.0
                for tie in ties:
                    gap = step - means[tie]
                    product += sample.counts[tie] * chances[first + tie] * gap
                by_class[PRODUCT, sample.labels[share]] += product
        curvature = 0.0
        for k in range(n_classes):
            curvature += by_class[STEP, k] * by_class[PRODUCT, k]
        for k in range(n_classes):
            by_class[solved, k] += error / curvature * by_class[STEP, k]
            by_class[RESIDUAL, k] -= error / curvature * by_class[PRODUCT, k]
        quadratic = quadratic + error * error / curvature
        last = error

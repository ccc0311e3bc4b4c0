"""The discount f: how much heavier than normal the tail is where the data point.

This is Skovgaard's double saddlepoint. Labels are drawn independently, with the
chances tilted by t along the direction of the data, and by an offset v for each class
that keeps its expected size. Newton's method minimises C(t, v) - tT.

A stratum is held as a matrix of classes x atoms, so that the inner loops vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from .._runtime._compile import compiled_summing, int64, span, summing_kernel
from ._bins import binned
from ._quadratic import Terms
from ._sample import Sample, part_sums

_CHERNOFF = 1.0 / math.sqrt(2.0 * math.pi)
_TOLERANCE = 2e-5  # Of the fall still to come, over r^2. W is then within about 0.2%.
_MOST_STEPS, _MOST_INNER_STEPS = 40, 12
_MOST_UNBINNED = 2**21  # Entries of one column's matrices.
_RIDGE = 1e-10  # Adding a constant to all offsets changes nothing, so C_vv is singular.


class _Space(NamedTuple):
    """Scratch space for one column."""

    pulls: np.ndarray  # b, for each class and atom of each stratum.
    chances: np.ndarray  # The tilted chance of that class for that atom.
    atoms: np.ndarray  # Three lines.
    classes: np.ndarray  # The lines that are named below.


_SIZE, _OFFSET, _FOUND, _DIAGONAL, _CROSS, _BY_CROSS, _GRADIENT, _BY_GRADIENT = range(8)
_RESIDUAL, _STEP, _PRODUCT, _LAST_OFFSET, _MOVE, _N_LINES = range(8, 14)


def discounts(
    sample: Sample,
    scores: np.ndarray,
    terms: Terms,
    weights: np.ndarray,
    is_wanted: np.ndarray,
    is_ranked: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return f and B, for the wanted columns. `weights` are the terms' lambdas."""

    def n_entries(sample: Sample) -> np.ndarray:
        products = np.diff(sample.first_atom) * np.diff(sample.first_share)
        return part_sums(products, sample.first_stratum) * is_wanted

    is_binned = is_wanted & (is_ranked | (n_entries(sample) > _MOST_UNBINNED))
    if is_binned.any():
        sample, scores = binned(sample, scores, is_wanted, is_binned)
    pulls, chances = np.empty((2, int(n_entries(sample).max())))
    atoms = np.empty((3, len(sample.counts)))
    space = _Space(pulls, chances, atoms, np.empty((_N_LINES, terms.sums.shape[2])))
    directions, out = (
        terms.solved * weights[..., np.newaxis],
        np.ones((2, len(weights))),
    )
    columns = np.flatnonzero(is_wanted)
    _discount(sample, scores, terms.spreads, directions, columns, space, out)
    return out[0], out[1]


@compiled_summing
def _discount(
    sample: Sample,
    scores: np.ndarray,
    spreads: np.ndarray,
    directions: np.ndarray,
    columns: np.ndarray,
    space: _Space,
    out: np.ndarray,
) -> None:
    lines, n_classes = space.classes, space.classes.shape[1]
    for column in columns:
        target, variance, skew, lost = _write_pulls(
            sample, column, scores, spreads, directions[column], space
        )
        out[1, column] = variance + lost
        if not target > 0.0 or not variance > 0.0:
            continue
        # Start where a Poisson law with the same skew has its saddlepoint.
        skew = max(skew * target / (variance * variance), 1e-8)
        tilt = last_tilt = target / variance * math.log1p(skew) / skew
        best, move, fall, root_squared, curvature = math.inf, 0.0, 0.0, 0.0, 0.0
        for _ in range(_MOST_STEPS):
            value, slope, second, moved = _cumulants(sample, column, tilt, space)
            if value - tilt * target <= best:
                best, last_tilt = value - tilt * target, tilt
                enough = max(-best, 0.0) * _TOLERANCE
                _solve_offsets(sample, column, int64(_CROSS), second, 0.0, space)
                _solve_offsets(sample, column, int64(_GRADIENT), 0.0, enough, space)
                gap, fall = target - slope, 0.0
                for k in range(n_classes):
                    second -= lines[_BY_CROSS, k] * lines[_CROSS, k]
                    gap += lines[_BY_CROSS, k] * lines[_GRADIENT, k]
                    fall += lines[_BY_GRADIENT, k] * lines[_GRADIENT, k]
                curvature = max(second, 1e-14 * variance)
                move, root_squared = gap / curvature, -2.0 * best
                fall += gap * move
                if fall + moved <= _TOLERANCE * root_squared:
                    root_squared, last_tilt = root_squared + fall, tilt + move
                    break
                length = min(1.0, (3.0 if move > 0.0 else 0.75) * tilt / abs(move))
                for k in range(n_classes):
                    lines[_LAST_OFFSET, k] = lines[_OFFSET, k]
                    change = lines[_BY_GRADIENT, k] + move * lines[_BY_CROSS, k]
                    lines[_MOVE, k] = -length * change
                move *= length
            else:
                move *= 0.25
                for k in range(n_classes):
                    lines[_MOVE, k] *= 0.25
            tilt = last_tilt + move
            for k in range(n_classes):
                lines[_OFFSET, k] = lines[_LAST_OFFSET, k] + lines[_MOVE, k]

        root = math.sqrt(max(root_squared, 1e-30))
        # At the edge of the support r* diverges. Chernoff's bound holds there.
        spread = max(last_tilt * math.sqrt(curvature), min(root, _CHERNOFF))
        corrected = max(root + math.log(spread / root) / root, 0.0)
        out[0, column] = corrected * corrected * variance / (target * target)


@summing_kernel
def _write_pulls(
    sample: Sample,
    column: int,
    scores: np.ndarray,
    spreads: np.ndarray,
    directions: np.ndarray,
    space: _Space,
) -> tuple[float, float, float, float]:
    """Return T, its variance and third cumulant, and the variance that bins hide."""
    pulls, lines, counts = space.pulls, space.classes, sample.counts
    for k in range(lines.shape[1]):
        lines[_SIZE, k] = lines[_OFFSET, k] = 0.0
    target = variance = skew = lost = 0.0
    entry = np.uint64(0)
    for stratum in span(sample.first_stratum, column):
        atoms, size = span(sample.first_atom, stratum), sample.sizes[stratum]
        shares = span(sample.first_share, stratum)
        width, scale = atoms.stop - atoms.start, math.sqrt(size / (size - 1.0))
        corner = entry - atoms.start - shares.start * width
        for i in range(entry, entry + width * (shares.stop - shares.start)):
            pulls[i] = 0.0
        for j in range(len(scores)):
            mean, hidden = 0.0, spreads[j, stratum]
            for atom in atoms:
                hidden -= (
                    scale * scale * counts[atom] * scores[j, atom] * scores[j, atom]
                )
            for share in shares:
                mean += sample.shares[share] * directions[j, sample.labels[share]]
            for share in shares:
                direction = directions[j, sample.labels[share]] - mean
                lost += max(hidden, 0.0) * sample.shares[share] * direction * direction
                for atom in atoms:
                    pulls[corner + share * width + atom] += (
                        scale * direction * scores[j, atom]
                    )
        for share in shares:
            part = sample.shares[share]
            lines[_SIZE, sample.labels[share]] += part * size
            for atom in atoms:
                pull = pulls[corner + share * width + atom]
                variance += part * counts[atom] * pull * pull
                skew += part * counts[atom] * pull * pull * pull
            entry += width
        for cell in span(sample.first_cell, stratum):
            place = corner + sample.cell_shares[cell] * width + sample.cell_atoms[cell]
            target += sample.cell_counts[cell] * pulls[place] / scale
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
def _cumulants(
    sample: Sample, column: int, tilt: float, space: _Space
) -> tuple[float, float, float, float]:
    """Rescale the offsets toward the class sizes once, which can only lower C.

    Return C, C_t, C_tt and how far the offsets moved. It writes C_v, C_tv and the
    diagonal of C_vv, as the lines `_GRADIENT`, `_CROSS` and `_DIAGONAL`.
    """
    pulls, chances, lines, counts = (
        space.pulls,
        space.chances,
        space.classes,
        sample.counts,
    )
    tops, masses, means = space.atoms[0], space.atoms[1], space.atoms[2]
    for k in range(lines.shape[1]):
        lines[_FOUND, k] = lines[_CROSS, k] = lines[_DIAGONAL, k] = 0.0
        lines[_GRADIENT, k] = -lines[_SIZE, k]
    entry = np.uint64(0)
    for stratum in span(sample.first_stratum, column):
        atoms, shares = (
            span(sample.first_atom, stratum),
            span(sample.first_share, stratum),
        )
        width = atoms.stop - atoms.start
        corner = entry - atoms.start - shares.start * width
        entry += width * (shares.stop - shares.start)
        for atom in atoms:
            tops[atom], masses[atom] = -1e300, 0.0
        for share in shares:
            line, offset = corner + share * width, lines[_OFFSET, sample.labels[share]]
            for atom in atoms:
                power = tilt * pulls[line + atom] + offset
                tops[atom] = power if power > tops[atom] else tops[atom]
        for share in shares:
            line, offset = corner + share * width, lines[_OFFSET, sample.labels[share]]
            part = sample.shares[share]
            for atom in atoms:
                chance = part * _exp(tilt * pulls[line + atom] + offset - tops[atom])
                chances[line + atom] = chance
                masses[atom] += chance
        for atom in atoms:
            masses[atom] = counts[atom] / masses[atom]
        for share in shares:
            line, found = corner + share * width, 0.0
            for atom in atoms:
                found += chances[line + atom] * masses[atom]
            lines[_FOUND, sample.labels[share]] += found

    value = slope = curvature = moved = 0.0
    for k in range(lines.shape[1]):
        if lines[_SIZE, k] > 0.0:
            lines[_FOUND, k] = min(lines[_SIZE, k] / lines[_FOUND, k], 1e13)
            change = math.log(lines[_FOUND, k])
            lines[_OFFSET, k] += change
            value -= lines[_SIZE, k] * lines[_OFFSET, k]
            moved = max(moved, change - 25.0)
    entry = np.uint64(0)
    for stratum in span(sample.first_stratum, column):
        atoms, shares = (
            span(sample.first_atom, stratum),
            span(sample.first_share, stratum),
        )
        width = atoms.stop - atoms.start
        corner = entry - atoms.start - shares.start * width
        entry += width * (shares.stop - shares.start)
        for atom in atoms:
            masses[atom] = means[atom] = 0.0
        for share in shares:
            line, factor = corner + share * width, lines[_FOUND, sample.labels[share]]
            for atom in atoms:
                masses[atom] += factor * chances[line + atom]
                means[atom] += factor * chances[line + atom] * pulls[line + atom]
        for atom in atoms:
            value += counts[atom] * (tops[atom] + math.log(masses[atom]))
            masses[atom] = 1.0 / masses[atom]
            means[atom] *= masses[atom]
            slope += counts[atom] * means[atom]
        for share in shares:
            line, label = corner + share * width, sample.labels[share]
            factor, found, cross, diagonal = lines[_FOUND, label], 0.0, 0.0, 0.0
            for atom in atoms:
                chance = chances[line + atom] * factor * masses[atom]
                chances[line + atom], gap = chance, pulls[line + atom] - means[atom]
                found += counts[atom] * chance
                cross += counts[atom] * chance * gap
                diagonal += counts[atom] * chance * (1.0 - chance)
                curvature += counts[atom] * chance * gap * gap
            lines[_GRADIENT, label] += found
            lines[_CROSS, label] += cross
            lines[_DIAGONAL, label] += diagonal
    return value, slope, curvature, moved


@summing_kernel
def _solve_offsets(
    sample: Sample, column: int, given: int, whole: float, enough: float, space: _Space
) -> None:
    """Divide a line by C_vv into the next line, by a few conjugate gradients.

    The quadratic form that this gives will be taken from `whole`, if that is given.
    It stops at an error that is small beside what is left, or beside the form.
    """
    solved, quadratic = given + 1, 0.0
    chances, lines, means = space.chances, space.classes, space.atoms[2]
    n_classes = lines.shape[1]
    for k in range(n_classes):
        lines[solved, k], lines[_RESIDUAL, k], lines[_STEP, k] = (
            0.0,
            lines[given, k],
            0.0,
        )
    last = math.inf
    for _ in range(_MOST_INNER_STEPS):
        error = 0.0
        for k in range(n_classes):
            diagonal = lines[_DIAGONAL, k] + _RIDGE * (lines[_SIZE, k] + 1.0)
            lines[_PRODUCT, k] = lines[_RESIDUAL, k] / diagonal
            error += lines[_RESIDUAL, k] * lines[_PRODUCT, k]
        if error <= max(1e-3 * abs(whole - quadratic), enough, 1e-16):
            break
        for k in range(n_classes):
            lines[_STEP, k] = lines[_PRODUCT, k] + error / last * lines[_STEP, k]
            lines[_PRODUCT, k] = _RIDGE * (lines[_SIZE, k] + 1.0) * lines[_STEP, k]
        entry = np.uint64(0)
        for stratum in span(sample.first_stratum, column):
            atoms = span(sample.first_atom, stratum)
            shares, width = span(sample.first_share, stratum), atoms.stop - atoms.start
            corner = entry - atoms.start - shares.start * width
            entry += width * (shares.stop - shares.start)
            for atom in atoms:
                means[atom] = 0.0
            for share in shares:
                line, step = corner + share * width, lines[_STEP, sample.labels[share]]
                for atom in atoms:
                    means[atom] += chances[line + atom] * step
            for share in shares:
                line, step = corner + share * width, lines[_STEP, sample.labels[share]]
                product = 0.0
                for atom in atoms:
                    gap = step - means[atom]
                    product += sample.counts[atom] * chances[line + atom] * gap
                lines[_PRODUCT, sample.labels[share]] += product
        curvature = 0.0
        for k in range(n_classes):
            curvature += lines[_STEP, k] * lines[_PRODUCT, k]
        for k in range(n_classes):
            lines[solved, k] += error / curvature * lines[_STEP, k]
            lines[_RESIDUAL, k] -= error / curvature * lines[_PRODUCT, k]
        quadratic, last = quadratic + error * error / curvature, error

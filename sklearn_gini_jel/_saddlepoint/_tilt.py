"""The discount f: how much heavier than normal the tail is where the data point.

A step costs bins x classes, for each stratum.
"""

import math

import numpy as np

from .._runtime._compile import kernel
from ._sample import add_products, clear_products
from ._space import MOST_BINS, N_TERMS, NONE, Sample

# Bins to a standard deviation, near the mean. They widen beyond it, so that a sparse
# column needs few. Being irrational, this puts no simple design on a bin's edge.
_BINS = 4.0 * math.pi
_REACH = MOST_BINS // 2
_CHERNOFF = 1.0 / math.sqrt(2.0 * math.pi)
_TOLERANCE = 1e-7
_MAX_STEPS = 100


@kernel
def _point(strata: np.ndarray, sample: Sample) -> float:
    """Write each share's direction, and return the variance B along it."""
    classes, terms = sample.classes, sample.terms
    variance = 0.0
    for stratum in strata:
        own = sample.shares[stratum.first_share : stratum.stop_share]
        scale = math.sqrt(stratum.rows / (stratum.rows - 1))
        for j in range(N_TERMS):
            mean = 0.0
            for share in own:
                mean += share.share * classes[share.label].solved[j]
            weight = scale * terms[j].weight * (stratum.spreads[j] > 0.0)
            for share in own:
                share.direction[j] = weight * (classes[share.label].solved[j] - mean)
        clear_products(terms)
        add_products(sample.atoms[stratum.first_atom : stratum.stop_atom], 1.0, terms)
        for share in own:
            for j in range(N_TERMS):
                row = 0.5 * terms[j].gram[j] * share.direction[j]
                for i in range(j):
                    row += terms[j].gram[i] * share.direction[i]
                variance += 2.0 * share.share * share.direction[j] * row
    return variance


@kernel
def bin_rows(strata: np.ndarray, atoms: np.ndarray, bins: np.ndarray) -> None:
    """Merge atoms by their first score, of which a row's others are polynomials."""
    for i in range(MOST_BINS):
        bins[i] = NONE
    for stratum in strata:
        spread, stop = stratum.spreads[0], stratum.first_atom
        scale = _BINS * math.sqrt((stratum.rows - 1) / spread) if spread else 0.0
        for source in atoms[stratum.first_atom : stratum.stop_atom]:
            place = source.scores[0] * scale
            index = int(np.rint(place / (1.0 + abs(place) / _REACH))) + _REACH
            if bins[index] >= stratum.first_atom:
                target = atoms[bins[index]]
                target.count += source.count
                share = source.count / target.count
                for j in range(N_TERMS):
                    target.scores[j] += share * (source.scores[j] - target.scores[j])
                continue
            bins[index] = stop
            atoms[stop].count = source.count
            for j in range(N_TERMS):
                atoms[stop].scores[j] = source.scores[j]
            stop += 1
        stratum.stop_atom = stop


@kernel
def _cumulants(
    strata: np.ndarray, sample: Sample, tilt: float
) -> tuple[float, float, float, float]:
    """C and its two derivatives, and the largest T that any labels could give."""
    value = slope = curvature = most = 0.0
    for stratum in strata:
        own = sample.shares[stratum.first_share : stratum.stop_share]
        tops = 0.0
        for atom in sample.atoms[stratum.first_atom : stratum.stop_atom]:
            top = -math.inf
            for share in own:
                pull = 0.0
                for j in range(N_TERMS):
                    pull += atom.scores[j] * share.direction[j]
                share.pull, top = pull, max(top, pull)
            mass = first = second = 0.0
            for share in own:
                gap, weight = share.pull - top, share.share
                if tilt * gap < 0.0:
                    weight *= math.exp(tilt * gap)
                mass, first = mass + weight, first + weight * gap
                second += weight * gap * gap
            mean = first / mass
            if tilt:
                value += atom.count * (tilt * top + math.log(mass))
            slope += atom.count * (top + mean)
            curvature += atom.count * (second / mass - mean * mean)
            tops += atom.count * top
        most += tops * math.sqrt((stratum.rows - 1) / stratum.rows)
    return value, slope, curvature, most


@kernel
def discount(
    strata: np.ndarray, sample: Sample, total: float, bins: np.ndarray
) -> tuple[float, float]:
    """Return f and B. Without `bins`, as for units, no atoms are merged."""
    variance = _point(strata, sample)
    if len(bins):
        bin_rows(strata, sample.atoms, bins)
    _, _, binned, most = _cumulants(strata, sample, 0.0)
    target = min(total * math.sqrt(binned / variance), most)

    # Newton's method on log C', which is nearly straight in a heavy tail.
    low, high, tilt = 0.0, math.inf, target / binned
    value = curvature = 0.0
    for _ in range(_MAX_STEPS):
        value, slope, curvature, _ = _cumulants(strata, sample, tilt)
        step = math.log(target / slope) * slope / curvature
        if abs(step) <= _TOLERANCE * tilt:
            break
        low, high = (tilt, high) if slope < target else (low, tilt)
        if low < tilt + step < min(high, 4.0 * tilt):
            tilt += step
        else:
            tilt = min(0.5 * (low + high), 4.0 * tilt)

    root = math.sqrt(2.0 * (tilt * target - value))
    # At the edge of the support the correction diverges. Chernoff's bound holds there.
    spread = max(tilt * math.sqrt(curvature), min(root, _CHERNOFF))
    corrected = max(root + math.log(spread / root) / root, 0.0)
    return corrected**2 * binned / target**2, variance

"""The exact p-value of the undiscounted statistic, from every table of a sample.

A table says how many units of each atom each class has. Every class but its stratum's
largest picks atoms in turn, depth first, and the class sums follow each pick.
"""

import math

import numpy as np

from .._runtime._compile import int64, kernel
from .._runtime._random import log_factorial
from ._quadratic import TIE, clear_sums, solve, statistic_of
from ._space import MOST_LISTED_CLASSES, N_TERMS, Sample


@kernel
def _varies(stratum: np.record) -> bool:
    spreads = stratum.spreads
    return spreads[0] + spreads[1] + spreads[2] + spreads[3] > 0.0


@kernel
def _log_choose(total: int, taken: int) -> float:
    return log_factorial(total) - log_factorial(taken) - log_factorial(total - taken)


@kernel
def _log_labellings(stratum: np.record, shares: np.ndarray) -> float:
    log_ways = log_factorial(int64(stratum.rows))
    for share in shares[stratum.first_share : stratum.stop_share]:
        log_ways -= log_factorial(int64(share.count))
    return log_ways


@kernel
def can_be_listed(strata: np.ndarray, sample: Sample, most: float) -> bool:
    """Whether a bound on the number of tables is within `most`."""
    if len(sample.classes) > MOST_LISTED_CLASSES or most < 1.0:
        return False
    room = math.log(most) + 1e-9
    for stratum in strata:
        if not _varies(stratum):
            continue
        atoms = sample.atoms[stratum.first_atom : stratum.stop_atom]
        shares = sample.shares[stratum.first_share : stratum.stop_share]
        # The ways to split each class, or each atom. The margins fix the largest.
        by_class = by_atom = largest = 0.0
        for share in shares:
            ways = _log_choose(share.count + len(atoms) - 1, len(atoms) - 1)
            by_class, largest = by_class + min(ways, largest), max(ways, largest)
        largest = 0.0
        for atom in atoms:
            ways = _log_choose(atom.count + len(shares) - 1, len(shares) - 1)
            by_atom, largest = by_atom + min(ways, largest), max(ways, largest)
            if by_atom > room:
                break
        room -= min(min(by_class, by_atom), _log_labellings(stratum, sample.shares))
        if room < 0.0:
            return False
    return True


@kernel
def _invert(strata: np.ndarray, sample: Sample, inverses: np.ndarray) -> None:
    """Write each weight x V+, in the form that is 0 for the roots."""
    classes = sample.classes
    for j in range(N_TERMS):
        for label in range(len(classes)):
            for other in range(len(classes)):
                classes[other].residual = other == label
            solve(strata, sample, j)
            for other in range(len(classes)):
                share = sample.terms[j].weight * classes[other].solved[j]
                inverses[label, other, j] = share


@kernel
def _listed_statistic(sample: Sample, inverses: np.ndarray, mean: float) -> float:
    classes = sample.classes
    a = b = c = d = 0.0
    for label in range(len(classes)):
        own = classes[label].sums
        for earlier in range(label + 1):
            other, entry = classes[earlier].sums, inverses[label, earlier]
            twice = 1.0 + (earlier < label)
            a += twice * entry[0] * own[0] * other[0]
            b += twice * entry[1] * own[1] * other[1]
            c += twice * entry[2] * own[2] * other[2]
            d += twice * entry[3] * own[3] * other[3]
    terms = sample.terms
    variance = a * terms[0].weight + b * terms[1].weight
    variance += c * terms[2].weight + d * terms[3].weight
    return statistic_of(a + b + c + d, mean, variance)


@kernel
def _begin_class(
    pick: np.record, strata: np.ndarray, shares: np.ndarray, at: int, share: int
) -> bool:
    """Start the next class that picks, from `share` of stratum `at` on, if any."""
    while at < len(strata):
        stratum = strata[at]
        share = max(share, stratum.first_share)
        if share < stratum.stop_share - 1:
            pick.stratum, pick.share, pick.rest = at, share, stratum.stop_share - 1
            pick.atom, pick.need = stratum.first_atom, shares[share].count
            pick.room = pick.count = 0
            for later in shares[share : stratum.stop_share]:
                pick.room += later.count
            return True
        at += 1
    return False


@kernel
def _move_largest_last(shares: np.ndarray) -> None:
    last = shares[len(shares) - 1]
    for share in shares:
        if share.count > last.count:
            share.label, last.label = last.label, share.label
            share.count, last.count = last.count, share.count
            share.share, last.share = last.share, share.share


@kernel
def _take(pick: np.record, count: int, sample: Sample) -> None:
    """Move units of the pick's atom from the largest class to the pick's."""
    atom = sample.atoms[np.uint32(pick.atom)]
    taker = sample.classes[np.uint32(sample.shares[np.uint32(pick.share)].label)]
    giver = sample.classes[np.uint32(sample.shares[np.uint32(pick.rest)].label)]
    atom.free -= count
    pick.count += count
    for j in range(N_TERMS):
        taker.sums[j] += count * atom.scores[j]
        giver.sums[j] -= count * atom.scores[j]


@kernel
def listed_pvalue(
    strata: np.ndarray,
    sample: Sample,
    statistic: float,
    mean: float,
    picks: np.ndarray,
    inverses: np.ndarray,
) -> float:
    atoms, shares = sample.atoms, sample.shares
    n_varying, picks[0].log_ways = 0, 0.0
    for stratum in strata:
        if _varies(stratum):
            _move_largest_last(shares[stratum.first_share : stratum.stop_share])
            picks[0].log_ways -= _log_labellings(stratum, shares)
            for atom in atoms[stratum.first_atom : stratum.stop_atom]:
                atom.free = atom.count
            strata[n_varying], n_varying = stratum, n_varying + 1
    strata = strata[:n_varying]
    _invert(strata, sample, inverses)
    clear_sums(sample.classes)

    _begin_class(picks[0], strata, shares, int64(0), int64(0))
    depth, pvalue = 0, 0.0
    while depth >= 0:
        # Take one more of this atom, or else the fewest possible of a later one.
        pick = picks[np.uint64(depth)]
        free = int64(atoms[np.uint32(pick.atom)].free) + pick.count
        count = max(pick.count + 1, pick.need - (pick.room - free))
        if count > min(free, pick.need):
            if pick.count:
                _take(pick, -int64(pick.count), sample)
            pick.atom, pick.room = pick.atom + 1, pick.room - free
            depth -= pick.room < pick.need
            continue
        _take(pick, count - pick.count, sample)

        then = picks[np.uint64(depth + 1)]
        then.log_ways = pick.log_ways + (_log_choose(free, count) if free > 1 else 0.0)
        if count < pick.need:
            then.stratum, then.share, then.rest = pick.stratum, pick.share, pick.rest
            then.atom, then.count = pick.atom + 1, 0
            then.need, then.room = pick.need - count, pick.room - free
            depth += 1
        elif _begin_class(then, strata, shares, int64(pick.stratum), pick.share + 1):
            depth += 1
        elif _listed_statistic(sample, inverses, mean) >= TIE * statistic:
            pvalue += math.exp(then.log_ways)
    return min(pvalue, 1.0)

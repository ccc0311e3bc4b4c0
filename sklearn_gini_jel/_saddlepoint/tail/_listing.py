"""The exact p-value of the undiscounted statistic, from every table of a sample.

All units start in their stratum's largest class. Each other class then takes its
units in turn, atom by atom and depth first, and the quadratic forms follow each pick.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime._compile import compiled, int64, kernel, span
from ..._runtime._random import log_factorial
from .._sample import Sample
from ._counting import log_choose
from ._ratio import statistic_of

MOST_LISTED_CLASSES = 16
_DEPTH = 1024  # Each pick of a class at least doubles the tables.

# A class that takes units: `need` of the `room` that earlier ones left in its stratum.
_TAKER = np.dtype(
    [(name, np.int64) for name in ("label", "giver", "atom", "need", "room")]
)
# That class takes `count` units of `atom`. `need` and `room` are as they were before.
_PICK = np.dtype(
    [(name, np.int64) for name in ("taker", "atom", "count", "need", "room")]
    + [("log_chance", np.float64)]
)
_LINE = np.dtype(
    [
        ("term", np.int64),
        ("weight", np.float64),
        ("product", np.float64),
        ("root", np.float64, MOST_LISTED_CLASSES),
    ]
)


class _Space(NamedTuple):
    takers: np.ndarray
    picks: np.ndarray
    free: np.ndarray  # The units of each atom that no class has taken.
    covariance: np.ndarray  # V, of one term.
    root: np.ndarray  # Its Q is the squared length of root @ S.
    lines: np.ndarray  # The lines of all the terms' roots that are not zero.


def listed_pvalues(
    sample: Sample,
    scores: np.ndarray,
    spreads: np.ndarray,
    weights: np.ndarray,
    means: np.ndarray,
    least: np.ndarray,
    n_classes: int,
) -> np.ndarray:
    """The chance that W reaches `least`, for the columns where that is positive."""
    space = _Space(
        np.empty(_DEPTH, _TAKER),
        np.empty(_DEPTH, _PICK),
        sample.counts.astype(np.int64),
        np.empty((n_classes, n_classes)),
        np.empty((n_classes, n_classes)),
        np.empty(len(scores) * n_classes, _LINE),
    )
    pvalues = np.zeros(len(least))
    _list_all(sample, scores, spreads, weights, means, least, space, pvalues)
    return np.minimum(pvalues, 1.0)


@compiled
def _list_all(
    sample: Sample,
    scores: np.ndarray,
    spreads: np.ndarray,
    weights: np.ndarray,
    means: np.ndarray,
    least: np.ndarray,
    space: _Space,
    pvalues: np.ndarray,
) -> None:
    for column in range(len(least)):
        if least[column] > 0.0:
            n_lines, root = 0, space.root
            for j in range(len(scores)):
                _write_root(sample, column, spreads[j], space.covariance, root)
                for k in range(len(root) - 1):
                    line = space.lines[n_lines]
                    line.term, line.weight, line.product = j, weights[column, j], 0.0
                    for other in range(len(root)):
                        line.root[other] = root[k, other]
                    n_lines += root[k, k] != 0.0
            n_takers, space.picks[0].log_chance = _line_up(sample, column, space.takers)
            pvalues[column] = _walk(
                scores, means[column], least[column], n_takers, n_lines, space
            )


@kernel
def _write_root(
    sample: Sample,
    column: int,
    spreads: np.ndarray,
    covariance: np.ndarray,
    root: np.ndarray,
) -> None:
    """Invert V's Cholesky factor. The last class of each connected part gets zeros."""
    n_classes = len(root)
    for k in range(n_classes):
        for other in range(n_classes):
            covariance[k, other], root[k, other] = 0.0, k == other
    total = 0.0
    for stratum in span(sample.first_stratum, column):
        for share in span(sample.first_share, stratum):
            label, mass = sample.labels[share], spreads[stratum] * sample.shares[share]
            covariance[label, label] += mass
            total += mass
            for second in span(sample.first_share, stratum):
                covariance[label, sample.labels[second]] -= mass * sample.shares[second]
    for k in range(n_classes - 1):
        inverse = 1.0 / covariance[k, k] if covariance[k, k] > 1e-14 * total else 0.0
        for other in range(n_classes):
            for later in range(k + 1, n_classes):
                root[later, other] -= covariance[k, later] * inverse * root[k, other]
                covariance[later, other] -= (
                    covariance[k, later] * inverse * covariance[k, other]
                )
            root[k, other] *= math.sqrt(inverse)


@kernel
def _line_up(sample: Sample, column: int, takers: np.ndarray) -> tuple[int, float]:
    """Return the number of takers, and the log chance of one labelling."""
    n_takers, log_chance = 0, 0.0
    for stratum in span(sample.first_stratum, column):
        shares, size = span(sample.first_share, stratum), sample.sizes[stratum]
        largest, room = shares.start, int(size)
        for share in shares:
            largest = (
                share if sample.shares[share] > sample.shares[largest] else largest
            )
        log_chance -= log_factorial(room)
        for share in shares:
            need = int(sample.shares[share] * size + 0.5)
            log_chance += log_factorial(need)
            if share != largest:
                taker = takers[n_takers]
                taker.label, taker.giver = sample.labels[share], sample.labels[largest]
                taker.atom, taker.need, taker.room = (
                    sample.first_atom[stratum],
                    need,
                    room,
                )
                n_takers, room = n_takers + 1, room - need
    return n_takers, log_chance


@kernel
def _walk(
    scores: np.ndarray,
    mean: float,
    least: float,
    n_takers: int,
    n_lines: int,
    space: _Space,
) -> float:
    takers, picks, free, _, _, lines = space
    pick, taker = picks[0], takers[0]
    pick.taker, pick.atom, pick.count = 0, taker.atom, 0
    pick.need, pick.room = taker.need, taker.room
    depth, pvalue = 0, 0.0
    while depth >= 0:
        # Take one more of this atom, or else the fewest possible of a later one.
        pick = picks[np.uint64(depth)]
        taker, atom = takers[np.uint64(pick.taker)], np.uint64(pick.atom)
        held = int64(free[atom] + pick.count)
        count = max(pick.count + 1, pick.need - (pick.room - held))
        count *= count <= min(held, pick.need)

        change, pick.count, free[atom] = count - pick.count, count, held - count
        label, giver = np.uint64(taker.label), np.uint64(taker.giver)
        total = variance = 0.0
        for index in range(n_lines if change else 0):
            line = lines[np.uint64(index)]
            moved = change * scores[np.uint64(line.term), atom]
            line.product += moved * (line.root[label] - line.root[giver])
            weighted = line.weight * line.product * line.product
            total, variance = total + weighted, variance + line.weight * weighted
        if not count:
            pick.atom, pick.room = pick.atom + 1, pick.room - held
            depth -= pick.room < pick.need
            continue

        then = picks[np.uint64(depth + 1)]
        ways = log_choose(held, count) if held > 1 else 0.0
        then.log_chance, then.count = pick.log_chance + ways, 0
        if count < pick.need:
            then.taker, then.atom = pick.taker, pick.atom + 1
            then.need, then.room = pick.need - count, pick.room - held
            depth += 1
        elif pick.taker + 1 < n_takers:
            taker = takers[np.uint64(pick.taker + 1)]
            then.taker, then.atom = pick.taker + 1, taker.atom
            then.need, then.room = taker.need, taker.room
            depth += 1
        elif statistic_of(total, mean, variance) >= least:
            pvalue += math.exp(then.log_chance)
    return pvalue

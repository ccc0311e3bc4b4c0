"""The exact p-value of the undiscounted statistic, from every table of a sample.

All units start in their stratum's largest class. Each other class then takes its
units in turn, tie by tie and depth first, and the quadratic forms follow each pick.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime._compile import compiled, int64, kernel, span
from ..._runtime._random import log_factorial
from ..arrays._sample import Sample
from ._counting import log_ways
from ._ratio import statistic_of

MOST_LISTED_CLASSES = 16
_DEPTH = 1024  # Each pick of a class at least doubles the tables.

# A class draws `need` of the `n_left` units that earlier ones left in its stratum.
_DRAW = np.dtype(
    [(name, np.int64) for name in ("label", "largest_class", "tie", "need", "n_left")]
)
# That class takes `count` units of `tie`. `need` and `n_left` are as they were before.
_PICK = np.dtype(
    [(name, np.int64) for name in ("draw", "tie", "count", "need", "n_left")]
    + [("log_chance", np.float64)]
)
# A deviate is a standardised sum: of the ties' `term` times the labels' `other`.
_DEVIATE = np.dtype(
    [(name, np.int64) for name in ("term", "other")]
    + [(name, np.float64) for name in ("weight", "scale", "product")]
)


class _Space(NamedTuple):
    draws: np.ndarray
    picks: np.ndarray
    free: np.ndarray  # The units of each tie that no class has taken.
    deviates: np.ndarray

    @classmethod
    def made(cls, sample: Sample, n_deviates: int) -> "_Space":
        draws = np.empty(_DEPTH, _DRAW)
        picks = np.empty(_DEPTH, _PICK)
        return cls(
            draws, picks, sample.counts.astype(int), np.empty(n_deviates, _DEVIATE)
        )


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
    space = _Space.made(sample, len(scores) * n_classes)
    pvalues = np.zeros(len(least))
    roots = np.empty(((len(scores) + 1) * n_classes, n_classes))
    _list_all(sample, scores, spreads, weights, means, least, roots, space, pvalues)
    return np.minimum(pvalues, 1.0)


def listed_for_scores(
    sample: Sample,
    scores: np.ndarray,
    share_scores: np.ndarray,
    weights: np.ndarray,
    scales: np.ndarray,
    means: np.ndarray,
    least: np.ndarray,
) -> np.ndarray:
    """Likewise for a target with scores. `scales` standardise the sums S_jm.

    The walk is quick if few classes draw from many ties, so the two may trade places.
    """
    sizes = [np.repeat(sample.sizes, np.diff(each)) for each in sample.firsts[:2]]
    turned = sample._replace(
        first_tie=sample.first_share,
        first_share=sample.first_tie,
        counts=np.rint(sample.shares * sizes[1]),
        shares=sample.counts / sizes[0],
    )
    n_ties, n_shares = (np.diff(a[sample.first_stratum]) for a in sample.firsts[:2])
    pvalues = np.zeros(len(least))
    is_turned = n_ties < n_shares
    for own, is_due, tables in (
        (sample, ~is_turned, (scores, share_scores, weights, scales)),
        (turned, is_turned, (share_scores, scores, *_turned(weights, scales))),
    ):
        own = own._replace(labels=np.arange(len(own.shares), dtype=np.uint32))
        space = _Space.made(own, weights[0].size)
        first, second, nus, units = map(np.ascontiguousarray, tables)
        due = least * is_due
        _list_scored(own, first, second, nus, units, means, due, space, pvalues)
    return np.minimum(pvalues, 1.0)


def _turned(*tables: np.ndarray) -> list[np.ndarray]:
    return [each.swapaxes(1, 2) for each in tables]


@compiled
def _list_scored(
    sample: Sample,
    scores: np.ndarray,
    others: np.ndarray,
    weights: np.ndarray,
    scales: np.ndarray,
    means: np.ndarray,
    least: np.ndarray,
    space: _Space,
    pvalues: np.ndarray,
) -> None:
    for column in range(len(least)):
        if least[column] > 0.0:
            n_deviates = 0
            for j in range(len(scores)):
                for m in range(len(others)):
                    deviate = space.deviates[n_deviates]
                    deviate.term = j
                    deviate.other = m
                    deviate.product = 0.0
                    deviate.weight = weights[column, j, m]
                    deviate.scale = scales[column, j, m]
                    n_deviates += deviate.weight > 0.0
            n_draws, space.picks[0].log_chance = _plan_draws(
                sample, column, space.draws
            )
            pvalues[column] = _walk(
                scores, others, means[column], least[column], n_draws, n_deviates, space
            )


@compiled
def _list_all(
    sample: Sample,
    scores: np.ndarray,
    spreads: np.ndarray,
    weights: np.ndarray,
    means: np.ndarray,
    least: np.ndarray,
    roots: np.ndarray,
    space: _Space,
    pvalues: np.ndarray,
) -> None:
    """A term's Q is the squared length of its root @ S. The last root is scratch."""
    n_classes = roots.shape[1]
    for column in range(len(least)):
        if least[column] > 0.0:
            n_deviates = 0
            for j in range(len(scores)):
                root = roots[j * n_classes : (j + 1) * n_classes]
                _write_root(sample, column, spreads[j], roots[-n_classes:], root)
                for k in range(n_classes - 1):
                    deviate = space.deviates[n_deviates]
                    deviate.term = j
                    deviate.other = j * n_classes + k
                    deviate.product = 0.0
                    deviate.weight = weights[column, j]
                    deviate.scale = 1.0
                    n_deviates += root[k, k] != 0.0
            n_draws, space.picks[0].log_chance = _plan_draws(
                sample, column, space.draws
            )
            pvalues[column] = _walk(
                scores, roots, means[column], least[column], n_draws, n_deviates, space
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
            covariance[k, other] = 0.0
            root[k, other] = k == other
    total = 0.0
    for stratum in span(sample.first_stratum, column):
        for share in span(sample.first_share, stratum):
            label = sample.labels[share]
            mass = spreads[stratum] * sample.shares[share]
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
def _plan_draws(sample: Sample, column: int, draws: np.ndarray) -> tuple[int, float]:
    """Return the number of draws, and the log chance of one labelling."""
    n_draws = 0
    log_chance = 0.0
    for stratum in span(sample.first_stratum, column):
        shares = span(sample.first_share, stratum)
        size = sample.sizes[stratum]
        largest = shares.start
        n_left = int(size)
        for share in shares:
            largest = (
                share if sample.shares[share] > sample.shares[largest] else largest
            )
        log_chance -= log_factorial(n_left)
        for share in shares:
            need = int(sample.shares[share] * size + 0.5)
            log_chance += log_factorial(need)
            if share != largest:
                draw = draws[n_draws]
                draw.label = sample.labels[share]
                draw.largest_class = sample.labels[largest]
                draw.tie = sample.first_tie[stratum]
                draw.need = need
                draw.n_left = n_left
                n_draws += 1
                n_left = n_left - need
    return n_draws, log_chance


@kernel
def _walk(
    scores: np.ndarray,
    others: np.ndarray,
    mean: float,
    least: float,
    n_draws: int,
    n_deviates: int,
    space: _Space,
) -> float:
    draws, picks, free, deviates = space
    pick = picks[0]
    draw = draws[0]
    pick.draw = 0
    pick.tie = draw.tie
    pick.count = 0
    pick.need = draw.need
    pick.n_left = draw.n_left
    depth = 0
    pvalue = 0.0
    while depth >= 0:
        # Take one more of this tie, or else the fewest possible of a later one.
        pick = picks[np.uint64(depth)]
        draw = draws[np.uint64(pick.draw)]
        tie = np.uint64(pick.tie)
        held = int64(free[tie] + pick.count)
        count = max(pick.count + 1, pick.need - (pick.n_left - held))
        count *= count <= min(held, pick.need)

        change = count - pick.count
        pick.count = count
        free[tie] = held - count
        label = np.uint64(draw.label)
        largest_class = np.uint64(draw.largest_class)
        total = variance = 0.0
        for index in range(n_deviates if change else 0):
            deviate = deviates[np.uint64(index)]
            moved = change * deviate.scale * scores[np.uint64(deviate.term), tie]
            other = np.uint64(deviate.other)
            deviate.product += moved * (
                others[other, label] - others[other, largest_class]
            )
            weighted = deviate.weight * deviate.product * deviate.product
            total = total + weighted
            variance = variance + deviate.weight * weighted
        if not count:
            pick.tie += 1
            pick.n_left -= held
            depth -= pick.n_left < pick.need
            continue

        then = picks[np.uint64(depth + 1)]
        ways = log_ways(held, count) if held > 1 else 0.0
        then.log_chance = pick.log_chance + ways
        then.count = 0
        if count < pick.need:
            then.draw = pick.draw
            then.tie = pick.tie + 1
            then.need = pick.need - count
            then.n_left = pick.n_left - held
            depth += 1
        elif pick.draw + 1 < n_draws:
            draw = draws[np.uint64(pick.draw + 1)]
            then.draw = pick.draw + 1
            then.tie = draw.tie
            then.need = draw.need
            then.n_left = draw.n_left
            depth += 1
        elif statistic_of(total, mean, variance) >= least:
            pvalue += math.exp(then.log_chance)
    return pvalue

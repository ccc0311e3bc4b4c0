"""Each term's Q = S' V+ S, and the statistic that they make together.

V is a graph Laplacian on the classes, which strata connect. One class of each
connected part is its root, whose unknown is fixed at 0. Conjugate gradients solve for
the rest: a step costs the classes of all strata, and one stratum needs two steps.
"""

import numpy as np

from .._runtime._compile import int64, kernel
from ._space import N_TERMS, NONE, Sample

_SOLVED = 1e-24  # The squared residual, over its first value.
_ROUNDING = 1e-9
TIE = 1.0 - 1e-7  # A statistic with this share of another one reaches it.


@kernel
def _root(classes: np.ndarray, label: int, j: int) -> int:
    while classes[label].roots[j] != label:
        above = classes[label].roots[j]
        classes[label].roots[j] = classes[above].roots[j]
        label = above
    return label


@kernel
def connect(strata: np.ndarray, sample: Sample, j: int) -> None:
    """Write the roots and the rank of V_j."""
    classes, df = sample.classes, 0
    for label in range(len(classes)):
        classes[label].roots[j] = label
    for stratum in strata:
        if stratum.spreads[j] > 0.0:
            root = _root(classes, int64(sample.shares[stratum.first_share].label), j)
            for share in sample.shares[stratum.first_share : stratum.stop_share]:
                other = _root(classes, int64(share.label), j)
                classes[other].roots[j] = root
                df += other != root
    for label in range(len(classes)):
        classes[label].roots[j] = _root(classes, label, j)
    sample.terms[j].df = df


@kernel
def solve(strata: np.ndarray, sample: Sample, j: int) -> float:
    """Solve V_j x = `residual` into `solved`, and return their product."""
    classes, shares = sample.classes, sample.shares
    for each in classes:
        each.solved[j] = each.mass = each.diagonal = each.step = 0.0
    for stratum in strata:
        for share in shares[stratum.first_share : stratum.stop_share]:
            mass = stratum.spreads[j] * share.share
            classes[share.label].mass += mass
            classes[share.label].diagonal += mass * (1.0 - share.share)
    for label in range(len(classes)):  # From here on, it is the inverse.
        each = classes[label]
        each.diagonal = 0.0 if each.roots[j] == label else 1.0 / each.diagonal

    quadratic = first = 0.0
    last = np.inf
    for _ in range(4 * sample.terms[j].df):
        error = 0.0
        for each in classes:
            error += each.residual**2 * each.diagonal
        first = first or error
        if error <= _SOLVED * first:
            break
        for each in classes:
            each.step = each.residual * each.diagonal + error / last * each.step
            each.product = each.mass * each.step
        for stratum in strata:
            own, mean = shares[stratum.first_share : stratum.stop_share], 0.0
            for share in own:
                mean += share.share * classes[share.label].step
            for share in own:
                classes[share.label].product -= stratum.spreads[j] * share.share * mean
        curvature = 0.0
        for each in classes:
            curvature += each.step * each.product
        for each in classes:
            each.solved[j] += error / curvature * each.step
            each.residual -= error / curvature * each.product
        quadratic, last = quadratic + error * error / curvature, error
    return quadratic


@kernel
def clear_sums(classes: np.ndarray) -> None:
    for each in classes:
        for j in range(N_TERMS):
            each.sums[j] = 0.0


@kernel
def sum_scores(members: np.ndarray, sample: Sample) -> None:
    """Write S, each class's sums."""
    clear_sums(sample.classes)
    for member in members:
        if member.atom != NONE:
            own = sample.classes[np.uint32(member.label)]
            atom = sample.atoms[np.uint32(member.atom)]
            for j in range(N_TERMS):
                own.sums[j] += member.count * atom.scores[j]


@kernel
def solve_for_sums(strata: np.ndarray, sample: Sample, j: int) -> None:
    for each in sample.classes:
        each.residual = each.sums[j]
    sample.terms[j].quadratic = solve(strata, sample, j)


@kernel
def weigh_terms(terms: np.ndarray, is_tails: bool) -> tuple[float, int]:
    """Write the weights; return the null mean of T, and the heaviest term's rank."""
    heaviest = mean = 0.0
    df = 0
    for j in range(N_TERMS):
        terms[j].weight = terms[j].length / ((j + 1) * (j + 1 + is_tails))
        if terms[j].weight > heaviest:
            heaviest, df = terms[j].weight, terms[j].df
    for term in terms:
        term.weight /= heaviest
        mean += term.weight * term.df
    return mean, df


@kernel
def statistic_of(total: float, mean: float, variance: float) -> float:
    """W from T, its null mean and B."""
    excess = total - mean
    return excess * excess / (4.0 * variance) if excess > _ROUNDING * mean else 0.0


@kernel
def totals_of(terms: np.ndarray) -> tuple[float, float]:
    """T, and B as if the terms were uncorrelated."""
    total = variance = 0.0
    for term in terms:
        total += term.weight * term.quadratic
        variance += term.weight**2 * term.quadratic
    return total, variance

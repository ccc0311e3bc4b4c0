"""docs/saddlepoint.md with dense matrices, a unit at a time. Shares no library code."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre
from scipy.optimize import brentq
from scipy.special import logsumexp
from scipy.stats import rankdata

ORDERS = np.arange(1, 5)
EIGENVALUES = {"uniform": 1 / ORDERS**2, "tails": 1 / (ORDERS * (ORDERS + 1))}


class Terms(NamedTuple):
    scores: np.ndarray
    weights: np.ndarray
    inverses: list
    dfs: np.ndarray


def scores_of(x, weighting):
    low, high = (rankdata(x, "min") - 1) / len(x), rankdata(x, "max") / len(x)
    if weighting == "uniform":
        integrals = [
            lambda u, j=j: 2**0.5 * np.sin(j * np.pi * u) / (j * np.pi) for j in ORDERS
        ]
    else:
        integrals = [
            Legendre.basis(j, [0, 1]).integ() * (2 * j + 1) ** 0.5 for j in ORDERS
        ]
    return np.column_stack([(f(high) - f(low)) / (high - low) for f in integrals])


def same(labels):
    return np.equal.outer(labels, labels)


def stratum_means(values, strata):
    return same(strata) @ values / same(strata).sum(axis=1, keepdims=True)


def scores_within(x, strata, weighting, is_aligned=False):
    if is_aligned or np.mean(same(strata).sum(axis=1) < 8) > 0.5:
        u = (rankdata(x) - 0.5) / len(x)
        normal = (u**0.14 - (1 - u) ** 0.14)[:, np.newaxis]
        return scores_of(
            (normal - stratum_means(normal, strata))[:, 0].round(11), weighting
        )
    scores = np.empty((len(x), 4))
    for stratum in set(strata):
        scores[strata == stratum] = scores_of(x[strata == stratum], weighting)
    return scores


def indicators(y):
    return np.equal.outer(y, np.unique(y)) * 1.0


def has_several_classes(y, strata):
    return (same(strata) & ~same(y)).any(axis=1)


def terms_of(scores, y, strata, weighting, orthogonal=True):
    shares, sizes = stratum_means(indicators(y), strata), same(strata).sum(axis=1)
    c, scores = sizes / (sizes - 1), scores - stratum_means(scores, strata)
    weights = c * (1 - (shares**2).sum(axis=1))
    longest = (weights @ scores**2).max()
    for j in range(4):
        for earlier in scores.T[: j * orthogonal]:
            if earlier.any():
                slope = weights @ (earlier * scores[:, j]) / (weights @ earlier**2)
                scores[:, j] -= slope * earlier
        scores[:, j] *= weights @ scores[:, j] ** 2 > max(1e-10 * longest, 1e-22)
    covariances = [
        np.diag((c * a**2) @ shares) - shares.T @ (shares * (c * a**2)[:, np.newaxis])
        for a in scores.T
    ]
    lambdas = EIGENVALUES[weighting] * (weights @ scores**2)
    return Terms(
        scores,
        lambdas / (lambdas.max() or 1),
        [np.linalg.pinv(V, 1e-12, hermitian=True) for V in covariances],
        np.array([np.linalg.matrix_rank(V, 1e-12 * V.max()) for V in covariances]),
    )


def quadratics(terms, y):
    sums = terms.scores.T @ indicators(y)
    return np.array([S @ V @ S for S, V in zip(sums, terms.inverses, strict=True)])


def ratio(total, mean, variance):
    return (total - mean) ** 2 / (4 * variance) if total > mean * (1 + 1e-9) else 0.0


def undiscounted(terms, y):
    Q = quadratics(terms, y)
    return ratio(terms.weights @ Q, terms.weights @ terms.dfs, terms.weights**2 @ Q)


def discounted(terms, y, strata):
    if not undiscounted(terms, y):
        return 0.0
    shares, sizes = stratum_means(indicators(y), strata), same(strata).sum(axis=1)
    sums = terms.scores.T @ indicators(y)
    directions = [V @ S for V, S in zip(terms.inverses, sums, strict=True)]
    b = terms.scores * terms.weights @ np.array(directions)
    total, mean = (b * indicators(y)).sum(), terms.weights @ terms.dfs
    b -= (b * shares).sum(axis=1, keepdims=True)
    b *= np.sqrt(sizes / (sizes - 1))[:, np.newaxis]

    def cumulants(t):
        logs = logsumexp(t * b, b=shares, axis=1)
        tilted = np.exp(np.where(shares > 0, t * b - logs[:, None], -np.inf)) * shares
        means = (tilted * b).sum(axis=1)
        return logs.sum(), means.sum(), (tilted * b**2).sum() - means @ means

    t = brentq(lambda t: cumulants(t)[1] - total, 0, 1e3, xtol=1e-13)
    (value, _, curvature), variance = cumulants(t), cumulants(0)[2]
    r = math.sqrt(2 * (t * total - value))
    spread = max(t * math.sqrt(curvature), min(r, (2 * math.pi) ** -0.5))
    f = max(r + math.log(spread / r) / r, 0) ** 2 * variance / total**2
    df = terms.dfs[terms.weights.argmax()]
    f += (1 - f) * mean / total * (df - 1) / df
    return ratio(f * total, mean, f * variance)


def orderings(labels):
    if len(set(labels)) == 1:
        return [labels]
    rests = {
        k: labels[: labels.index(k)] + labels[labels.index(k) + 1 :] for k in labels
    }
    return [[k, *tail] for k, rest in rests.items() for tail in orderings(rest)]


def relabellings(y, strata):
    rows = np.argsort(np.argsort(strata, kind="stable"))
    each = [orderings(y[strata == stratum].tolist()) for stratum in np.unique(strata)]
    return [np.concatenate(parts)[rows] for parts in product(*each)]


def exact_pvalue(terms, y, strata):
    null = np.array([undiscounted(terms, each) for each in relabellings(y, strata)])
    return np.mean(null >= undiscounted(terms, y) * (1 - 1e-7))


def alike(scores, units, strata):
    """Weight the units' mean scores by an analysis of variance; a row for each unit."""
    first = np.unique(units, return_index=True)[1]
    means, rows = stratum_means(scores, units), same(units).sum(axis=1)[first]
    n_strata, own = len(set(strata)), same(strata[first])
    within = np.sum((scores - means)[:, 0] ** 2) / max(len(units) - len(first), 1)
    gaps = (means - stratum_means(scores, strata))[:, 0]
    typical = (len(units) - np.sum(rows**2 / (own @ rows))) / (len(first) - n_strata)
    between = max(gaps @ gaps / (len(first) - n_strata) - within, 0) / typical
    w = 1 / (between + within / rows + 1e-300)
    w /= w.max()
    centres = own * w @ means[first] / (own @ w)[:, np.newaxis]
    return (means[first] - centres) * np.sqrt(w)[:, np.newaxis], first


def samples_of(x, y, weighting, groups=None, strata=None):
    """The rows to test, and the units if any, each as (scores, classes, strata)."""
    strata = np.zeros(len(x), int) if strata is None else strata
    groups = np.arange(len(x)) if groups is None else groups
    used = has_several_classes(y, strata)
    x, y, groups, strata = x[used], y[used], groups[used], strata[used]
    units, is_mixed = groups * 1000 + y, has_several_classes(y, groups)
    tested = np.where(is_mixed, 1000 + groups, strata)
    has_units = len(set(units)) < len(units)
    used = has_several_classes(y, tested)
    is_nested = not has_several_classes(strata, groups).any()
    if not has_units and is_nested:
        scores = scores_within(x[used], tested[used], weighting)
        return [(scores, y[used], tested[used])]
    is_even = (
        is_mixed.all() and not has_several_classes(same(units).sum(1), groups).any()
    )
    is_centred = is_even and is_nested
    scores = scores_within(x, groups if is_centred else strata, weighting, is_centred)
    samples = [(scores[used], y[used], tested[used])]
    if has_units:
        parts = (same(groups) & same(strata)).sum(axis=1) - 1 / same(strata).sum(axis=1)
        best = (same(groups) * (parts - 1e-9 * strata)).argmax(axis=1)
        homes = np.where(is_mixed, tested, strata[best])
        used = has_several_classes(y, homes)
        means, first = alike(scores[used], units[used], homes[used])
        samples.append((means, y[used][first], homes[used][first]))
    return samples


def effect_size(x, y, groups=None, strata=None):
    scores, y, strata = samples_of(x, y, "uniform", groups, strata)[0]
    terms = terms_of(scores, y, strata, "uniform", orthogonal=False)
    excess = (terms.scores**2).mean(axis=0) * (quadratics(terms, y) - terms.dfs)
    return np.sum(excess / (np.pi * ORDERS) ** 2) / len(y)

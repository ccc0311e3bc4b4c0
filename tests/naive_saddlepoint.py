"""docs/saddlepoint.md with dense matrices, a unit at a time. Shares no library code."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre
from scipy.optimize import minimize
from scipy.sparse.csgraph import connected_components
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


def has_small_strata(strata):
    return np.mean(same(strata).sum(axis=1) < 8) > 0.5


def aligned(x, pools, strata):
    u = ((same(pools) * np.sign(x[:, None] - x)).mean(1) / same(pools).mean(1) + 1) / 2
    normal = (u**0.14 - (1 - u) ** 0.14)[:, np.newaxis]
    return (normal - stratum_means(normal, strata))[:, 0].round(11)


def scores_within(x, strata, weighting, is_aligned=False):
    if is_aligned or has_small_strata(strata):
        return scores_of(aligned(x, 0 * strata, strata), weighting)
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


def discount(terms, y, strata):
    """f, B and T, by a general optimiser."""
    shares, sizes = stratum_means(indicators(y), strata), same(strata).sum(axis=1)
    sums = terms.scores.T @ indicators(y)
    directions = [V @ S for V, S in zip(terms.inverses, sums, strict=True)]
    b = terms.scores * terms.weights @ np.array(directions)
    total = (b * indicators(y)).sum()
    b -= (b * shares).sum(axis=1, keepdims=True)
    b *= np.sqrt(sizes / (sizes - 1))[:, np.newaxis]
    varies = same(strata) @ np.abs(terms.scores).sum(axis=1) > 1e-9
    b, shares, n_classes = b[varies], shares[varies], b.shape[1]
    # What each unit adds to T and to the class sizes, in each class.
    adds = np.dstack([b, np.broadcast_to(np.eye(n_classes), (*b.shape, n_classes))])
    targets = np.append(total, shares.sum(axis=0))

    def parts(point):
        logs = logsumexp(adds @ point, b=shares, axis=1)
        powers = np.where(shares > 0, adds @ point - logs[:, None], -np.inf)
        chances = np.exp(powers) * shares
        means = np.einsum("ik,ika->ia", chances, adds)
        hessian = np.einsum("ik,ika,ikb->ab", chances, adds, adds) - means.T @ means
        return logs.sum() - point @ targets, means.sum(axis=0) - targets, hessian

    point = minimize(
        lambda point: parts(point)[:2],
        np.zeros(n_classes + 1),
        method="trust-exact",
        jac=True,
        hess=lambda point: parts(point)[2] + 1e-9 * np.eye(n_classes + 1),
        tol=1e-9,
    ).x
    (value, _, H), variance = parts(point), parts(0 * point)[2][0, 0]
    curvature = H[0, 0] - H[0, 1:] @ np.linalg.pinv(H[1:, 1:], 1e-10) @ H[0, 1:]
    r = math.sqrt(-2 * value)
    spread = max(point[0] * math.sqrt(curvature), min(r, (2 * math.pi) ** -0.5))
    return (
        max(r + math.log(spread / r) / r, 0) ** 2 * variance / total**2,
        variance,
        total,
    )


def discounted(terms, y, strata, factor=1):
    mean = terms.weights @ terms.dfs
    if not ratio(terms.weights @ quadratics(terms, y) / factor, mean, 1):
        return 0.0
    f, variance, total = discount(terms, y, strata)
    df, total, variance = (
        terms.dfs[terms.weights.argmax()],
        total / factor,
        variance / factor,
    )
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


def chance_of_labelling(y, strata):
    sizes = (
        np.unique(each, return_counts=True)[1] for each in (strata * 1000 + y, strata)
    )
    of_classes, of_strata = (sum(math.lgamma(n + 1) for n in each) for each in sizes)
    return math.exp(of_classes - of_strata)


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


def row_factor(y, strata, fitted):
    """phi, for rows that lose their fit on `fitted`, which spans the strata too."""
    Y = indicators(y) - stratum_means(indicators(y), strata)
    left = Y - fitted @ np.linalg.pinv(fitted, 1e-9) @ Y
    ratio = np.linalg.eigvals(np.linalg.pinv(Y.T @ Y, 1e-9) @ left.T @ left).real.max()
    rank = np.linalg.matrix_rank(fitted, 1e-7)
    return ratio * (len(y) - len(set(strata))) / (len(y) - rank)


def unit_factor(y, units, unit_strata, fitted):
    """phi, from the dense map of rows to units. Rows lose their fit on `fitted`."""
    first = np.unique(units, return_index=True)[1]
    members = np.equal.outer(units[first], units) * 1.0
    used = has_several_classes(y[first], unit_strata[first])
    members, first = members[used], first[used]
    rows = members.sum(axis=1, keepdims=True)
    centring = np.eye(len(first)) - stratum_means(
        np.eye(len(first)), unit_strata[first]
    )
    left = np.eye(len(y)) - fitted @ np.linalg.pinv(fitted, 1e-9)
    Y, ratios = centring @ indicators(y[first]), []
    for M in members / rows**0.5 @ left, members / rows @ left @ members.T:
        M = centring @ M
        changed = np.linalg.pinv(Y.T @ Y, 1e-9) @ Y.T @ M @ M.T @ Y
        ratios.append(np.linalg.eigvals(changed).real.max() / np.sum(M**2))
    return max(ratios) * np.trace(centring)


def linked(groups, strata, is_mixed):
    """Strata of units: a group with several classes, or a connected set of others."""
    links = same(groups) | (same(strata) & np.outer(~is_mixed, ~is_mixed))
    return connected_components(links)[1]


def samples_of(x, y, weighting, groups=None, strata=None, for_effect=False):
    """The rows to test, and the units if any, as (scores, classes, strata, phi)."""
    strata = np.zeros(len(x), int) if strata is None else strata
    groups = np.arange(len(x)) if groups is None else groups
    used = has_several_classes(y, strata)
    x, y, groups, strata = x[used], y[used], groups[used], strata[used]
    units, is_mixed = groups * 1000 + y, has_several_classes(y, groups)
    tested = np.where(is_mixed, 1000 + groups, strata)
    is_spread = has_several_classes(strata, groups)
    used = has_several_classes(y, tested)
    if len(set(units)) == len(units) and not is_spread.any():
        scores = scores_within(x[used], tested[used], weighting)
        return [(scores, y[used], tested[used], 1)]
    is_even = (
        is_mixed.all() and not has_several_classes(same(units).sum(1), groups).any()
    )
    is_centred = is_even and not is_spread.any()
    ranked_in = groups if is_centred else strata
    if for_effect and is_mixed.any() and not is_centred:
        pools = strata * (is_spread & is_mixed).any()
        if has_small_strata(strata):
            x, pools = aligned(x, 0 * strata, strata), 0 * strata
        scores = scores_of(aligned(x, pools, tested), weighting)
        return [(scores[used], y[used], tested[used], 1)]
    scores = scores_within(x, ranked_in, weighting, is_centred)
    fitted = np.hstack([indicators(tested), indicators(strata) * is_mixed[:, None]])
    scores -= fitted @ np.linalg.pinv(fitted, 1e-9) @ scores
    unit_strata, factor, of_rows = linked(groups, strata, is_mixed), 1, 1
    if is_spread.any():
        factor, of_rows = (
            unit_factor(y, units, unit_strata, fitted),
            row_factor(y, tested, fitted),
        )
    samples = [(scores[used], y[used], tested[used], of_rows)]
    used = has_several_classes(y, unit_strata)
    means, first = alike(scores[used], units[used], unit_strata[used])
    return [*samples, (means, y[used][first], unit_strata[used][first], factor)]


def effect_size(x, y, groups=None, strata=None):
    return series_effect(*samples_of(x, y, "uniform", groups, strata, True)[0][:3])


def series_effect(scores, y, strata):
    terms = terms_of(scores, y, strata, "uniform", orthogonal=False)
    excess = (terms.scores**2).mean(axis=0) * (quadratics(terms, y) - terms.dfs)
    return np.sum(excess / (np.pi * ORDERS) ** 2) / len(y)

"""Targets with scores, against a plain NumPy version of the formulas and peers."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, special, stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import survdiff

from sklearn_gini_jel import gini_jel_test

ORDERS = np.arange(1, 5)
EXACT = stats.PermutationMethod(n_resamples=np.inf)


def basis(u, j, weighting):
    if weighting == "tails":
        return math.sqrt(2 * j + 1) * special.eval_legendre(j, 2 * u - 1)
    return math.sqrt(2) * math.cos(math.pi * j * (1 - u))


def rank_scores(values, weighting="uniform"):
    """The mean of each function over each value's interval of ranks."""
    ends = [((values < v).mean(), (values <= v).mean()) for v in values]
    return np.array(
        [
            [integrate.quad(basis, a, b, (j, weighting))[0] / (b - a) for a, b in ends]
            for j in ORDERS
        ]
    )


def log_rank_scores(event, time):
    late = np.zeros(len(time))
    late[event] = rank_scores(time[event])[0]
    at_risk = time >= time[event, np.newaxis]
    hazards = at_risk / at_risk.sum(axis=1, keepdims=True)
    return np.array(
        [h[event] @ hazards - event * h for h in (np.ones(len(time)), late)]
    )


def standardised(scores, weighting):
    """Orthonormal scores and their weights."""
    kept, weights = [], []
    for j, line in enumerate(scores - scores.mean(axis=1, keepdims=True), 1):
        line = line - sum(each * (each @ line) for each in kept)
        if line @ line > 1e-9:
            kept.append(line / np.linalg.norm(line))
            weights.append(line @ line / (j * (j + (weighting == "tails"))))
    return np.array(kept), np.array(weights)


def exact_pvalue(x, target_scores, weighting):
    (a, of_x), (c, of_y) = (
        standardised(each, weighting)
        for each in (rank_scores(x, weighting), target_scores)
    )
    orders = np.array(list(itertools.permutations(range(len(x)))))
    squares = np.einsum("jpi,mi->pjm", a[:, orders], c) ** 2 * (len(x) - 1)
    nu = np.outer(of_x, of_y)
    total, variance = ((nu**k * squares).sum(axis=(1, 2)) for k in (1, 2))
    found = np.maximum(total - nu.sum(), 0) ** 2 / (4 * variance + 1e-300)
    return np.mean(found >= found[0] * (1 - 1e-7))


@pytest.mark.parametrize("weighting", ["uniform", "tails"])
@pytest.mark.parametrize("seed", range(6))
def test_exact_pvalues_match_full_enumeration(seed, weighting):
    rng = np.random.default_rng(seed)
    y = rng.permutation(8) // (1 + seed % 3)
    x = (y + rng.normal(size=8)).round(seed // 3)
    options = {"target_type": "continuous", "weighting": weighting, "method": EXACT}
    expected = exact_pvalue(x, rank_scores(y, weighting), weighting)
    assert gini_jel_test(x, y, **options).pvalue == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_survival_is_exact_or_cautious_against_full_enumeration(seed):
    rng = np.random.default_rng(seed)
    time, event = rng.integers(1, 7, size=8), rng.permutation(8) < 6
    x = (time + rng.normal(size=8) > 3.5) * 1.0
    found = gini_jel_test(x, np.c_[event, time], target_type="survival", method=EXACT)
    expected = exact_pvalue(x, log_rank_scores(event, time), "uniform")
    assert expected * (1 - 1e-9) <= found.pvalue


def test_carriers_who_die_first_get_the_exact_survival_pvalue():
    time, event, x = (
        np.arange(8.0),
        np.arange(8) != 5,
        np.array([1, 1, 0, 1, 0, 0, 0, 0]),
    )
    found = gini_jel_test(x, np.c_[event, time], target_type="survival")
    expected = exact_pvalue(x, log_rank_scores(event, time), "uniform")
    assert found.pvalue == pytest.approx(expected)
    assert expected < 0.1


@pytest.mark.parametrize("is_censored", [False, True])
def test_the_effect_size_follows_its_formula(is_censored):
    rng = np.random.default_rng(1)
    y, event = rng.poisson(4, size=60) + 1, rng.random(60) < 0.7
    x = ((y - 5) ** 2 + rng.normal(size=60)).round()
    a, c = rank_scores(x), log_rank_scores(event, y) if is_censored else rank_scores(y)
    v, u = (a**2).mean(axis=1), (c**2).mean(axis=1)
    excesses = (a @ c.T) ** 2 / np.outer(v, u) * 59 / 60**2 - 1
    of_target = u / ORDERS[: len(u)] ** 2
    expected = v / (np.pi * ORDERS) ** 2 @ excesses @ of_target / of_target.sum() / 60
    y, kind = (np.c_[y, event], "survival") if is_censored else (y, "continuous")
    found = gini_jel_test(x, y, target_type=kind).gini_covariance
    assert found == pytest.approx(expected, rel=1e-9)


def test_two_grades_are_two_classes():
    rng = np.random.default_rng(2)
    y, strata = np.arange(300) < 90, np.arange(300) % 3
    X = rng.normal(size=(300, 5)) + 0.4 * y[:, np.newaxis]
    ours, theirs = (
        gini_jel_test(X, y, strata=strata, target_type=k)
        for k in ("ordinal", "classes")
    )
    np.testing.assert_allclose(ours.gini_covariance, theirs.gini_covariance, rtol=1e-9)
    np.testing.assert_allclose(np.log(ours.pvalue), np.log(theirs.pvalue), rtol=0.02)


def test_the_trend_with_tails_is_spearmans_correlation():
    rng = np.random.default_rng(3)
    y = rng.poisson(2, size=200)
    X = (rng.normal(size=(200, 4)) + np.outer(y, [-1, 0, 0.2, 2])).round()
    found = gini_jel_test(X, y, target_type="ordinal", weighting="tails")
    np.testing.assert_allclose(found.trend, [stats.spearmanr(x, y)[0] for x in X.T])


def test_the_survival_trend_carries_the_log_rank_statistic():
    rng = np.random.default_rng(4)
    x, event = (rng.random(2000) < 0.4) * 1.0, rng.random(2000) < 0.7
    time = np.ceil(100 * rng.exponential(1 + 0.2 * x))
    found = gini_jel_test(x, np.c_[time, event], target_type="survival")
    length = np.linalg.norm(log_rank_scores(event, time)[0])
    excess = PHReg(time, x[:, np.newaxis], event).score(np.zeros(1))[0]
    assert -found.trend * length * x.std() * 2000**0.5 == pytest.approx(excess)
    assert 1999 * found.trend**2 == pytest.approx(survdiff(time, event, x)[0], rel=0.1)


def over_relabelled(kind, layout, n_columns):
    """The saddlepoint's p-values over those of random relabellings, where resolved."""
    rng = np.random.default_rng(5)
    y = rng.exponential(size=200)
    X = rng.normal(size=(200, n_columns)) - 0.17 * y[:, np.newaxis]
    y = np.c_[rng.random(200) < 0.8, y] if kind == "survival" else y
    options = {"target_type": kind} | ({layout: np.arange(200) // 4} if layout else {})
    found = gini_jel_test(X, y, **options).pvalue
    drawn = gini_jel_test(X, y, method="permutation", **options).pvalue
    is_resolved = (drawn > 0.005) & (drawn < 0.2)
    assert is_resolved.sum() >= n_columns // 4
    return (found / drawn)[is_resolved]


@pytest.mark.parametrize("layout", [None, "strata"])
@pytest.mark.parametrize("kind", ["continuous", "survival"])
def test_the_saddlepoint_agrees_with_random_relabellings(kind, layout):
    np.testing.assert_allclose(over_relabelled(kind, layout, 12), 1, rtol=0.4)


@pytest.mark.parametrize("kind", ["continuous", "survival"])
def test_the_saddlepoint_agrees_with_random_signs_on_average(kind):
    """Only it sees how the terms covary, so single columns can differ twofold."""
    assert abs(np.log(over_relabelled(kind, "groups", 120)).mean()) < 0.1


def test_a_few_groups_that_all_agree_get_the_chance_of_their_signs():
    y, groups = np.tile(np.arange(5.0), 8), np.arange(40) // 5
    found = gini_jel_test(y, y, groups=groups, target_type="continuous")
    assert found.pvalue == 2 / 2**8
    assert found.trend > 0.9

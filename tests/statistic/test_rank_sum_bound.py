"""The guard of the default's far tail, against enumeration and Chernoff's sum."""

import math
from itertools import combinations

import numpy as np
import pytest
from helpers import WEIGHTINGS
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse, stats

from sklearn_gini_jel import GiniJELSelector, gini_jel_test
from sklearn_gini_jel._statistic._rank_sum_bound import guarded, log_bounds


def log_bound(n, k, lead):
    return log_bounds(*np.array([[n], [k], [lead]]))[0]


@given(st.lists(st.integers(0, 30), min_size=6, max_size=15), st.integers(1, 7))
def test_the_bound_is_never_under_the_enumerated_chance(x, k):
    n, k = len(x), min(k, len(x) // 2)
    sums = np.sum(list(combinations(stats.rankdata(x), k)), axis=1)
    for total in np.unique(sums[sums >= sums.mean()]):
        lead = 2 * (total - k * (k + 1) / 2) / (k * (n - k)) - 1
        assert log_bound(n, k, lead) >= math.log(np.mean(sums >= total)) - 1e-9


@pytest.mark.parametrize("lead", [0.1, 0.6, 0.9, 0.99])
@pytest.mark.parametrize(("n", "k"), [(1_000, 6), (1_000, 80), (600, 300)])
def test_the_bound_is_close_above_chernoffs_sum(n, k, lead):
    u, total = (np.arange(n) + 0.5) / n, k * (1 + lead * (1 - k / n)) / 2

    def exponent(point):
        return np.logaddexp(0, point[0] * u + point[1]).sum() - point @ [total, k]

    best = optimize.minimize(exponent, [1, -3], method="Nelder-Mead", tol=1e-9).fun
    expected = min(best - math.log(math.comb(n, k)), 0)
    assert expected - 1e-6 <= log_bound(n, k, lead) <= 0.995 * expected + 1e-6


def test_worked_example():
    lead = 2 * (25 + 33 + 37 + 40 - 10) / (4 * 36) - 1
    assert math.exp(log_bound(40, 4, lead)) == pytest.approx(0.134, abs=0.005)


@given(st.integers(6, 10**7), st.floats(0, 1), st.floats(0, 1))
def test_the_quick_look_skips_no_column_that_the_bound_would_lower(n, place, lead):
    k = int(3 * (n / 6) ** place)
    sizes, wins = (
        np.array([[k, n - k]]),
        k * (n - k) * (1 + np.array([[lead, -lead]])) / 2,
    )
    bound = 20 * math.exp(log_bound(n, k, lead))
    if 1e-300 < bound < 0.5:
        assert guarded(np.array([1.01 * bound]), sizes, wins) == pytest.approx(
            bound, 1e-3, 0
        )


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("others", [[700], [994], [300, 250, 150], [35] * 20])
@pytest.mark.parametrize("size", [6, 12])
def test_a_small_class_that_lies_apart_is_found(size, others, weighting):
    y = np.repeat(range(len(others) + 1), [size, *others])
    noise = np.random.default_rng(0).normal(size=len(y))
    X = np.column_stack(
        [noise + 99 * (y == 0), noise - 99 * (y == 0), (y == 0) * noise**2]
    )
    pvalues = gini_jel_test(sparse.csr_array(X), y, weighting=weighting).pvalue
    assert (pvalues < 1e-10).all()
    assert (pvalues[:2] >= 1 / math.comb(len(y), size)).all()


def test_a_correction_keeps_the_marker_of_a_small_class():
    y = np.arange(1_000) < 8
    X = np.random.default_rng(0).normal(size=(1_000, 400))
    X[y, 0] += 50
    selector = GiniJELSelector(1e-6, correction="bonferroni").fit(X, y)
    assert selector.get_support(indices=True).tolist() == [0]

"""The fast statistic against the naive definitions, and its invariances."""

from collections import Counter
from fractions import Fraction
from functools import partial
from itertools import combinations

import numpy as np
import oracle
import pytest
from helpers import (
    WEIGHTINGS,
    assert_same,
    lopsided_samples,
    on_ordered_rows,
    paper_test,
    samples,
)
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numba import njit
from scipy import sparse
from scipy.stats import rankdata
from statsmodels.emplike.descriptive import DescStatUV

from sklearn_gini_jel import gini_correlation, gini_jel_test
from sklearn_gini_jel._statistic._likelihood import _sum_of_logs, log_likelihood_ratio

quick_test = partial(gini_jel_test, method="asymptotic")
sum_of_logs = njit(lambda values, counts: _sum_of_logs(values, counts, 1.0))


@given(samples(most_class_size=5))
def test_equals_triples_and_real_leave_one_out(sample):
    x, y = sample
    whole, result = oracle.estimate(x, y), quick_test(x, y)
    assert result.gini_covariance == pytest.approx(float(whole), rel=1e-12, abs=0)
    if whole <= 0:
        assert tuple(result) == (0.0, 1.0)
        return
    values, table = oracle.leave_one_out(oracle.estimate, x, y), oracle.table_of(x, y)
    assert sum(values) / len(x) == whole == oracle.table_estimate(table)
    cells = zip(np.unique(x, return_inverse=True)[1].tolist(), y, strict=True)
    by_cell = {
        (level, label): oracle.table_pseudo_value(table, whole, level, label)
        for level in (0, len(table) - 1)
        for label in set(y)
    } | dict(zip(cells, values, strict=True))
    expected = oracle.adjusted_likelihood(table, by_cell)
    assert result.statistic == pytest.approx(expected, rel=1e-9)


@given(samples(least_class_size=1, most_class_size=4))
def test_paper_equals_triples_and_real_leave_one_out(sample):
    x, y = sample
    assume(len(set(x)) > 1)
    shares = {label: Fraction(size, len(y)) for label, size in Counter(y).items()}
    estimator = partial(oracle.paper_estimate, shares=shares)
    whole, values = estimator(x, y), oracle.leave_one_out(estimator, x, y)
    if not min(values) < 0 < max(values):
        expected = np.inf if any(values) else 0.0
    else:
        signed = [value if whole > 0 else -value for value in values]
        expected = oracle.likelihood(signed, 1, min(signed)) if whole else 0.0
    result = paper_test(x, y)
    assert result.gini_covariance == pytest.approx(float(whole), abs=1e-13)
    assert result.statistic == pytest.approx(expected, rel=1e-8, abs=1e-12)
    assert result.n_samples == len(x)


@settings(max_examples=300)
@given(samples() | lopsided_samples(), st.sampled_from(WEIGHTINGS))
def test_both_weightings_equal_the_oracle(sample, weighting):
    x, y = sample
    assume(len(set(x)) > 1)
    table, result = oracle.table_of(x, y), quick_test(x, y, weighting=weighting)
    expected = oracle.table_statistic(table, weighting)
    assert result.statistic == pytest.approx(expected, rel=1e-8, abs=0)
    whole = float(oracle.table_estimate(table))
    assert result.gini_covariance == pytest.approx(whole, rel=1e-11, abs=0)


@given(samples(most_class_size=5))
def test_tails_oracle_is_the_gini_correlation_of_the_scores(sample):
    x, y = sample
    table = oracle.table_of(x, y)
    scores = oracle.logistic_scores(table)
    rows = [scores[level] for level in np.unique(x, return_inverse=True)[1]]
    gaps = [abs(a - b) for a, b in combinations(rows, 2)]
    expected = oracle.gini_correlation(rows, y) * sum(gaps) / len(gaps)
    assert oracle.tails_estimate(table, scores) == expected


@on_ordered_rows
def test_weighting_leaves_the_interval_alone():
    x, y = oracle.rows_of([[400, 180, 9], [30, 12, 6], [8, 3, 4], [2, 5, 1]])
    uniform, tails = (quick_test(x, y, weighting=each) for each in WEIGHTINGS)
    assert uniform.statistic != tails.statistic
    assert uniform.confidence_interval() == tails.confidence_interval()


def test_the_paper_has_no_tail_weighting():
    with pytest.raises(ValueError, match="method='paper' has no weighting='tails'"):
        gini_jel_test(range(6), [0, 1] * 3, method="paper", weighting="tails")


@pytest.mark.parametrize("seed", range(10))
def test_larger_tables_equal_exact_arithmetic(seed):
    rng = np.random.default_rng(seed)
    y = rng.choice(5, 300, p=[0.5, 0.3, 0.1, 0.05, 0.05])
    x = rng.normal(0.5 * y, 1).round(seed % 2)
    expected = oracle.table_statistic(oracle.table_of(x, y))
    assert expected > 0
    assert quick_test(x, y).statistic == pytest.approx(expected, rel=1e-9)


def test_linear_oracle_equals_the_naive_one():
    labels = np.array([0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0, 1, 1, 1, 1])
    expected = oracle.table_statistic(np.column_stack([1 - labels, labels]))
    assert oracle.untied_statistic(labels) == pytest.approx(expected, rel=1e-12)
    assert expected > 0


@pytest.mark.slow
def test_three_million_untied_rows():
    rng, n = np.random.default_rng(0), 3_000_000
    # So weak an effect is where the digits cancel.
    labels = (rng.random(n) < np.linspace(0.498, 0.502, n)).astype(int)
    order = rng.permutation(n)
    result = quick_test(order / 7, labels[order])
    assert 0 < result.statistic < 30
    assert result.statistic == pytest.approx(oracle.untied_statistic(labels), rel=1e-8)


@pytest.mark.parametrize(
    "table",
    [
        [[25_000, 0], [0, 25_000]],
        [[12_700, 12_300], [12_300, 12_700]],
        [[2_503_000, 2_497_000], [2_497_000, 2_503_000]],
        [[5_000_000, 0], [0, 5_000_000]],  # The integer sums wrap.
        [[4_999_990, 4_999_999], [7, 0], [3, 1]],  # Almost everything cancels.
    ],
)
@pytest.mark.parametrize("weighting", WEIGHTINGS)
@on_ordered_rows
@pytest.mark.slow
def test_huge_tied_columns(table, weighting):
    x, y = oracle.rows_of(table)
    expected = oracle.table_statistic(table, weighting)
    whole = float(oracle.table_estimate(np.array(table)))
    rounding = len(x) * np.finfo(float).eps  # The classes' terms cancel to 1 in n.
    for column in x, sparse.csc_array(x[:, np.newaxis]):
        result = quick_test(column, y, weighting=weighting)
        assert result.gini_covariance == pytest.approx(whole, rel=rounding, abs=0)
        assert result.statistic == pytest.approx(expected, rel=1e-7)
    assert expected > 0


@pytest.mark.parametrize("seed", range(5))
def test_likelihood_equals_statsmodels(seed):
    values = np.random.default_rng(seed).exponential(size=60) - 0.6
    expected = DescStatUV(values).test_mean(0.0, result_object=False)[0]
    assert log_likelihood_ratio(values, np.ones(60)) == pytest.approx(
        expected, rel=1e-6
    )


def test_statistic_and_interval_equal_statsmodels_where_interior():
    rng, y = np.random.default_rng(0), np.arange(120) % 2
    x = rng.normal(0.6 * y).round()
    table = oracle.table_of(x, y)
    whole = oracle.table_estimate(table)
    cells = zip(*oracle.rows_of(table), strict=True)
    values = [float(oracle.table_pseudo_value(table, whole, *cell)) for cell in cells]
    peer, result = DescStatUV(np.array(values)), quick_test(x, y)
    assert result.statistic == pytest.approx(
        peer.test_mean(0.0, result_object=False)[0], rel=1e-6
    )
    low, high = result.confidence_interval(0.5)
    assert peer.test_mean(low, result_object=False)[1] == pytest.approx(0.5)
    least = oracle.least_upper_end(x, y, result.gini_covariance, 0.5)
    assert high == pytest.approx(max(peer.ci_mean(0.5)[1], least))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("label", [0, 1])
def test_rows_that_share_one_pseudo_value_get_an_interval(sign, label):
    for n_rows in range(8, 70):
        x = sign * np.arange(n_rows)
        y = np.isin(range(n_rows), [0, 1, n_rows - 2, n_rows - 1]) == label
        result = quick_test(x, y)
        least = oracle.least_upper_end(x, y, result.gini_covariance, 0.95)
        assert result.confidence_interval() == pytest.approx((0, least))


def test_mean_over_all_labellings_is_zero():
    x = [0, 0, 0, 1, 2, 2, 3, 4, 4]
    labellings = (np.isin(range(9), ones) for ones in combinations(range(9), 4))
    estimates = [quick_test(x, y).gini_covariance for y in labellings]
    assert np.std(estimates) > 0.01
    assert np.mean(estimates) == pytest.approx(0, abs=1e-15)


def test_untied_estimate_is_the_gini_correlation_of_ranks():
    y = np.arange(50) % 3
    x = np.random.default_rng(0).normal(y)
    scaled = 6 * quick_test(x, y).gini_covariance * 49 / 51
    assert scaled == pytest.approx(gini_correlation(rankdata(x), y))


@given(
    samples(most_class_size=12) | lopsided_samples(),
    st.randoms(),
    st.sampled_from(["auto", "permutation"]),
    st.sampled_from(WEIGHTINGS),
)
def test_invariances(sample, random, method, weighting):
    x, y = map(np.array, sample)
    test = partial(gini_jel_test, method=method, weighting=weighting)
    expected, order = test(x, y), random.sample(range(len(x)), len(x))
    assert_same(test(x[order], y[order]), expected)
    assert_same(test(x, np.array(list("dbac"))[y]), expected)
    assert_same(test(np.exp(x / 100), y), expected)
    assert_same(test(-x, y), expected)


@pytest.mark.parametrize("decimals", [1, 9])
def test_binned_nulls_ignore_the_sign_and_the_labels(decimals):
    rng, y = np.random.default_rng(0), np.repeat([0, 1, 2], [1500, 1400, 12])
    X = rng.lognormal(np.outer(y, [0.2, 0.4, 1.5]), 2).round(decimals)
    X[rng.random(X.shape) < [0.0, 0.3, 0.8]] = 0
    expected = gini_jel_test(X, y)
    assert "permutation" in expected.method
    assert (expected.pvalue < 1).all()
    assert_same(gini_jel_test(-X, 2 - y), expected)


@given(st.integers(0, 2**32), st.integers(6, 3000), st.integers(1, 63))
def test_sorting_agrees_with_scipy_ranks(seed, n, bits):
    rng = np.random.default_rng(seed)
    integers = rng.integers(-(2**bits), 2**bits - 1, n) >> rng.integers(0, bits, n)
    floats = rng.normal(size=n) * 10.0 ** rng.integers(-5 * bits, 4 * bits, n)
    y = np.arange(n) % 2
    for x in integers, floats:
        assert_same(quick_test(x, y), quick_test(rankdata(x, "dense"), y))
        table = oracle.table_of(x, y)
        assert quick_test(x, y).gini_covariance == pytest.approx(
            float(oracle.table_estimate(table)), rel=1e-9
        )


@given(st.floats(-1 + 1e-13, 1e300) | st.floats(-0.5, 1.5) | st.floats(-1e-9, 1e-9))
def test_the_series_for_logs_equals_numpy(term):
    found = sum_of_logs(np.full(9, term), np.full(9, 0.5))
    assert found == pytest.approx(4.5 * np.log1p(term), rel=2e-15, abs=1e-300)

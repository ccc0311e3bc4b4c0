"""The confidence interval and the Gini correlation."""

import pickle
from decimal import Decimal

import numpy as np
import oracle
import pandas as pd
import pytest
from helpers import Y, paper_test, samples, small_table
from hypothesis import given
from scipy import sparse
from sklearn.datasets import load_iris

from sklearn_gini_jel import gini_correlation, gini_jel_test


def test_result_unpacks_and_has_scalars_for_one_column():
    result = gini_jel_test(small_table()[:, 0], Y)
    statistic, pvalue = result
    assert (statistic, pvalue) == (result.statistic, result.pvalue) == result[:]
    assert [type(v) for v in (pvalue, result.n_samples, result.method)] == [
        float,
        int,
        str,
    ]
    assert gini_jel_test(small_table()[:, :1], Y).pvalue.shape == (1,)


def test_many_intervals_equal_single_ones():
    X = small_table()
    X[:3, 2] = np.nan
    singles = [
        gini_jel_test(x, Y, nan_policy="omit").confidence_interval(0.9) for x in X.T
    ]
    for table in X, sparse.csr_array(X), pd.DataFrame(X).astype("Int64"):
        result = pickle.loads(pickle.dumps(gini_jel_test(table, Y, nan_policy="omit")))
        assert np.transpose(result.confidence_interval(0.9)) == pytest.approx(
            np.array(singles)
        )


@given(samples())
def test_intervals_nest_around_the_clipped_estimate(sample):
    result = gini_jel_test(*sample, method="asymptotic")
    wide, narrow = result.confidence_interval(0.99), result.confidence_interval(0.5)
    estimate = min(max(result.gini_covariance, 0), 1 / 6)
    assert 0 <= wide.low <= narrow.low <= estimate <= narrow.high <= wide.high <= 1 / 6


def test_intervals_of_untested_columns():
    X = np.column_stack([np.ones(30), np.where(Y == 0, np.arange(30), np.nan)])
    low, high = gini_jel_test(X, Y, nan_policy="omit").confidence_interval()
    assert (low.tolist(), high.tolist()) == ([0, 0], [0, 1 / 6])
    assert np.isnan(gini_jel_test(X[:, 1], Y).confidence_interval()).all()


def test_interval_refusals():
    X = small_table()
    result = gini_jel_test(X, Y)
    for level in 0, 1, 95, "0.9", np.nan:
        with pytest.raises(ValueError, match="confidence_level"):
            result.confidence_interval(level)
    with pytest.raises(ValueError, match="no confidence interval"):
        paper_test(X, Y).confidence_interval()
    X[:, 0] = X[:, 2]
    with pytest.raises(ValueError, match="x has changed"):
        result.confidence_interval()


def test_correlation_on_iris():
    expected = [0.3978300, 0.2231532, 0.7734712, 0.7533761]
    assert gini_correlation(*load_iris(return_X_y=True)) == pytest.approx(
        expected, abs=1e-7
    )


@given(samples())
def test_correlation_equals_all_pairs(sample):
    x, y = sample
    expected = pytest.approx(float(oracle.gini_correlation(x, y)), abs=1e-12)
    assert gini_correlation(x, y) == expected
    assert gini_correlation(sparse.csc_array(np.array([x]).T), y)[0] == expected
    assert gini_correlation(np.array(x) + 2**60, y) == expected
    assert gini_correlation(np.array(x) * 1e305, y) == expected
    assert gini_correlation([Decimal(v) / 10 + 10**20 for v in x], y) == expected


def test_correlation_with_missing_values():
    X = small_table()
    X[-4:, 0] = np.nan  # Leaves the last class with two rows.
    assert np.isnan(gini_correlation(X, Y)).tolist() == [True, False, False, False]
    expected = float(oracle.gini_correlation(X[Y < 2, 0], Y[Y < 2]))
    for table in X, sparse.csr_array(X):
        assert gini_correlation(table, Y, nan_policy="omit")[0] == pytest.approx(
            expected
        )
    with pytest.raises(ValueError, match="column 0 of x"):
        gini_correlation(X, Y, nan_policy="raise")
    assert np.isnan(gini_correlation(X[:, 1], [None, *Y[1:]]))


def test_correlation_refuses_infinity_and_text_by_name():
    X = pd.DataFrame(small_table(), columns=list("abcd"))
    X.loc[3, "c"] = -np.inf
    with pytest.raises(ValueError, match="infinite values in column 'c'"):
        gini_correlation(X, Y)
    with pytest.raises(ValueError, match="column 'c' holds values such as 'red'"):
        gini_correlation(X.assign(c="red"), Y)

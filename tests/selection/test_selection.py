"""The selection rule, the corrections and the summary."""

import numpy as np
import pandas as pd
import pytest
from helpers import Y, small_table
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.stats import PermutationMethod
from statsmodels.stats.multitest import multipletests

from sklearn_gini_jel import GiniJELSelector, gini_jel_test
from sklearn_gini_jel._selection._corrections import CORRECTIONS, adjust
from sklearn_gini_jel._selection._rule import Rule

X = small_table()


def wide_data():
    y = np.arange(90) % 3
    X = np.random.default_rng(0).normal(np.outer(y, np.linspace(0, 0.6, 40)))
    X[:, ::4] = X[:, ::4].round()
    return X, y


@given(
    st.lists(st.sampled_from([0.01, 1.0]) | st.floats(1e-9, 1), min_size=1, max_size=30)
)
def test_corrections_equal_statsmodels(pvalues):
    for correction in "fdr_bh", "fdr_by", "bonferroni":
        expected = multipletests(pvalues, method=correction)[1]
        assert adjust(np.array(pvalues), correction) == pytest.approx(expected)


@pytest.mark.parametrize("correction", CORRECTIONS[1:])
def test_untested_columns_do_not_count(correction):
    X, y = wide_data()
    table = pd.DataFrame(X).add_prefix("x").assign(constant=1, empty=np.nan, text="a")
    selector = GiniJELSelector(correction=correction, non_numeric="drop").fit(table, y)
    rejected, adjusted = multipletests(selector.pvalues_[:40], method=correction)[:2]
    assert 0 < rejected.sum() < 40
    assert selector.adjusted_pvalues_[:40] == pytest.approx(adjusted)
    assert_array_equal(selector.adjusted_pvalues_[40:], [1, 1, np.nan])
    assert selector.get_support().tolist() == [*rejected, False, False, False]


def test_benjamini_hochberg_keeps_a_lone_first_column():
    selection = Rule(0.1, "fdr_bh", 0, None).apply(
        np.array([0.046, 0.398]), np.zeros(2), np.ones(2, dtype=bool)
    )
    assert selection.mask.tolist() == [True, False]


@pytest.mark.parametrize(
    ("least", "most", "kept"),
    [
        (0, None, [1, 2]),
        (0, 1, [2]),
        (3, 3, [1, 2, 5]),
        (5, None, [0, 1, 2, 4, 5]),
        (9, 9, [0, 1, 2, 4, 5, 6]),
    ],
)
def test_one_order_serves_both_limits(least, most, kept):
    pvalues = np.array([0.5, 0.001, 0.05, 1.0, 0.5, 0.2, 0.5])
    covariances = np.array([0.01, 0.02, 0.03, 0.0, 0.04, 0.001, 0.01])
    selection = Rule(0.05, None, least, most).apply(pvalues, covariances, pvalues < 1)
    assert selection.order.tolist() == [2, 1, 5, 4, 0, 6, 3]
    assert np.flatnonzero(selection.mask).tolist() == kept


def test_each_pvalue_equals_the_test_on_its_column_alone():
    X, y = wide_data()
    X[:5, 3] = np.nan
    selector = GiniJELSelector().fit(X, y)
    alone = [gini_jel_test(x, y, nan_policy="omit") for x in X.T]
    assert selector.pvalues_.tolist() == [result.pvalue for result in alone]
    assert selector.scores_.tolist() == [result.statistic for result in alone]
    assert selector.gini_covariances_.tolist() == [r.gini_covariance for r in alone]


def test_the_rule_can_change_without_a_refit():
    X, y = wide_data()
    selector = GiniJELSelector().fit(X, y)
    for rule in {"alpha": 0.01}, {"correction": "holm"}, {"max_features": 1}:
        before = selector.get_support().sum()
        selector.set_params(**rule)
        fresh = GiniJELSelector(**selector.get_params()).fit(X, y)
        pd.testing.assert_frame_equal(selector.summary(), fresh.summary())
        assert selector.get_support().sum() < before
    assert selector.set_params(alpha=1, max_features=None).get_support().all()
    with pytest.raises(ValueError, match="alpha"):
        selector.set_params(alpha=5).get_support()


def test_very_strong_columns_are_ordered_by_effect():
    y = np.arange(40_000) % 2
    X = np.random.default_rng(0).normal(np.outer(y, [2, 4, 3]))
    selector = GiniJELSelector(max_features=1).fit(X, y)
    assert len(set(selector.pvalues_)) == 1
    assert selector.summary().index.tolist() == ["x1", "x2", "x0"]
    assert selector.get_support(indices=True).tolist() == [1]


def test_summary():
    table = pd.DataFrame({"text": "a", "flat": 1, "noise": X[:, 2], "real": X[:, 0]})
    selector = GiniJELSelector(non_numeric="keep", correction="holm").fit(table, Y)
    summary, real = selector.summary(), gini_jel_test(X[:, 0], Y)
    assert summary.index.tolist() == ["real", "noise", "flat", "text"]
    assert summary.loc["real"].to_dict() == {
        "statistic": real.statistic,
        "pvalue": real.pvalue,
        "adjusted_pvalue": 2 * real.pvalue,
        "gini_covariance": real.gini_covariance,
        "n_samples": 30,
        "method": "saddlepoint",  # Its p-value is under 0.001.
        "selected": True,
    }
    assert summary["method"].tolist()[2:] == ["constant", "non_numeric"]
    assert summary["selected"].tolist() == [True, False, False, True]


def test_nothing_passes():
    selector = GiniJELSelector(0.001)
    with pytest.warns(UserWarning, match=r"alpha=0\.001.* min_features") as caught:
        assert selector.fit_transform(X[:, 2:], Y).shape == (30, 0)
    assert len(caught) == 1
    assert f"smallest p-value is {selector.pvalues_.min():.3g}" in str(
        caught[0].message
    )
    with pytest.warns(UserWarning, match="none was tested"):
        selector.fit_transform(np.ones((30, 2)), Y)


@pytest.mark.parametrize(
    ("sizes", "options", "reason"),
    [
        ([3, 3], {}, "no column can reach this alpha: its p-value is at least 0.1"),
        ([3, 4], {}, "no column without ties can reach .* at least 0.0571"),
        ([5, 5], {"correction": "holm"}, "no column can reach .* at least 0.00794"),
    ],
)
def test_too_few_rows_to_reach_alpha(sizes, options, reason):
    y = np.repeat([0, 1], sizes)
    separators = np.tile(np.arange(len(y)), (10, 1)).T
    with pytest.warns(UserWarning, match=f"With so few rows, {reason}") as caught:
        GiniJELSelector(**options).fit_transform(separators, y)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "bad",
    [
        {"alpha": -0.1},
        {"alpha": 5},
        {"alpha": np.nan},
        {"alpha": "0.05"},
        {"alpha": True},
        {"correction": "fdr"},
        {"min_features": -1},
        {"min_features": 0.5},
        {"max_features": 0},
        {"max_features": 0.5},
        {"max_features": 2, "min_features": 3},
        {"ranking": "forward"},
        {"method": "exact"},
        {"method": np.array([1, 2])},
        {"weighting": "tail"},
        {"nan_policy": "propagate"},
        {"non_numeric": None},
        {"random_state": -1},
        {"random_state": "seed"},
        {"n_jobs": 0},
        {"n_jobs": 1.5},
        {"memory": 3},
        {"verbose": "yes"},
    ],
    ids=str,
)
def test_bad_parameters_are_named_in_fit(bad):
    selector = GiniJELSelector(**bad)
    with pytest.raises(ValueError, match=f"'{next(iter(bad))}'"):
        selector.fit(X, Y)


def test_bad_arguments_of_the_function():
    for name in "method", "weighting", "nan_policy", "random_state", "n_jobs":
        with pytest.raises(ValueError, match=name):
            gini_jel_test(X, Y, **{name: "wrong"})
    for n_resamples in 0, 2.5, "9":
        with pytest.raises(ValueError, match="n_resamples"):
            gini_jel_test(X, Y, method=PermutationMethod(n_resamples))

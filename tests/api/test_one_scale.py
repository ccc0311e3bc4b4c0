"""P-values run on one scale, and a full summary says which class each column marks."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from sklearn_gini_jel import GiniJELSelector, gini_class_effects, gini_jel_test
from sklearn_gini_jel._null import _permutation
from sklearn_gini_jel._runtime._messages import passing_line

A = np.arange


def rising_signals(sizes):
    y = np.repeat(A(len(sizes)), sizes)
    Z = np.random.default_rng(0).normal(size=(len(y), 30))
    Z += np.outer(y, np.linspace(0, 5, 30)) / (len(sizes) - 1)
    Z[::13, 20:] = np.nan
    return np.c_[Z, np.maximum(Z[:, ::5] - 1, 0).round()], y


@pytest.mark.parametrize("weighting", ["uniform", "tails"])
@pytest.mark.parametrize("sizes", [[60, 60], [300, 24], [300, 25], [40] * 6, [40] * 7])
def test_far_pvalues_are_the_saddlepoint_tests(sizes, weighting):
    X, y = rising_signals(sizes)
    options = {"weighting": weighting, "nan_policy": "omit"}
    found = gini_jel_test(sparse.csc_array(X), y, **options)
    far = gini_jel_test(X, y, method="saddlepoint", **options).pvalue
    is_far, is_bound = far <= 1e-3, found.method == "bound"
    assert (found.method == "saddlepoint").sum() >= 5
    assert_allclose(found.pvalue[is_far & ~is_bound], far[is_far & ~is_bound], rtol=0.2)
    assert (found.pvalue[is_far] <= 1.2 * far[is_far]).all()
    assert (found.pvalue[~is_far & ~is_bound] > 0.8e-3).all()
    limit = gini_jel_test(X, y, method="asymptotic", **options)
    assert_allclose(found.statistic, limit.statistic)


@pytest.mark.parametrize("method", ["auto", "permutation"])
def test_the_jel_fades_into_the_saddlepoint_test(method):
    """A binary column has few tables, so both tests are exact."""
    y = A(200) < 25
    X = np.array([(A(200) < k) | (A(200) >= 140 + k) for k in range(8, 20)]).T
    found = gini_jel_test(X, y, method=method)
    of_jel = gini_jel_test(X, y, method=stats.PermutationMethod(np.inf)).pvalue
    far = gini_jel_test(X, y, method="saddlepoint").pvalue
    weights = np.clip(np.log10(0.01 / far), 0, 1)
    expected = np.maximum(of_jel, 0.00101) ** (1 - weights) * far**weights
    assert_allclose(found.pvalue, expected, rtol=1e-4)
    routes = np.select(
        [far > 0.01, far > 0.001], ["permutation", "blend"], "saddlepoint"
    )
    assert found.method.tolist() == routes.tolist()
    assert len(set(routes)) == 3


@pytest.mark.parametrize("method", ["asymptotic", stats.PermutationMethod(99_999)])
def test_two_methods_stay_the_jel_at_any_depth(method):
    found = gini_jel_test(*rising_signals([30, 30]), method=method, nan_policy="omit")
    assert set(found.method) <= {"asymptotic", "permutation"}
    assert found.pvalue.min() <= 1e-5


def test_classes_that_take_turns_are_found_where_four_scores_are_blind():
    y = np.cos(6 * np.pi * (A(1_200) + 0.5) / 1_200) > 0
    order = np.random.default_rng(0).permutation(1_200)
    assert gini_jel_test(order, y[order], method="saddlepoint").pvalue > 0.01
    found = gini_jel_test(order, y[order])
    assert (found.pvalue, found.method) == (1e-8, "asymptotic")


def test_a_strong_column_needs_no_simulation(monkeypatch):
    monkeypatch.setattr(_permutation, "_shelf", lambda *_: pytest.fail("Simulated."))
    y = A(60) % 2
    x = np.random.default_rng(0).normal(0.9 * y)
    assert 1e-8 < gini_jel_test(x, y).pvalue < 1e-3


@pytest.mark.parametrize("method", ["auto", "permutation"])
def test_a_far_table_gets_fishers_exact_pvalue(method):
    x, y = (A(200) < 50) | (A(200) >= 195), A(200) < 60
    found = gini_jel_test(x, y, method=method)
    assert found.method == "saddlepoint"
    assert found.pvalue == pytest.approx(stats.hypergeom.sf(49, 200, 55, 60), rel=1e-6)


def test_a_tiny_class_among_many_keeps_its_bound():
    y = np.r_[A(3000) % 60, [60] * 6]
    found = gini_jel_test(A(3006), y)
    assert (found.method, found.pvalue < 1e-12) == ("bound", True)


@pytest.mark.parametrize("layout", ["none", "strata", "groups", "covariates", "time"])
@pytest.mark.parametrize("method", ["auto", "saddlepoint"])
def test_a_full_summary_has_the_auc_of_the_highest_class(layout, method):
    rng, y = np.random.default_rng(0), np.array(list("bcd"))[A(240) % 3]
    X = pd.DataFrame(rng.normal(size=(240, 3)) + np.equal.outer(y, list("dbc")))
    X = X.add_prefix("x").mask(rng.random((240, 3)) < [0, 0, 0.2]).assign(flat=1.0)
    rows = {} if layout == "none" else {layout: A(240) // 12}
    selector = GiniJELSelector(method=method).fit(X, y, **rows)
    full = selector.summary(full=True).sort_index()
    assert list(full)[:-5] == list(selector.summary())
    assert full.top_class.tolist()[1:] == list("dbc")
    expected = gini_class_effects(X, y, **rows).auc.groupby("feature").max()
    assert_allclose(full.auc[1:], expected[1:], rtol=1e-6)
    assert full.loc["flat", ["top_class", "auc"]].isna().all()


def test_a_class_that_is_left_out_does_not_shift_the_top_class():
    y = np.r_[["a"], np.repeat(["b", "c"], 20)]
    with pytest.warns(UserWarning, match="needs 3 rows"):
        selector = GiniJELSelector().fit(A(41)[:, np.newaxis], y)
    assert selector.summary(full=True).top_class.item() == "c"


def test_a_scored_target_gets_only_the_effect_share():
    selector = GiniJELSelector(target_type="continuous").fit(
        A(40)[:, np.newaxis], A(40)
    )
    assert list(selector.summary(full=True))[-4:-2] == ["selected", "effect_share"]


@pytest.mark.parametrize("is_terminal", [False, True])
def test_the_line_on_compiling_passes_and_only_in_a_terminal(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    with passing_line("Wait", True):
        assert stream.getvalue() == "\rWait" * is_terminal
    assert stream.getvalue() == "\rWait\r    \r" * is_terminal

"""The table of class effects, and its heat map."""

import numpy as np
import oracle
import pandas as pd
import polars as pl
import pytest
from helpers import Y, assert_legible, lopsided_samples, samples, small_table
from hypothesis import given
from scipy import sparse
from scipy.stats import rankdata
from sklearn.metrics import roc_auc_score

from sklearn_gini_jel import gini_class_effects, gini_jel_test
from sklearn_gini_jel.plot import plot_class_effects

X = small_table()


@given(samples() | lopsided_samples())
def test_effects_equal_their_definitions(sample):
    x, y = map(np.array, sample)
    effects, n = gini_class_effects(x, y).loc["x0"], len(x)
    distance = np.abs(rankdata(x) - (n + 1) / 2)
    for label, row in effects.iterrows():
        assert row["n_samples"] == np.sum(y == label)
        assert row["auc"] == pytest.approx(roc_auc_score(y == label, x))
        assert row["spread_auc"] == pytest.approx(roc_auc_score(y == label, distance))
    whole = gini_jel_test(x, y, method="asymptotic").gini_covariance
    assert effects["gini_covariance"].sum() == pytest.approx(whole, abs=1e-14)
    terms = np.array(
        [
            np.mean(y != k) * float(oracle.estimate(x.tolist(), (y == k).tolist()))
            for k in effects.index
        ]
    )
    if np.abs(terms).max() > 1e-9:
        terms += (whole - terms.sum()) * np.abs(terms) / np.abs(terms).sum()
        assert effects["gini_covariance"].tolist() == pytest.approx(terms, abs=1e-13)


@pytest.mark.parametrize("strata", [None, np.arange(300) % 2])
def test_the_class_that_differs_has_the_largest_term(strata):
    x, y = np.r_[np.zeros(250), 1:51], np.arange(300) // 100
    first, second, third = gini_class_effects(x, y, strata=strata)["gini_covariance"]
    assert third > 3 * first == pytest.approx(3 * second)


def test_names_containers_and_missing_values():
    gaps, labels = X.copy(), np.array(["c", "a", "b"])[Y]
    gaps[:3, 0] = gaps[-4:, 1] = gaps[:, 3] = np.nan
    effects = gini_class_effects(pd.DataFrame(gaps, columns=list("pqrs")), labels)
    assert effects.index.names == ["feature", "class"]
    assert effects.index[:4].tolist() == [
        ("p", "a"),
        ("p", "b"),
        ("p", "c"),
        ("q", "a"),
    ]
    assert effects["n_samples"].tolist() == [10, 6, 11, 10, 2, 14, 10, 6, 14, 0, 0, 0]
    assert effects["auc"].isna().tolist() == [
        *[False] * 4,
        True,
        *[False] * 4,
        *[True] * 3,
    ]
    assert effects.loc[("q", "a"), "auc"] == pytest.approx(
        roc_auc_score(Y[:24], X[:24, 1])
    )
    sums = effects["gini_covariance"].groupby("feature").sum().to_numpy()
    assert sums == pytest.approx(
        gini_jel_test(gaps, Y, nan_policy="omit").gini_covariance
    )
    for table in sparse.csr_array(gaps), pl.DataFrame(gaps), np.ma.masked_invalid(gaps):
        np.testing.assert_allclose(gini_class_effects(table, labels), effects)

    propagated = gini_class_effects(gaps, Y, nan_policy="propagate")
    assert propagated.dropna().index.unique("feature").tolist() == ["x2"]
    with pytest.raises(ValueError, match="columns 0, 1, 3 of X"):
        gini_class_effects(gaps, Y, nan_policy="raise")
    dated = pd.DataFrame({"a": X[:, 0], "t": pd.Timestamp("2020")})
    with pytest.warns(UserWarning, match="left out.*\n- column 't'"):
        assert len(gini_class_effects(dated, Y)) == 3


def test_a_small_class_is_listed_but_left_out():
    with pytest.warns(UserWarning, match="left out"):
        effects = gini_class_effects(X[:, 0], [-1, None, *Y[2:]]).loc["x0"]
    assert effects.loc[-1].tolist() == pytest.approx(
        [1, np.nan, np.nan, 0], nan_ok=True
    )
    np.testing.assert_allclose(effects.iloc[1:], gini_class_effects(X[2:, 0], Y[2:]))


def test_heat_map_groups_markers_and_shows_spread():
    rng, y = np.random.default_rng(0), np.arange(600) % 3
    table = pd.DataFrame(
        {
            "2 high": rng.normal(3 * (y == 2)),
            "0 high": rng.normal(3 * (y == 0)),
            "1 wide": rng.normal(0, 1 + 5 * (y == 1)),
            "2 low": rng.normal(-3 * (y == 2)),
            "0 higher": rng.normal(9 * (y == 0)),
        }
    )
    ax = plot_class_effects(table, y)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["0 higher", "0 high", "1 wide", "2 high", "2 low"]
    expected = gini_class_effects(table, y)["auc"].unstack().loc[names]
    np.testing.assert_allclose(ax.images[0].get_array(), expected)
    assert ax.images[0].get_clim() == (0, 1)
    rings = next(marks for marks in ax.collections if marks.get_label() == "wider")
    assert rings.get_offsets().tolist() == [[1, 2]]


@pytest.mark.parametrize("n_features", [1, 4, 60])
@pytest.mark.parametrize("n_classes", [2, 40])
def test_heat_map_is_legible(n_features, n_classes):
    y = [f"class number {k % n_classes}" for k in range(200)]
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(200, n_features)))
    ax = plot_class_effects(table.add_prefix("a long $ feature name $ "), y)
    assert_legible(ax, ax.get_xticklabels())
    assert_legible(ax, ax.get_yticklabels())


def test_heat_map_says_how_to_narrow_too_many():
    with pytest.raises(ValueError, match=r"101 features.*max_features=30"):
        plot_class_effects(np.eye(30, 101), Y)
    with pytest.raises(ValueError, match="101 classes"):
        plot_class_effects(np.arange(303), np.arange(303) % 101)


@pytest.mark.parametrize("name", [None, "groups", "strata", "covariates"])
def test_pvalues_are_those_of_each_class_against_the_rest(name):
    rng, y = np.random.default_rng(0), np.arange(240) // 4 % 3
    table = rng.normal(np.outer(y == 2, [0, 1]))
    values = {"groups": np.arange(240) // 4, "covariates": rng.normal(y)}
    layout = {name: values.get(name, rng.integers(3, size=240))} if name else {}
    effects = gini_class_effects(table, y, **layout, test=True)
    assert effects.columns[-1] == "pvalue"
    for label in range(3):
        expected = gini_jel_test(table, y == label, **layout, method="saddlepoint")
        found = effects["pvalue"].xs(label, level="class")
        assert found.tolist() == pytest.approx(expected.pvalue)
    assert effects["pvalue"].idxmin() == ("x1", 2)


def test_groups_compare_rows_within_subjects():
    rng, (subjects, y) = np.random.default_rng(0), np.divmod(np.arange(120), 2)
    x = rng.normal(0, 50, 60)[subjects] + y
    effects = gini_class_effects(x, y, groups=subjects)
    assert effects["auc"].tolist() == [0, 1]
    whole = gini_jel_test(x, y, groups=subjects).gini_covariance
    assert effects["gini_covariance"].sum() == pytest.approx(whole)

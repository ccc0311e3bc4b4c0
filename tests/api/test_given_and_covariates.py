"""`covariates` and `given` as users pass them, alone and among scikit-learn's tools."""

import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import assert_same
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, special, stats
from sklearn import config_context
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import GiniJELSelector, gini_class_effects, gini_jel_test
from sklearn_gini_jel.plot import plot_class_effects

rng = np.random.default_rng(0)
AGE, SEX = rng.normal(50, 10, 300), rng.choice(["f", "m"], 300)
Y = (rng.random(300) < special.expit((AGE - 50) / 8)) * 1
X = AGE[:, np.newaxis] / 10 + rng.normal(size=(300, 12))
X[:, :2] += 1.5 * Y[:, np.newaxis]
FRAME = pd.DataFrame(X).add_prefix("x").assign(age=AGE, sex=SEX)
BOTH = {"age": AGE, "sex": SEX.tolist()}


def search(selector):
    pipeline = make_pipeline(selector, LinearDiscriminantAnalysis())
    grid = {"ginijelselector__alpha": [0.001, 0.01]}
    return GridSearchCV(pipeline, grid, cv=3, error_score="raise")


def test_a_search_passes_covariates_by_name_by_routing_or_as_given():
    expected = gini_jel_test(X, Y, covariates=AGE).pvalue
    by_name = search(GiniJELSelector()).fit(X, Y, ginijelselector__covariates=AGE)
    with config_context(enable_metadata_routing=True):
        routed = search(GiniJELSelector()).fit(X, Y, covariates=AGE)
    given = search(GiniJELSelector(given=["age"])).fit(FRAME.drop(columns="sex"), Y)
    for each in by_name, routed, given:
        assert_array_equal(each.best_estimator_[0].pvalues_[:12], expected)
    kept = given.best_estimator_[0].get_feature_names_out().tolist()
    assert kept == ["x0", "x1", "age"]
    assert GiniJELSelector(0.001).fit(X, Y).get_support().sum() > 8


@pytest.mark.parametrize(
    "wrap",
    [
        pl.DataFrame,
        pa.table,
        lambda d: list(zip(*d.values(), strict=True)),
        lambda d: pd.DataFrame(d).to_numpy(),
        lambda d: pd.DataFrame(d).astype({"age": "Float64", "sex": "category"}),
        lambda d: sparse.csr_array(np.column_stack([AGE, SEX == "f"])),
        lambda d: pd.DataFrame(d).assign(
            age=pd.to_datetime(AGE, unit="D"), sex=SEX == "m"
        ),
    ],
)
def test_any_container_of_covariates(wrap):
    expected = gini_jel_test(X, Y, covariates=pd.DataFrame(BOTH)).pvalue
    assert_allclose(gini_jel_test(X, Y, covariates=wrap(BOTH)).pvalue, expected, 1e-6)


@pytest.mark.parametrize(
    "given", [["age", "sex"], [-1, 12, "age"], np.array([12, 13]), FRAME.columns[12:]]
)
@pytest.mark.parametrize("non_numeric", ["warn", "drop", "test"])
def test_given_columns_are_kept_untested_and_uncounted(given, non_numeric):
    options = {"correction": "bonferroni", "max_features": 1}
    selector = GiniJELSelector(given=given, non_numeric=non_numeric, **options).fit(
        FRAME, Y
    )
    expected = GiniJELSelector(**options).fit(X, Y, covariates=pd.DataFrame(BOTH))
    assert_array_equal(
        selector.adjusted_pvalues_, [*expected.adjusted_pvalues_, np.nan, np.nan]
    )
    assert_array_equal(selector.get_support(), [*expected.get_support(), True, True])
    assert selector.summary()["method"].tolist()[-2:] == ["given"] * 2
    twin = pickle.loads(pickle.dumps(selector.set_output(transform="pandas")))
    pd.testing.assert_frame_equal(
        twin.transform(FRAME).iloc[:, 1:], FRAME[["age", "sex"]]
    )


def test_given_joins_covariates_and_suits_arrays_polars_and_sparse():
    expected = GiniJELSelector(given=["age", "sex"]).fit(FRAME, Y).pvalues_[:12]
    table = np.column_stack([X, AGE])
    for each in table, sparse.csr_array(table), pl.DataFrame(table):
        selector = GiniJELSelector(given=[12]).fit(each, Y, covariates=SEX)
        assert_allclose(selector.pvalues_[:12], expected, 1e-9)
        assert selector.transform(each).shape[1] == selector.get_support().sum()


def with_value(value):
    return np.where(np.arange(300) == 7, value, AGE)


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (AGE[1:], "covariates has 299 rows"),
        ([AGE, AGE], "covariates has 2 rows.*column_stack"),
        (["age", "sex"], "takes values.*given="),
        (np.zeros((300, 2, 2)), "covariates must be one column"),
        (with_value(np.nan), "covariate .* 1 missing value.*position 7.*impute"),
        (pd.DataFrame({"sex": [None, *SEX[1:]]}), "covariate 'sex'.* missing"),
        (with_value(np.inf), "covariate .* infinite values.*clip"),
        (rng.normal(size=(300, 200)), "too many covariates.*fewer"),
        (
            [f"id{k // 3 * 2 + k % 3 // 2}" for k in range(300)],
            "too many covariates.*200 levels",
        ),
        (np.column_stack([AGE, SEX]), "covariate .*looks numeric"),
        (Y, "covariate .* determines the class.*Leave out"),
        (Y + rng.random(300), "covariate .* determines the class"),
        (np.array(list("abcd"))[2 * Y + (SEX == "f")], "covariate .* determines"),
        (
            np.column_stack([AGE, AGE + 9 * Y + rng.normal(size=300)]),
            "covariates determine",
        ),
    ],
)
def test_bad_covariates(covariates, message):
    for call in gini_jel_test, GiniJELSelector().fit, gini_class_effects:
        with pytest.raises(ValueError, match=message):
            call(X, Y, covariates=covariates)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["agee"], "given lists the covariate 'agee', but X has no columns of that"),
        ([14], "position 14, but X has only 14 columns"),
        ([1.5], "'given' parameter must be"),
        ([True], "'given' parameter must be"),
        (["gappy"], r"covariate 'gappy' \(in X\) has 1 missing"),
    ],
)
def test_bad_given(given, message):
    frame = FRAME.drop(columns="sex").assign(gappy=with_value(np.nan))
    with pytest.raises(ValueError, match=message):
        GiniJELSelector(given=given).fit(frame, Y)


def test_the_paper_and_the_interval_refuse_covariates():
    with pytest.raises(ValueError, match=r"covariates.* has no confidence interval"):
        gini_jel_test(X, Y, covariates=AGE).confidence_interval()
    with (
        pytest.warns(UserWarning, match="level"),
        pytest.raises(ValueError, match="nor covariates"),
    ):
        gini_jel_test(X, Y, covariates=AGE, method="paper")


def test_every_nan_policy():
    gaps = np.where(X[:, :3] < 4, np.nan, X[:, :3])
    assert np.isnan(gini_jel_test(gaps, Y, covariates=AGE).pvalue).all()
    with pytest.raises(ValueError, match="Found missing values"):
        gini_jel_test(gaps, Y, covariates=AGE, nan_policy="raise")
    assert_same(
        gini_jel_test(gaps, Y, covariates=AGE, nan_policy="lowest"),
        gini_jel_test(np.nan_to_num(gaps), Y, covariates=AGE),
    )
    omitted = gini_jel_test(gaps, Y, covariates=AGE, nan_policy="omit")
    assert_array_equal(omitted.n_samples, np.isfinite(gaps).sum(axis=0))


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_and_memory(backend, tmp_path):
    table, selector = np.tile(X, 9), GiniJELSelector(memory=tmp_path, n_jobs=2)
    for covariates in 2 * [AGE, SEX, AGE // 10, (AGE // 10).astype(str)]:
        with joblib.parallel_config(backend=backend):
            found = selector.fit(table, Y, covariates=covariates).pvalues_
        assert_allclose(
            found, gini_jel_test(table, Y, covariates=covariates).pvalue, 1e-9
        )


@pytest.mark.parametrize("strata", [None, np.arange(300) % 3])
def test_stepwise_starts_from_the_given_and_takes_no_copy(strata):
    frame = FRAME.drop(columns="sex").assign(
        copy=-np.exp(AGE / 10), near=AGE + X[:, 5] / 9
    )
    selector = GiniJELSelector(1, max_features=13, ranking="stepwise", given=["age"])
    summary = selector.fit(frame, Y, strata=strata).summary()
    assert sorted(summary.index[:2]) == ["x0", "x1"]
    assert not summary.loc["copy", "selected"]
    assert summary["gain"].iloc[2:].max() < 0.1 * summary["gain"].iloc[0]


def test_the_heat_map_takes_covariates():
    effects = gini_class_effects(X, Y, covariates=AGE)["auc"].unstack()
    image = plot_class_effects(X, Y, covariates=AGE).images[0].get_array()
    assert sorted(image[:, 1]) == pytest.approx(sorted(effects[1]))


def test_nothing_but_given_columns():
    selector = GiniJELSelector(given=["age", "sex"], max_features=1, ranking="stepwise")
    selector.fit(FRAME[["age", "sex"]], Y)
    assert selector.transform(FRAME[["age", "sex"]]).shape == (300, 2)


def test_the_warning_filters_are_never_touched(monkeypatch):
    """`catch_warnings` is not safe in threads: it can leave a filter behind."""
    options = {"covariates": AGE, "method": stats.PermutationMethod(99)}
    expected = gini_jel_test(X, Y, **options)  # Numba's compiler does touch them.
    with monkeypatch.context() as patch:
        for name in "catch_warnings", "simplefilter", "filterwarnings":
            patch.setattr(warnings, name, None)
        found = gini_jel_test(X, Y, **options)
    assert_same(found, expected)


def test_ages_as_text_among_few_donors_get_the_cure():
    donors = np.arange(300) // 25
    with pytest.raises(ValueError, match="to_numeric"):
        gini_jel_test(
            X, donors % 2, groups=donors, covariates=(40 + donors).astype(str)
        )

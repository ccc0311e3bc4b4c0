"""The selector among scikit-learn's tools."""

import pickle

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import MIXED, Y, small_table
from numpy.testing import assert_array_equal
from polars.testing import assert_frame_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.datasets import load_wine
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import GenericUnivariateSelect, SelectFdr, SelectKBest
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils import estimator_checks

from sklearn_gini_jel import GiniJELSelector, gini_jel_classif

X = small_table()
# The checks fit on noise, with tiny classes.
on_noise = pytest.mark.filterwarnings("ignore:No features were selected|A class needs")


def noisy_wine():
    wine, y = load_wine(return_X_y=True)
    return np.hstack([wine, np.random.default_rng(0).normal(size=(178, 120))]), y


@on_noise
@estimator_checks.parametrize_with_checks(
    [GiniJELSelector(), GiniJELSelector(correction="fdr_bh", min_features=1)]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@on_noise
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "name",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_set_output_transform_polars",
    ],
)
def test_checks_that_are_not_run_by_default(name):
    getattr(estimator_checks, name)("GiniJELSelector", GiniJELSelector(min_features=2))


@pytest.mark.filterwarnings("ignore:The cutoff alpha=1e-300")
def test_grid_search_in_two_processes():
    X, y = noisy_wine()
    pipeline = make_pipeline(
        GiniJELSelector(min_features=1), LinearDiscriminantAnalysis()
    )
    grid = {"ginijelselector__alpha": [1e-300, 1e-3, 1.0]}
    one, two = (GridSearchCV(pipeline, grid, n_jobs=n).fit(X, y) for n in (1, 2))
    scores = one.cv_results_["mean_test_score"]
    assert_array_equal(scores, two.cv_results_["mean_test_score"])
    assert np.isfinite(scores).all()
    assert two.best_estimator_[0].get_support(indices=True).tolist() == list(range(13))
    assert cross_val_score(two.best_estimator_, X, y).mean() == pytest.approx(scores[1])
    assert scores[1] > scores[2] + 0.1


def test_column_transformer():
    steps = [
        ("select", GiniJELSelector(), ["count", "level", "gaps"]),
        ("encode", OneHotEncoder(sparse_output=False), ["text"]),
    ]
    out = (
        ColumnTransformer(steps).set_output(transform="pandas").fit_transform(MIXED, Y)
    )
    assert out.columns.tolist()[:3] == [
        "select__count",
        "select__level",
        "encode__text_u",
    ]
    assert out["select__count"].equals(MIXED["count"])


@pytest.mark.parametrize(
    "selector",
    [
        SelectKBest(gini_jel_classif, k=13),
        SelectFdr(gini_jel_classif, alpha=0.001),
        GenericUnivariateSelect(gini_jel_classif, mode="fwe", param=0.01),
    ],
)
def test_score_function(selector):
    X, y = noisy_wine()
    assert selector.fit(X, y).get_support(indices=True).tolist() == list(range(13))
    assert_array_equal(selector.pvalues_, GiniJELSelector().fit(X, y).pvalues_)


def test_score_function_ranks_untested_columns_last():
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    table = np.hstack(
        [
            rng.normal(3 * y, size=(3, 40)).T,
            rng.normal(size=(40, 32)),
            np.ones((40, 20)),
        ]
    )
    selector = SelectKBest(gini_jel_classif, k=20).fit(table, y)
    assert selector.get_support(indices=True).max() < 35
    assert selector.scores_[35:].tolist() == [-1] * 20
    assert_array_equal(
        GiniJELSelector().fit(table, y).scores_, selector.scores_.clip(0)
    )


def test_pandas_output_is_unchanged():
    selector = GiniJELSelector(non_numeric="keep")
    expected = MIXED[["count", "text", "level"]]
    with config_context(transform_output="pandas"):
        pd.testing.assert_frame_equal(selector.fit_transform(MIXED, Y), expected)
    selector.set_output(transform="pandas")
    for twin in selector, clone(selector), pickle.loads(pickle.dumps(selector)):
        pd.testing.assert_frame_equal(twin.fit_transform(MIXED, Y), expected)
    assert isinstance(
        selector.set_output(transform="default").transform(MIXED), np.ndarray
    )


def test_polars_output_is_unchanged():
    table = pl.from_pandas(MIXED)
    selector = GiniJELSelector(non_numeric="keep").set_output(transform="polars")
    assert_frame_equal(selector.fit_transform(table, Y), table.drop("gaps"))
    selector.set_params(non_numeric="drop")
    assert_frame_equal(selector.transform(table), table.drop("gaps", "text"))


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize(
    "table",
    [
        MIXED,
        pl.from_pandas(MIXED),
        MIXED.to_numpy(),
        MIXED.to_numpy().tolist(),
        np.ma.array(X[:, [0, 3, 1, 2]], mask=MIXED.isna()),
    ],
)
def test_dropped_text_and_gaps_leave_numeric_output(table, output):
    selector = GiniJELSelector(non_numeric="drop").set_output(transform=output)
    kept = selector.fit_transform(table, Y)
    if output == "pandas":
        assert all(map(pd.api.types.is_numeric_dtype, kept.dtypes))
        kept = kept.astype(float).to_numpy()
    elif output == "polars":
        assert all(dtype.is_numeric() for dtype in kept.dtypes)
        kept = kept.to_numpy()
    assert kept.dtype.kind == "f"
    assert_array_equal(
        np.ma.filled(kept, np.nan), MIXED[["count", "level"]].astype(float)
    )
    if output != "polars":  # A polars frame with no columns has no rows.
        with pytest.warns(UserWarning, match="No features"):
            assert selector.set_params(alpha=0).transform(table).shape == (30, 0)


def test_output_is_a_copy():
    for table in X.copy(), pd.DataFrame(X.copy()):
        GiniJELSelector(1).fit_transform(table, Y)[:] = -1
        assert_array_equal(table, X)


def test_usual_errors():
    selector = GiniJELSelector(non_numeric="keep")
    for call in selector.summary, selector.get_support, lambda: selector.transform(X):
        with pytest.raises(NotFittedError):
            call()
    with pytest.raises(TypeError, match="sample_weight"):
        selector.fit(X, Y, sample_weight=np.ones(30))
    selector.fit(MIXED, Y)
    with pytest.raises(ValueError, match="same order"):
        selector.transform(MIXED.iloc[:, ::-1])
    with pytest.raises(ValueError, match="unseen at fit time"):
        selector.transform(MIXED.rename(columns={"gaps": "other"}))


def test_column_constant_within_each_class():
    table = np.column_stack([Y, X[:, 2] / 100])
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1)
    assert GiniJELSelector().fit(table, Y).get_support().tolist() == [True, False]
    pipeline = make_pipeline(GiniJELSelector(min_features=2), lda).fit(table, Y)
    assert pipeline.score(table, Y) == 1


def test_saved_selector_is_whole_and_holds_no_data(tmp_path):
    X, y = np.random.default_rng(0).normal(size=(20_000, 3)), np.arange(20_000) % 2
    selector = GiniJELSelector(1).fit(X, y)
    joblib.dump(selector, tmp_path / "selector")
    assert (tmp_path / "selector").stat().st_size < 3_000
    assert joblib.load(tmp_path / "selector").summary().equals(selector.summary())

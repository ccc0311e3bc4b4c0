"""Rows in time: `time=`, the warning without it, and folds that look forward."""

import warnings

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import signal, sparse, stats
from sklearn import config_context, datasets
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from examples.studies.support.naive_time import simulated_pvalue
from sklearn_gini_jel import (
    DependentRowsWarning,
    GiniJELSelector,
    GiniJELSelectorCV,
    GiniJELWarning,
    gini_class_effects,
    gini_jel_test,
)
from sklearn_gini_jel._saddlepoint.in_time import _waves
from sklearn_gini_jel._selection.validation import _folds

ROW = np.arange(N := 360)
KINDS = "classes", "continuous", "survival"
LAYOUTS = {
    "one series": {"time": ROW},
    "weekdays": {"time": ROW, "strata": ROW % 7},
    "covariates": {"time": ROW, "covariates": np.sin(ROW**2)},
    "panel": {"time": ROW % 90, "groups": ROW // 90},
    "staggered": {"time": ROW % 90 + ROW // 90 * 40, "groups": ROW // 90},
    "dates as strata": {"time": ROW % 45, "groups": ROW // 45, "strata": ROW % 45},
}
every_design = pytest.mark.parametrize(
    ("kind", "layout"), [(kind, layout) for kind in KINDS for layout in LAYOUTS]
)


def series(width, memory=0.9, seed=0, n_rows=N):
    noise = np.random.default_rng(seed).normal(size=(n_rows, width))
    return signal.lfilter([1], [1, -memory], noise, axis=0)


def table(kind, width=4):
    """The first column is real."""
    X = series(width + 1)
    y, X = X[:, 0], X[:, 1:]
    X[:, 0] = 0.5 * X[:, 0] + y
    targets = np.digitize(y, [-1, 1]), y, np.c_[ROW % 5 > 0, np.exp(y)]
    return X, targets[KINDS.index(kind)]


def without_time(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DependentRowsWarning)
        return gini_jel_test(*arguments, **options | {"time": None})


@every_design
def test_series_hold_their_level_and_only_pvalues_change(kind, layout):
    (X, y), options = table(kind, 201), LAYOUTS[layout] | {"target_type": kind}
    found, plain = gini_jel_test(X, y, **options), without_time(X, y, **options)
    assert found.pvalue[0] < 0.01
    assert np.mean(found.pvalue[1:] <= 0.05) < 0.09
    assert_allclose(found.gini_covariance, plain.gini_covariance, 1e-9, 1e-15)
    if kind != "classes":
        assert_allclose(found.trend, plain.trend)


@every_design
def test_row_order_and_storage_do_not_matter(kind, layout):
    (X, y), rows = table(kind), LAYOUTS[layout]
    X = np.maximum(X, 0)
    X[::11, 1] = np.nan
    options = {"target_type": kind, "nan_policy": "omit", "weighting": "tails"}
    expected = gini_jel_test(X, y, **rows, **options).pvalue
    order = np.random.default_rng(0).permutation(N)
    rows = {name: each[order] for name, each in rows.items()}
    found = gini_jel_test(sparse.csr_array(X[order]), y[order], **rows, **options)
    assert_allclose(found.pvalue, expected, rtol=1e-6)


@pytest.mark.parametrize("memory", [0.0, 0.9, 1.0])
def test_it_agrees_with_simulated_signs(memory):
    X, rng = series(61, memory), np.random.default_rng(0)
    y, X = X[:, 0], X[:, 1:] + (0.12 + 0.2 * memory) * X[:, :1]
    options = {"target_type": "continuous", "method": stats.PermutationMethod(1999)}
    found = gini_jel_test(X, y, time=ROW, **options).pvalue
    plain = without_time(X, y, target_type="continuous").pvalue
    found = 0.8 * found  # A fifth of the level goes to lags.
    expected = np.maximum([simulated_pvalue(rng, x, y) for x in X.T], plain)
    is_resolved = (expected > 0.005) & (expected < 0.3)
    assert is_resolved.sum() >= 15
    assert np.median(np.abs(np.log(found / expected)[is_resolved])) < 0.3


def test_gaps_and_categories_of_random_walks_hold_their_level():
    X, rng = series(201, 1.0), np.random.default_rng(1)
    y, X = X[:, 0], X[:, 1:]
    options = {"target_type": "continuous", "time": ROW, "non_numeric": "test"}
    gappy = np.where(rng.random(X.shape) < 0.6, np.nan, X)
    levels = pd.DataFrame(np.floor(X[:, :60] / 6) % 4).astype("category")
    for each in gappy, levels:
        found = gini_jel_test(each, y, nan_policy="omit", **options)
        assert np.mean(found.pvalue <= 0.05) < 0.09


def test_a_near_copy_of_a_drifting_target():
    y = series(1, 1.0, n_rows=300)[:, 0]
    x = y + 0.05 * np.random.default_rng(1).normal(size=300)
    assert gini_jel_test(x, y, target_type="continuous", time=range(300)).pvalue < 1e-6


def test_two_plain_trends_are_no_evidence():
    assert gini_jel_test(ROW, ROW**2, target_type="continuous", time=ROW).pvalue > 0.05


DAYS = pd.date_range("2020-01-01", periods=N)


@pytest.mark.parametrize(
    "time",
    [
        range(N),
        np.log1p(ROW),
        DAYS,
        DAYS.tz_localize("Europe/Berlin"),
        DAYS.to_period("D"),
        DAYS - DAYS[0],
        list(DAYS.date),
        pl.Series(DAYS.to_numpy()),
        pd.Categorical(DAYS.astype(str)[::-1], DAYS.astype(str)[::-1], ordered=True),
    ],
    ids=lambda each: type(each).__name__,
)
def test_only_the_order_of_time_counts(time):
    X, y = table("classes")
    assert_allclose(
        gini_jel_test(X, y, time=time).pvalue, gini_jel_test(X, y, time=ROW).pvalue
    )


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (DAYS.astype(str), "Convert text with pandas.to_datetime"),
        (np.where(ROW == 7, np.nan, ROW), "1 missing value.*position 7"),
        (np.where(ROW == 7, np.inf, ROW), "infinite"),
        (ROW[1:], "inconsistent numbers"),
        (np.c_[ROW, ROW], "one value for each row"),
        (0 * ROW, "a single value"),
        ("date", "Pass the column itself"),
    ],
)
def test_bad_times(time, message):
    with pytest.raises(ValueError, match=message):
        gini_jel_test(*table("classes"), time=time)


def test_few_distinct_times_get_a_warning():
    X, y = table("classes")
    with pytest.warns(
        GiniJELWarning, match="only 10 distinct.*can hardly be under 0.002"
    ):
        found = GiniJELSelector().fit(X, y, time=ROW // 36)
    assert found.pvalues_.min() >= 2**-9
    assert GiniJELSelector().fit(X, y, time=ROW // 33).pvalues_.min() >= 2**-10
    with pytest.warns(GiniJELWarning, match="too few times"):
        GiniJELSelector(1e-6).fit(X, y, time=ROW // 33)


def test_the_test_of_groups_stands_if_they_hold_the_target():
    X, groups = series(5), ROW // 12
    found, plain = (
        gini_jel_test(X, groups % 2, groups=groups, time=t) for t in (ROW, None)
    )
    assert_allclose(found.pvalue, plain.pvalue)
    y = X[:, 0] > 0
    found, plain = (gini_jel_test(X, y, groups=g, time=ROW) for g in (ROW, None))
    assert_allclose(found.pvalue, plain.pvalue)


@pytest.mark.parametrize("ranking", ["effect", "stepwise"])
@pytest.mark.parametrize("backend", ["threading", "loky"])
@pytest.mark.slow
def test_given_workers_and_memory(ranking, backend, tmp_path):
    X, y = table("continuous", 30)
    selector = GiniJELSelector(
        0.001, target_type="continuous", given=[29], ranking=ranking, max_features=2
    )
    expected = selector.fit(X, y, time=ROW).summary()
    assert selector.get_support(indices=True).tolist() == [0, 29]
    with joblib.parallel_config(backend=backend):
        selector.set_params(memory=tmp_path, n_jobs=2).fit(X, y, time=ROW * 7 % N)
        pd.testing.assert_frame_equal(selector.fit(X, y, time=ROW).summary(), expected)


def test_time_is_routed_by_default():
    X, y = table("continuous")

    class Forecaster(LinearRegression):
        def fit(self, X, y, time=None):
            return super().fit(X, y)

    with config_context(enable_metadata_routing=True):
        selector = GiniJELSelector(target_type="continuous")
        model = make_pipeline(selector, Forecaster().set_fit_request(time=True))
        model.fit(X, y, time=ROW)
    expected = gini_jel_test(X, y, target_type="continuous", time=ROW)
    assert_allclose(selector.pvalues_, expected.pvalue)


@pytest.mark.parametrize("layout", ["one series", "covariates", "panel"])
def test_class_effects_allow_for_time(layout):
    X, y = table("continuous", 201)
    options = LAYOUTS[layout] | {"test": True, "confidence_level": 0.95}
    found = gini_class_effects(X[:, 1:], y > 0, **options).xs(True, level="class")
    assert ((found.auc_low < 0.5) & (found.auc_high > 0.5)).mean() > 0.9
    assert (found.pvalue <= 0.05).mean() < 0.09
    plain = gini_class_effects(X[:, 1:], y > 0, **LAYOUTS[layout] | {"time": None})
    assert_allclose(found.auc, plain.xs(True, level="class").auc)


def test_folds_look_forward_and_keep_a_time_together(monkeypatch):
    seen, run = [], _folds.Trial.run
    monkeypatch.setattr(_folds.Trial, "run", lambda *a: seen.append(a[2:]) or run(*a))
    order = np.random.default_rng(0).permutation(N)
    X, time = series(31, 1.0)[order], (ROW // 7)[order]
    selector = GiniJELSelector(1, ranking="stepwise", target_type="continuous")
    fitted = GiniJELSelectorCV(selector=selector, scoring="r2")
    fitted.fit(X[:, 1:], X[:, 0], time=time)
    assert len(seen) == 5
    assert all(time[train].max() < time[test].min() for train, test in seen)
    assert fitted.cv_results_["mean_test_score"].max() < 0.1


@pytest.mark.parametrize("kind", KINDS)
def test_the_warning_comes_once_and_says_what_to_do(kind):
    X, y = table(kind, 10)
    with pytest.warns(
        DependentRowsWarning, match="times.*time=.*groups=.*sorted"
    ) as seen:
        GiniJELSelector(target_type=kind).fit(X, y)
    assert len(seen) == 1


@pytest.mark.parametrize(
    "name", ["iris", "wine", "breast_cancer", "digits", "diabetes"]
)
def test_bundled_data_sets_get_no_warning(name):
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    kind = "continuous" if name == "diabetes" else "classes"
    selector = GiniJELSelector(target_type=kind, method="saddlepoint")
    assert selector.fit(X, y).get_support().any()


def test_batches_that_are_passed_as_strata_get_no_warning():
    rng, batch = np.random.default_rng(0), ROW // 60
    X = rng.normal(size=(N, 11)) + 2 * rng.normal(size=(6, 11))[batch]
    options = {"target_type": "continuous"}
    with pytest.warns(DependentRowsWarning):
        gini_jel_test(X[:, 1:], X[:, 0], **options)
    gini_jel_test(X[:, 1:], X[:, 0], strata=batch, **options)


def drifting_beside(rng, effects, target, column):
    """Both add the same effects to a drift of their own, and have no other noise."""
    X = series(151, 1.0, rng.integers(1_000))
    X = 2 * X / X.std() + effects[:, np.newaxis]
    trend = np.linspace(-5, 5, N)
    y = effects + (trend if target == "trend" else X[:, 0] - effects)
    if target == "grades":
        y = np.digitize(y, np.quantile(y, [0.2, 0.5, 0.8]))
    return X[:, 1:].round(0 if column == "rounded" else 9), y


@pytest.mark.filterwarnings("ignore:.*(leave little|rows lie in strata)")
@pytest.mark.parametrize("name", ["covariates", "strata"])
@pytest.mark.parametrize(
    ("target", "column"),
    [("trend", "continuous"), ("trend", "rounded"), ("grades", "rounded")],
)
def test_two_drifts_do_not_meet_in_what_is_adjusted_for(name, target, column):
    rng, rates = np.random.default_rng(0), []
    for _ in range(4):
        cause = rng.integers(6, size=N) if name == "strata" else rng.normal(size=N)
        X, y = drifting_beside(rng, cause / cause.std(), target, column)
        found = gini_jel_test(X, y, target_type="continuous", time=ROW, **{name: cause})
        rates.append(np.mean(found.pvalue <= 0.05))
    assert max(rates) < 0.1


@pytest.mark.parametrize("memory", [0.0, 0.8, 1.0])
@pytest.mark.parametrize("name", ["covariates", "strata"])
def test_a_near_copy_keeps_its_evidence_beside_what_is_adjusted_for(name, memory):
    rng, days = np.random.default_rng(0), ROW[:150]
    cause = days % 7 if name == "strata" else rng.normal(size=150)
    drift = series(1, memory, 1, 150)[:, 0]
    y = drift / drift.std() + 0.5 * cause / cause.std()
    x = y + 0.1 * rng.normal(size=150)
    found = gini_jel_test(x, y, target_type="continuous", time=days, **{name: cause})
    assert found.pvalue < 1e-3


def test_the_names_of_classes_do_not_matter_beside_a_covariate_in_time():
    X, cause = series(4), np.sin(ROW**2)
    y = stats.rankdata(X[:, 0] + 3 * cause).astype(int) * 3 // (N + 1)
    one, other = (
        gini_jel_test(X, names[y], time=ROW, covariates=cause).pvalue
        for names in np.array([[0, 1, 2], [2, 0, 1]])
    )
    assert_allclose(one, other, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*leave little")
def test_classes_that_a_covariate_and_a_trend_decide():
    """Many of the finer strata then have one class."""
    rng, days, found = np.random.default_rng(0), np.arange(1_000), []
    trend = np.linspace(-2, 2, 1_000)
    for _ in range(30):  # The columns of one table pass or fail together.
        cause = rng.normal(size=1_000)
        X = rng.normal(size=(1_000, 20)) + np.outer(trend, rng.normal(size=20))
        X, y = X + 5 * cause[:, np.newaxis], 2 * cause + trend > 0
        found.append(gini_jel_test(X, y, time=days, covariates=cause).pvalue)
    assert np.mean(np.array(found) <= 0.05) < 0.075


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(leave little|more ways)")
@pytest.mark.parametrize("n_classes", [4, 12])
def test_classes_that_a_covariate_and_a_jumping_level_decide(n_classes):
    """Between two jumps, a class and a rounded column are steps in the covariate."""
    rng, days, found = np.random.default_rng(0), np.arange(8_000), []
    for _ in range(6):  # The columns of one table pass or fail together.
        cause = rng.lognormal(size=8_000)
        jumps = rng.normal(size=(8_000, 16)) * (rng.random((8_000, 16)) < 5 / 8_000)
        latent = jumps.cumsum(axis=0) + 0.2 * rng.normal(size=jumps.shape)
        latent += 3 * cause[:, np.newaxis]
        y = pd.qcut(latent[:, 0], n_classes, labels=False)
        X = np.c_[latent[:, 0], np.round(latent[:, 1:] / 5)]
        found.append(gini_jel_test(X, y, time=days, covariates=cause).pvalue)
    assert np.array(found)[:, 0].max() < 1e-3
    assert np.mean(np.array(found)[:, 1:] <= 0.05) < 0.075


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(leave little|more ways|rows lie in strata)")
@pytest.mark.parametrize("name", ["covariates", "strata"])
@pytest.mark.parametrize("memory", [0.8, 0.97, 1.0])
@pytest.mark.parametrize("target", ["trend", "walk"])
def test_what_is_adjusted_for_may_drift_too(name, memory, target):
    rng, rates = np.random.default_rng(0), []
    for seed in range(20):  # The columns of one table pass or fail together.
        cause = series(1, memory, 2_000 + seed)[:, 0]
        if name == "strata":
            cause = stats.rankdata(cause).astype(int) * 5 // (N + 1)
        X, y = drifting_beside(rng, cause / cause.std(), target, "continuous")
        options = {"target_type": "continuous", "time": ROW, name: cause}
        found = gini_jel_test(X[:, :25], y, **options)
        rates.append(np.mean(found.pvalue <= 0.05))
    assert np.mean(rates) < 0.075


def test_the_weighted_fit_equals_generalised_least_squares(monkeypatch):
    monkeypatch.setattr(_waves, "_TOLERANCE", 1e-12)
    terms, scores = series(3, 0.8, 1, 60), series(2, 1.0, 2, 60).T
    weights = np.linalg.inv(0.9 ** np.abs(ROW[:60] - ROW[:60, np.newaxis]))
    found = _waves._weighted_fit(
        scores, lambda v: v @ terms @ np.linalg.pinv(terms), lambda v: v @ weights
    )
    slopes = np.linalg.solve(terms.T @ weights @ terms, terms.T @ weights @ scores.T)
    assert_allclose(found, (terms @ slopes).T, atol=1e-8)

"""What each `target_type` takes, and how it refuses the rest."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.feature_selection import SelectFdr
from sklearn.pipeline import make_pipeline
from statsmodels.duration.survfunc import SurvfuncRight

from sklearn_gini_jel import GiniJELSelector, gini_jel_regression, gini_jel_test
from sklearn_gini_jel.plot import plot_feature

RNG = np.random.default_rng(0)
GRADES, EVENT = RNG.integers(3, size=90), RNG.random(90) < 0.7
TIME = RNG.integers(1, 400, size=90) + 200 * GRADES
X = RNG.normal(size=(90, 3)) + np.outer(GRADES, [1, 0, -1])
NAMES = ["low", "mid", "high"]
WORDS = np.array(NAMES)[GRADES]
RECORDS = np.array(list(zip(EVENT, TIME, strict=True)), [("dead", "?"), ("t", "f8")])
DAYS = pd.to_timedelta(GRADES, "D")
ORDERED = [
    pd.Categorical(WORDS, ["none", *NAMES], ordered=True),
    pl.Series(WORDS, dtype=pl.Enum(NAMES)),
    (GRADES**3 / 7).tolist(),
    pd.Series(GRADES, dtype="Int64").to_frame(),
    DAYS,
    pd.Series(pd.Timestamp("2020-01-01", tz="Asia/Kolkata") + DAYS),
    np.datetime64("2020-01-01") + GRADES,
    pl.Series(np.datetime64("2020-01-01") + GRADES),
    pd.cut(GRADES, 3),
]
CENSORED = [
    RECORDS,
    RECORDS[["t", "dead"]],
    np.c_[TIME, EVENT],
    list(zip(EVENT.tolist(), TIME.tolist(), strict=True)),
    pd.DataFrame({"t": pd.to_timedelta(TIME, "D"), "dead": EVENT * 1}),
    pl.DataFrame({"dead": EVENT, "t": TIME}),
    pl.DataFrame({"dead": EVENT, "t": TIME}).to_arrow(),
]


@pytest.mark.parametrize("kind", ["ordinal", "continuous"])
@pytest.mark.parametrize("y", ORDERED)
def test_only_the_order_of_a_target_counts(y, kind):
    found = gini_jel_test(X, y, target_type=kind)
    expected = gini_jel_test(X, GRADES, target_type="ordinal")
    np.testing.assert_array_equal(found.pvalue, expected.pvalue)
    np.testing.assert_array_equal(found.trend, expected.trend)
    heights = plot_feature(X[:, 0], y, target_type=kind).lines[0].get_ydata()
    plt.close("all")
    assert heights[0] < heights[-1]


@pytest.mark.parametrize("y", CENSORED)
def test_survival_times_come_in_many_forms(y):
    found = gini_jel_test(X, y, target_type="survival")
    expected = gini_jel_test(X, np.c_[EVENT, TIME], target_type="survival")
    np.testing.assert_array_equal(found.pvalue, expected.pvalue)
    assert found.trend[0] > 0 > found.trend[2]
    assert len(plot_feature(X[:, 0], y, target_type="survival").lines) == 3
    plt.close("all")


@pytest.mark.parametrize(
    ("kind", "y", "message"),
    [
        ("ordinal", WORDS, "holds text.*ordered=True"),
        ("ordinal", pd.Categorical(GRADES), "unordered categorical"),
        ("continuous", TIME.astype(str), "text.*to_numeric"),
        ("continuous", np.append(TIME[1:].astype(str), "<5"), "such as '<5'"),
        ("continuous", np.where(EVENT, TIME, np.inf), "infinite"),
        ("continuous", np.ones(90), "constant"),
        ("continuous", np.where(EVENT, TIME, np.nan), "missing"),
        ("continuous", RECORDS, "target_type='survival'"),
        ("survival", TIME, "two columns"),
        ("survival", np.c_[EVENT + 1, TIME], "codes 1, 2.*status == 2"),
        ("survival", np.c_[TIME, GRADES], "codes 0, 1, 2"),
        ("survival", np.c_[EVENT, GRADES > 0], "Either column"),
        ("survival", np.c_[EVENT, TIME - 100], "negative"),
        ("survival", np.c_[EVENT, np.where(EVENT, TIME, np.inf)], "infinite"),
        ("survival", np.c_[0 * EVENT, TIME], "no events"),
        ("survival", np.c_[np.ones(90), np.full(90, 5)], "constant"),
        ("survival", pd.DataFrame({"e": EVENT, "t": WORDS}), "numbers or durations"),
        ("survival", RECORDS[:80], "inconsistent numbers"),
        ("classes", RECORDS, "target_type='survival'"),
        ("classes", pd.DataFrame(RECORDS), "target_type='survival'"),
        ("classes", X[:, 0], "target_type='continuous'"),
        ("regression", TIME, "'target_type' parameter"),
    ],
)
def test_a_bad_target_is_refused_with_its_cause(kind, y, message):
    with pytest.raises(ValueError, match=message):
        GiniJELSelector(target_type=kind).fit(X, y)


def test_whole_numbers_as_classes_bring_advice_on_target_type():
    pressures = np.random.default_rng(0).normal(120, 15, size=1000).round()
    with pytest.warns(UserWarning, match="left out.*target_type='continuous'"):
        gini_jel_test(np.arange(1000), pressures)


def test_missing_targets_follow_the_nan_policy():
    y = np.c_[EVENT, TIME] * 1.0
    y[0, 0] = y[1, 1] = np.nan
    assert np.isnan(gini_jel_test(X, y, target_type="survival").trend).all()
    found = gini_jel_test(X, y, target_type="survival", nan_policy="omit")
    expected = gini_jel_test(X[2:], y[2:], target_type="survival")
    np.testing.assert_allclose(found.pvalue, expected.pvalue)


def test_what_only_classes_have_is_refused():
    with pytest.raises(ValueError, match="target_type='classes' has a confidence"):
        gini_jel_test(X, TIME, target_type="continuous").confidence_interval()
    warned = pytest.warns(UserWarning, match="does not hold its level")
    with pytest.raises(ValueError, match="only target_type"), warned:
        gini_jel_test(X, TIME, target_type="continuous", method="paper")


@pytest.mark.parametrize("covariate", [np.log(TIME), -TIME, pd.Categorical(TIME // 50)])
def test_a_covariate_that_is_the_target_is_refused(covariate):
    with pytest.raises(ValueError, match="determines y"):
        gini_jel_test(X, TIME // 50, covariates=covariate, target_type="continuous")


def test_attributes_follow_the_last_fit():
    selector = GiniJELSelector(target_type="ordinal").fit(X, ORDERED[0])
    assert selector.classes_.tolist() == NAMES
    assert "trend" in selector.summary()
    selector.set_params(target_type="continuous").fit(X, TIME)
    assert not hasattr(selector, "classes_")
    assert selector.trends_[0] > 0
    selector.set_params(target_type="classes").fit(X, WORDS)
    assert not hasattr(selector, "trends_")
    assert "trend" not in selector.summary()


def test_the_score_function_ranks_a_constant_last():
    table = np.c_[X, np.ones(90)]
    assert gini_jel_regression(table, TIME)[0][3] == -1
    kept = SelectFdr(gini_jel_regression).fit(table, TIME).get_support(indices=True)
    assert kept.tolist() == [0, 2]


def test_the_curves_are_kaplan_and_meiers():
    ax = plot_feature(pd.Series(ORDERED[0]), RECORDS, target_type="survival")
    assert [t.get_text().split()[0] for t in ax.get_legend().get_texts()] == NAMES
    expected = SurvfuncRight(TIME[GRADES == 1], EVENT[GRADES == 1])
    times, shares = ax.lines[1].get_data()
    plt.close("all")
    np.testing.assert_allclose(
        shares[np.isin(times, expected.surv_times)], expected.surv_prob
    )


def test_a_scikit_survival_pipeline():
    datasets = pytest.importorskip("sksurv.datasets")
    models = pytest.importorskip("sksurv.linear_model")
    table, y = datasets.load_whas500()
    table = table.astype(float)
    selector = GiniJELSelector(
        target_type="survival", ranking="stepwise", max_features=4
    )
    pipeline = make_pipeline(selector, models.CoxPHSurvivalAnalysis())
    assert pipeline.fit(table[::2], y[::2]).score(table[1::2], y[1::2]) > 0.7
    assert selector.summary().trend["age"] < 0

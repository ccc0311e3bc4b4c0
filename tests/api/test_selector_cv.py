"""The selector that chooses its count by cross-validation."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, KFold, ShuffleSplit, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklearn_gini_jel import GiniJELSelector, GiniJELSelectorCV, GiniJELWarning
from sklearn_gini_jel._selection.validation import _folds
from sklearn_gini_jel.plot import plot_counts, plot_selection

RNG, ROWS = np.random.default_rng(0), np.arange(200)
X = RNG.normal(size=(200, 30))
NUMBER = X[:, :3].sum(axis=1) + 0.5 * RNG.normal(size=200)
Y = np.where(NUMBER > 0, "yes", "no")


def stepwise(**options):
    return GiniJELSelector(1, ranking="stepwise", **options)


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([GiniJELSelectorCV()])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("ranking", ["effect", "stepwise"])
def test_it_equals_a_grid_search(ranking):
    selector, model = GiniJELSelector(1, ranking=ranking), LinearDiscriminantAnalysis()
    grid = {"ginijelselector__max_features": [1, 3, 8, 30]}
    search = GridSearchCV(make_pipeline(selector, model), grid, scoring="roc_auc_ovr")
    found = GiniJELSelectorCV(model, selector=selector, counts=[8, 1, 3, 99]).fit(X, Y)
    expected = search.fit(X, Y).cv_results_
    for name in "mean_test_score", "std_test_score", "split4_test_score":
        np.testing.assert_allclose(found.cv_results_[name], expected[name])
    np.testing.assert_array_equal(
        found.transform(X), search.best_estimator_[0].transform(X)
    )


def test_each_fold_fits_once_on_its_own_whole_groups(monkeypatch):
    seen, read = [], _folds.read_table

    def noted(parameters, table, y, of_rows, is_fold):
        seen.append(of_rows)
        return read(parameters, table, y, of_rows, is_fold=is_fold)

    monkeypatch.setattr(_folds, "read_table", noted)
    of_rows = {"groups": (ROWS // 5).tolist(), "strata": pd.Series(ROWS % 2)}
    GiniJELSelectorCV().fit(X, Y, covariates=ROWS, **of_rows)
    assert len(seen) == 5
    for fold in seen:
        rows = fold["covariates"]
        assert len(rows) < 180
        assert set(np.bincount(rows // 5)) == {0, 5}
        np.testing.assert_array_equal(fold["groups"], rows // 5)
        np.testing.assert_array_equal(fold["strata"], rows % 2)


def test_frequencies_and_ranking():
    halves = ShuffleSplit(8, train_size=0.5, random_state=0)
    found = GiniJELSelectorCV(counts=[4], cv=halves).fit(X, Y)
    fits = (stepwise(max_features=4).fit(X[t], Y[t]) for t, _ in halves.split(X))
    expected = np.mean([each.get_support() for each in fits], axis=0)
    table = found.summary()
    np.testing.assert_array_equal(table.frequency.iloc[found.ranking_ - 1], expected)
    assert table.index[found.ranking_ - 1].tolist() == [f"x{j}" for j in range(30)]


def test_a_tolerance_takes_the_fewest_columns_within_it():
    best, fewer = (GiniJELSelectorCV(tolerance=t).fit(X, Y) for t in (0, 0.2))
    counts, means = (best.cv_results_[k] for k in ("n_features", "mean_test_score"))
    assert best.n_features_ == counts[means.argmax()] >= 3
    assert fewer.n_features_ == counts[means >= means.max() - 0.2][0] < 3


@pytest.mark.parametrize(
    "wrap",
    [
        sparse.coo_array,
        np.ndarray.tolist,
        pl.DataFrame,
        lambda X: pa.table(pd.DataFrame(X)),
    ],
)
def test_any_container_with_gaps(wrap):
    gappy = np.where(np.arange(X.size).reshape(X.shape) % 17 == 0, np.nan, X)
    found = GiniJELSelectorCV(tolerance=0.02, n_jobs=2).fit(wrap(gappy), Y.tolist())
    assert found.get_support(indices=True).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("kind", "y"),
    [
        ("continuous", NUMBER),
        ("continuous", pd.Timestamp("2020") + pd.to_timedelta(NUMBER, "D")),
        ("ordinal", pd.qcut(NUMBER, 4, list("dcba"))),
    ],
)
def test_a_raw_table_and_a_scored_target(kind, y):
    table = pd.DataFrame(X[:, 1:8]).add_prefix("x").assign(id=ROWS.astype(str))
    table["sign"] = np.where(ROWS % 9 == 0, None, np.where(X[:, 0] > 0, "up", "down"))
    selector = stepwise(non_numeric="test", target_type=kind, given=["x6"])
    found = GiniJELSelectorCV(selector=selector, tolerance=0.02).fit(table, y)
    assert found.get_feature_names_out().tolist() == ["x0", "x1", "x6", "sign"]
    assert found.n_features_ == 3
    assert found.summary().frequency["x6"] == 1
    assert found.cv_results_["mean_test_score"].max() > 0.5


class RankRegression(BaseEstimator):
    def fit(self, X, y):
        self.slopes_ = np.linalg.lstsq(X, np.log(y["time"]), rcond=None)[0]
        return self

    def score(self, X, y):
        return np.corrcoef(X @ self.slopes_, np.log(y["time"]))[0, 1]


def test_survival_times_need_an_estimator():
    y = np.rec.fromarrays([ROWS % 4 > 0, np.exp(NUMBER)], names="event,time")
    found = GiniJELSelectorCV(selector=stepwise(target_type="survival"), tolerance=0.01)
    with pytest.raises(ValueError, match="no default estimator"):
        found.fit(X, y)
    found.set_params(estimator=RankRegression()).fit(X, y)
    assert found.get_support(indices=True).tolist() == [0, 1, 2]


def test_more_columns_than_stepwise_picks():
    wide = RNG.normal(0.2 * (ROWS % 2), size=(400, 200)).T
    found = GiniJELSelectorCV().fit(wide, ROWS % 2)
    assert found.transform(wide).shape[1] == found.n_features_ > 100
    assert found.summary().gain.count() == 100
    capped = GiniJELSelectorCV(selector=stepwise(max_features=10)).fit(wide, ROWS % 2)
    assert capped.cv_results_["n_features"].tolist() == [1, 2, 3, 5, 8, 10]


def test_noise_scores_at_chance_and_some_column_is_kept():
    donors = ROWS // 10
    noise = RNG.normal(size=(20, 300))[donors] + 0.3 * RNG.normal(size=(200, 300))
    found = GiniJELSelectorCV().fit(noise, donors % 2, groups=donors)
    assert found.cv_results_["mean_test_score"].mean() < 0.7
    with pytest.warns(GiniJELWarning, match="flatters"):
        found.set_params(
            cv=list(
                StratifiedKFold(shuffle=True, random_state=0).split(noise, donors % 2)
            )
        ).fit(noise, donors % 2, groups=donors)
    assert found.cv_results_["mean_test_score"].max() > 0.95
    strict = GiniJELSelectorCV(selector=GiniJELSelector(1e-7)).fit(X[:, 3:], Y)
    assert strict.cv_results_["n_features"].tolist() == [strict.n_features_] == [1]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_warning_is_given_once(n_jobs, capsys):
    table = pd.DataFrame(X[:, :4]).add_prefix("x").assign(text=Y)
    with pytest.warns(GiniJELWarning) as caught:
        GiniJELSelectorCV(n_jobs=n_jobs, verbose=True).fit(
            table, np.where(ROWS < 3, "rare", Y)
        )
    assert [str(each.message)[:17] for each in caught] == [
        "These columns are",
        "In a fold of cv: ",
    ]
    assert {each.filename for each in caught} == {__file__}
    assert "5/5" in capsys.readouterr().err


def test_a_pipeline_with_routing_output_and_pickles():
    table = pd.DataFrame(X).add_prefix("x")
    with config_context(enable_metadata_routing=True):
        selector = GiniJELSelectorCV().set_fit_request(groups=True)
        pipeline = make_pipeline(selector, LinearDiscriminantAnalysis())
        pipeline = clone(pipeline.set_output(transform="pandas")).fit(
            table, Y, groups=ROWS // 4
        )
    expected = GiniJELSelectorCV().fit(table, Y, groups=ROWS // 4)
    pipeline = pickle.loads(pickle.dumps(pipeline))
    pd.testing.assert_frame_equal(pipeline[0].summary(), expected.summary())
    assert list(pipeline[1].feature_names_in_) == list(expected.get_feature_names_out())
    line, choice = plot_counts(pipeline[0]).lines
    np.testing.assert_array_equal(
        line.get_ydata(), expected.cv_results_["mean_test_score"]
    )
    assert choice.get_xdata()[0] == expected.n_features_
    assert plot_selection(expected).get_title().startswith(f"{expected.n_features_} of")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"counts": [0, 1]}, "'counts'"),
        ({"counts": 5}, "'counts'"),
        ({"tolerance": -1}, "'tolerance'"),
        ({"selector": LinearDiscriminantAnalysis()}, "'selector'"),
        ({"estimator": "ridge"}, "'estimator'"),
        ({"cv": 1}, "'cv'"),
        ({"cv": 500}, "too few for 500 folds"),
        ({"cv": KFold(2)}, "Fold 1 of 2 .* only one class"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        GiniJELSelectorCV(**options).fit(X, ROWS < 100)

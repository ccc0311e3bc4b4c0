"""`GiniJELSelectorCV` among scikit-learn's targets, scorers, splitters and routing."""

import threading
import warnings
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context, get_config
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import AdaBoostClassifier, RandomForestClassifier
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.feature_selection import RFECV
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from sklearn_gini_jel import (
    GiniJELSelector,
    GiniJELSelectorCV,
    GiniJELWarning,
    gini_class_effects,
    gini_correlation,
    gini_jel_classif,
)

RNG, ROW = np.random.default_rng(0), np.arange(300)
X = pd.DataFrame(RNG.normal(size=(300, 12))).add_prefix("x")
NUMBER = X.iloc[:, :5].sum(axis=1).to_numpy() + 0.5 * RNG.normal(size=300)
Y = NUMBER > 0
routing = pytest.mark.usefixtures("_with_routing")


@pytest.fixture
def _with_routing():
    with config_context(enable_metadata_routing=True):
        yield


@pytest.mark.parametrize("y", [np.exp(1.5 * NUMBER), np.where(ROW == 7, 999, NUMBER)])
def test_a_long_tail_or_an_outlier_does_not_rule_the_count(y):
    found = GiniJELSelectorCV(target_type="continuous", tolerance=0.01).fit(X, y)
    assert_array_equal(found.support_, np.arange(12) < 5)
    assert found.selector_.ranking == "stepwise"


def test_the_two_arguments_override_the_selectors_and_leave_it():
    own = GiniJELSelector(1, non_numeric="drop", target_type="continuous")
    table = X.assign(text=np.where(Y, "a", "b"))
    found = GiniJELSelectorCV(selector=own, non_numeric="test").fit(table, NUMBER)
    assert "text" in found.get_feature_names_out()
    assert (own.non_numeric, found.selector_.target_type) == ("drop", "continuous")
    assert not hasattr(GiniJELSelectorCV(), "support_")


def test_a_regressor_on_classes_names_the_target_type():
    counts = np.digitize(NUMBER, range(-3, 4))
    with pytest.raises(ValueError, match=r"regressor.*target_type='continuous'"):
        GiniJELSelectorCV(Ridge()).fit(X, counts)
    assert (
        GiniJELSelectorCV(Ridge(), target_type="continuous").fit(X, counts).n_features_
        >= 5
    )


class OnlyLabels(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return self

    def predict(self, X):
        return np.full(len(X), self.classes_[0])


def test_scores_that_see_nothing_get_a_warning():
    with pytest.warns(GiniJELWarning, match=r"above chance.*predict_proba"):
        GiniJELSelectorCV(OnlyLabels()).fit(X, NUMBER > 3)
    with pytest.warns(GiniJELWarning, match="30 of 30 folds lack a class"):
        GiniJELSelectorCV(cv=LeaveOneOut(), counts=[2]).fit(X[:30], Y[:30])


def weighted():
    model = Ridge().set_fit_request(sample_weight=True)
    return model.set_score_request(sample_weight=True)


@routing
@pytest.mark.parametrize("in_pipeline", [False, True])
def test_routed_weights_keep_what_matters_in_the_heavy_rows(in_pipeline):
    is_heavy = ROW % 2 == 0  # Enough of them for the unweighted test to rank x0 first.
    y = np.where(is_heavy, 4 * X.x0, X.iloc[:, 1:4].sum(axis=1)) + 0.1 * X.x11
    weights = np.where(is_heavy, 1, 1e-6)
    found = GiniJELSelectorCV(weighted(), target_type="continuous", tolerance=0.01)
    model = make_pipeline(found, weighted()) if in_pipeline else found
    model.fit(X, y, sample_weight=weights)
    scoring = make_scorer(r2_score).set_score_request(sample_weight=True)
    peer = RFECV(weighted(), scoring=scoring).fit(X, y, sample_weight=weights)
    assert found.get_feature_names_out().tolist() == ["x0"]
    best = (each.cv_results_["mean_test_score"].max() for each in (found, peer))
    assert np.subtract(*best) == pytest.approx(0, abs=0.01)
    assert found.fit(X, y).n_features_ > 1


@routing
def test_weights_that_no_part_has_decided_on():
    # Newer versions of scikit-learn would request the weights by default.
    undecided = LogisticRegression().set_fit_request(sample_weight=None)
    found = GiniJELSelectorCV(undecided.set_score_request(sample_weight=None))
    with pytest.raises(UnsetMetadataPassedError):
        found.fit(X, Y, sample_weight=ROW)
    model = make_pipeline(
        found, LogisticRegression().set_fit_request(sample_weight=True)
    )
    with pytest.raises(UnsetMetadataPassedError):
        model.fit(X, Y, sample_weight=ROW)


def test_metadata_without_routing_is_refused():
    with pytest.raises(TypeError, match="enable_metadata_routing"):
        GiniJELSelectorCV().fit(X, Y, sample_weight=ROW)


@routing
def test_groups_for_an_outer_splitter_reach_the_test_too():
    model = make_pipeline(GiniJELSelectorCV(counts=[5]), LogisticRegression())
    options = {"cv": GroupKFold(2), "params": {"groups": ROW // 5}}
    found = cross_validate(model, X, Y, return_estimator=True, **options)
    assert "from 30 groups" in found["estimator"][0][0].design_


@routing
def test_declined_groups_reach_only_the_splitter():
    found = GiniJELSelectorCV(counts=[5], cv=GroupKFold()).set_fit_request(groups=False)
    assert "300 independent rows" in found.fit(X, Y, groups=ROW // 5).design_


@routing
@pytest.mark.parametrize("make", [RFECV, GiniJELSelectorCV])
def test_routing_with_nothing_to_route_fits_as_rfecv_does(make):
    model = AdaBoostClassifier(n_estimators=3, random_state=0)
    assert make(model).fit(X.iloc[:, :3], Y).n_features_ >= 1


@routing
def test_a_weight_of_none_is_no_weight():
    found = GiniJELSelectorCV(LogisticRegression(), counts=[5])
    assert found.fit(X, Y, sample_weight=None).n_features_ == 5


@pytest.mark.parametrize(
    "wrap",
    [
        lambda g: pd.array(g + 2**60, "Int64"),
        lambda g: pd.Series(g + 2**60, dtype="Int64"),
        lambda g: pd.Series(g, dtype="int64[pyarrow]"),
        lambda g: g.astype(getattr(np.dtypes, "StringDType", str)),
    ],
)
def test_any_groups_reach_a_splitter_that_takes_them_by_keyword(wrap):
    class ByKeyword(GroupKFold):
        def split(self, X, y=None, *, groups=None):
            return super().split(X, y, groups)

    found = GiniJELSelectorCV(counts=[5], cv=ByKeyword())
    assert found.fit(X, Y, groups=wrap(ROW // 5)).n_features_ == 5


def test_threads_keep_the_configuration_and_the_warning_filters():
    seen, before = [], list(warnings.filters)

    def scoring(model, X, y):
        seen.append(get_config()["transform_output"])
        return model.score(X, y)

    forest = RandomForestClassifier(5, random_state=0)
    with config_context(transform_output="pandas"):
        GiniJELSelectorCV(forest, scoring=scoring, counts=[2, 5], n_jobs=2).fit(X, Y)
    assert set(seen) == {"pandas"}
    assert warnings.filters == before


def test_a_splitter_gets_the_users_values():
    class ByYear(KFold):
        def split(self, X, y, groups):
            assert set(y) == {"no", "yes"}
            yield np.flatnonzero(groups < 2020), np.flatnonzero(groups >= 2020)

    y, years = np.where(Y, "yes", "no"), 2000 + ROW // 10
    found = GiniJELSelectorCV(cv=ByYear()).fit(X, y, groups=years)
    assert found.cv_results_["split0_test_score"].max() > 0.85


def test_a_survival_table_reaches_scikit_survival_as_records():
    cox = pytest.importorskip("sksurv.linear_model").CoxPHSurvivalAnalysis(alpha=1)
    y = pd.DataFrame({"years": np.exp(NUMBER), "died": ROW % 4 > 0})
    assert GiniJELSelectorCV(cox, target_type="survival").fit(X, y).support_[:5].all()


@pytest.mark.parametrize("estimator", [None, Ridge()])
def test_decimals_and_durations_are_scored_in_their_units(estimator):
    options = {"scoring": "neg_mean_absolute_error", "target_type": "continuous"}
    numbers = NUMBER.round(3)
    expected, *others = (
        GiniJELSelectorCV(estimator, **options).fit(X, y).cv_results_["mean_test_score"]
        for y in (
            numbers,
            [Decimal(str(v)) for v in numbers],
            pd.to_timedelta(numbers, "s"),
        )
    )
    assert_allclose(others, [expected] * 2, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:Passing a BlockManager")  # From pandas 2.2 itself.
def test_a_subclass_of_dataframe_and_classes_of_intervals():
    class Table(pd.DataFrame):
        _constructor = property(lambda _: Table)

    def scoring(model, X, y):
        assert isinstance(X, pd.DataFrame)
        return model.score(X, y)

    y = pd.qcut(NUMBER, 3)
    assert (
        GiniJELSelectorCV(LogisticRegression(), scoring=scoring)
        .fit(Table(X), y)
        .support_[0]
    )
    assert GiniJELSelectorCV(scoring="accuracy").fit(X, y).support_[0]


@pytest.mark.parametrize(
    "function", [gini_class_effects, gini_correlation, gini_jel_classif]
)
@pytest.mark.parametrize("y", [NUMBER, np.c_[Y, np.exp(NUMBER)]])
def test_advice_on_the_target_type_says_where_it_can_be_followed(function, y):
    with pytest.raises(
        ValueError, match="give gini_jel_test or a selector target_type"
    ):
        function(X, y)


def test_the_error_of_an_estimator_is_left_alone():
    with pytest.raises(ValueError, match=r"'alpha' parameter of RidgeC.*instead.$"):
        GiniJELSelectorCV(RidgeClassifier(alpha=-1)).fit(X, Y)


def test_a_date_past_the_range_of_nanoseconds_is_scored():
    days = [date(2020, 1, 1) + timedelta(int(100 * each)) for each in NUMBER]
    days[np.argmax(NUMBER)] = date(9999, 12, 31)
    selector = GiniJELSelectorCV(scoring="r2", target_type="continuous")
    assert selector.fit(X, days).support_[0]


def test_an_interruption_stops_the_other_folds():
    has_begun, may_go_on = threading.Event(), threading.Event()
    first, calls = threading.Lock(), []

    def scoring(model, X, y):
        if first.acquire(blocking=False):
            has_begun.wait(60)
            raise KeyboardInterrupt
        calls.append(threading.current_thread())
        has_begun.set()
        may_go_on.wait(60)
        return 0.0

    with pytest.raises(KeyboardInterrupt):
        GiniJELSelectorCV(scoring=scoring, n_jobs=2, cv=2).fit(X, Y)
    may_go_on.set()
    calls[0].join(60)
    assert len(calls) == 1


def test_errors_of_the_model_name_their_cure():
    with pytest.raises(ValueError, match=r"estimator=LogisticRegression\(\)"):
        GiniJELSelectorCV(scoring="neg_log_loss").fit(X, Y)
    table = X.assign(text=np.where(ROW % 2, "a", "b"))

    def fit(*steps):
        model = make_pipeline(*steps, LogisticRegression())
        return GiniJELSelectorCV(model, non_numeric="test").fit(table, Y)

    for steps in [make_column_transformer((OneHotEncoder(), ["text"]))], []:
        with pytest.raises(ValueError, match="make_column_selector"):
            fit(*steps)
    text = OneHotEncoder(), make_column_selector(dtype_exclude="number")
    assert fit(make_column_transformer(text, remainder="passthrough")).support_[0]

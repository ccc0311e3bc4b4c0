"""Objects that released versions stored. Never regenerate the files."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import MIXED, Y, donor_table, gappy_table, small_table
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_gini_jel import GiniJELSelector, gini_jel_classif, gini_jel_test

X = small_table()
# The files hold scikit-learn's own objects too, which warn under another version.
pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning"
)


def stored(name):
    path = Path(__file__).parents[1] / "stored" / f"{name}.pkl"
    return pickle.loads(path.read_bytes())


def test_format_1_selector_opens_whole():
    selector = stored("selector_format_1")
    fresh = clone(selector).fit(MIXED, Y)
    assert (selector.alpha, selector.correction) == (0.01, "holm")
    assert selector.classes_.tolist() == [0, 1, 2]
    pd.testing.assert_frame_equal(
        selector.transform(MIXED), MIXED[["count", "text", "level"]]
    )
    # It keeps what it found, though a refit now adjusts the lopsided "level".
    assert selector.scores_[[0, 2, 3]] == pytest.approx([5.5093272, 4.4100697, 0])
    # The order of a sum, and so its last bits, vary with release and processor.
    assert fresh.scores_[0] == pytest.approx(selector.scores_[0], rel=1e-14)
    exact = ["gini_covariance", "n_samples", "selected"]
    pd.testing.assert_frame_equal(selector.summary()[exact], fresh.summary()[exact])
    assert selector.adjusted_pvalues_[0] == 3 * selector.pvalues_[0]


def test_format_1_pipeline_predicts_and_refits():
    pipeline = stored("pipeline_format_1")
    assert repr(pipeline[0]) == "GiniJELSelector(alpha=0.01, max_features=2)"
    assert pipeline[0].pvalues_[:2] == pytest.approx([2.24656157e-6, 7.56130339e-5])
    assert_array_equal(pipeline[0].transform(X), X[:, :2])
    predicted = np.repeat([0, 1, 2], [14, 11, 5])  # By the version that stored it.
    assert_array_equal(pipeline.predict(X), predicted)
    assert_array_equal(clone(pipeline).fit(X, Y).predict(X), predicted)
    assert pipeline.fit(X[:, ::-1], Y)[0].get_support(indices=True).tolist() == [2, 3]


def test_format_1_unfitted_selector_equals_a_new_one():
    selector = stored("unfitted_format_1")
    new = GiniJELSelector(0.2, correction="fdr_bh", min_features=1, random_state=3)
    assert vars(selector) == vars(new)
    assert repr(clone(selector)) == repr(new)
    pd.testing.assert_frame_equal(selector.fit(X, Y).summary(), new.fit(X, Y).summary())


def test_format_1_result_gives_its_interval():
    result = stored("result_format_1")
    assert_allclose(result.statistic, [5.609542337, 4.410069655, 0, 0])
    low, high = result.confidence_interval()
    assert_allclose(low, [0.03303714884, 0.00381396966, 0, 0])
    assert_allclose(high, gini_jel_test(X, Y).confidence_interval().high)
    assert (high >= [0.122561064, 0.072166223, 0, 0.004120896]).all()  # As stored.


def test_format_1_k_best_transforms_and_refits():
    selector = stored("k_best_format_1")
    assert selector.score_func is gini_jel_classif
    assert_array_equal(selector.transform(X), X[:, :2])
    assert_array_equal(selector.fit_transform(np.fliplr(X), Y), X[:, 1::-1])


def test_format_2_selector_opens_whole():
    selector = stored("selector_format_2")
    assert (selector.weighting, selector.correction) == ("tails", "holm")
    pd.testing.assert_frame_equal(
        selector.transform(MIXED), MIXED[["count", "text", "level"]]
    )
    assert_allclose(selector.pvalues_, [1.24192135e-6, np.nan, 2.42260173e-5, 1])
    assert selector.summary()["n_samples"].tolist() == [29, 30, 25, 0]


def test_format_2_stepwise_selector_keeps_its_order():
    selector = stored("stepwise_format_2")
    assert selector.summary().index.tolist() == ["x0", "x1", "x3", "x2"]
    assert selector.summary()["gain"].isna().all()  # It was not stored.
    assert_array_equal(selector.transform(X), X[:, [0, 1, 3]])
    assert selector.set_params(max_features=1).get_support(indices=True) == [0]


def test_format_2_selector_with_missing_values_keeps_its_columns():
    selector, (table, _) = stored("missing_values_format_2"), gappy_table()
    for twin in selector, pickle.loads(pickle.dumps(selector)):
        assert_array_equal(twin.transform(table), table[:, [13, 25]])
        assert twin.summary().index[:4].tolist() == ["x13", "x25", "x28", "x12"]
    assert selector.fit(*gappy_table()).summary().index[0] == "x1"  # A real signal.


def test_format_2_pipeline_predicts_and_refits():
    pipeline, predicted = stored("pipeline_format_2"), np.repeat([0, 1, 2], [14, 11, 5])
    assert_array_equal(pipeline.predict(X), predicted)
    assert_array_equal(clone(pipeline).fit(X, Y).predict(X), predicted)


def test_format_2_tails_result_gives_its_interval():
    result = stored("tails_result_format_2")
    assert_allclose(result.statistic, [5.06556329, 2.620921509, 0, 0])
    assert_allclose(result.pvalue, [1.1969557e-6, 2.42260173e-5, 1, 1])
    assert_allclose(
        result.confidence_interval().low, [0.0330371488, 0.00381396966, 0, 0]
    )


def test_format_3_selector_opens_whole():
    selector, (table, _) = stored("strata_format_3"), gappy_table()
    assert_array_equal(selector.transform(table), table[:, [1, 18, 22]])
    assert_allclose(selector.summary()["gain"][:3], [0.072123, 0.02501, 0.02351], 1e-4)


def test_format_3_result_keeps_its_nan_policy():
    result = stored("lowest_result_format_3")
    assert result.n_samples.tolist() == [120] * 3
    high = result.confidence_interval().high
    assert_allclose(high, [0.01319815, 0.02989293, 0.00423649], 1e-5)


@pytest.mark.parametrize(
    ("name", "columns", "pvalues"),
    [
        ("groups", [0, 2], [0.00110867157, 0.0282175564, 0.00507183555]),
        ("groups_and_strata", [0, 2], [0.000865800866, 0.0324675325, 0.00692640693]),
        ("batches", [0, 1, 2], [7.24196725e-8, 2.1705062e-5, 1.45544559e-9]),
    ],
)
def test_format_3_selectors_with_a_layout_keep_their_figures(name, columns, pvalues):
    selector, table = stored(f"{name}_format_3"), donor_table()[0]
    assert_array_equal(selector.transform(table), table[:, columns])
    assert_allclose(selector.pvalues_[:3], pvalues)
    assert selector.summary()["selected"].sum() == len(columns)


def test_format_3_stepwise_selector_keeps_its_order_and_gains():
    selector, table = stored("stepwise_format_3"), donor_table()[0]
    assert_array_equal(selector.transform(table), table[:, [0, 1, 2, 5, 11]])
    gains = selector.summary()["gain"].dropna()
    assert gains.index.tolist() == ["x2", "x0", "x1", "x11", "x5"]
    expected = [0.177330859, 0.121442088, 0.063407135, 0.028882268, 0.025254019]
    assert_allclose(gains, expected)
    selector.set_params(max_features=2)
    assert selector.get_support(indices=True).tolist() == [0, 2]


def test_format_3_selector_with_lowest_keeps_its_columns():
    selector, (table, _) = stored("lowest_format_3"), gappy_table()
    columns = [1, 16, 18, 22, 23, 26, 27, 30, 31, 35, 50, 59]
    assert_array_equal(selector.transform(table), table[:, columns])
    assert_allclose(selector.pvalues_[:3], [0.15526519, 2.96122544e-5, 0.20668802])


def test_format_3_saddlepoint_result_gives_its_interval():
    result = stored("saddlepoint_result_format_3")
    assert_allclose(result.statistic, [8.94245852, 3.22640281, 0, 0])
    assert_allclose(result.pvalue, [2.66071835e-9, 4.79160844e-5, 1, 1])
    high = [0.12798149, 0.07556054, 0.03541293, 0.02867025]
    assert_allclose(result.confidence_interval().high, high, 1e-6)


def test_an_earlier_selector_asks_for_a_refit_to_use_min_effect():
    selector = stored("groups_format_3")
    assert (selector.given, selector.min_effect) == (None, None)
    with pytest.raises(ValueError, match=r"min_effect needs\. Call fit again"):
        selector.set_params(min_effect=0.01).get_support()


def test_format_4_selector_opens_whole():
    selector = stored("given_format_4")
    assert_allclose(selector.pvalues_, [0.00188131762, 0.957511934, np.nan, 1])
    assert selector.get_feature_names_out().tolist() == ["count", "level"]
    assert selector.summary()["effect_share"].iloc[0] == pytest.approx(0.238319, 1e-5)


def test_format_5_ordinal_selector_opens_whole():
    selector = stored("ordinal_format_5")
    summary = selector.summary()
    assert summary.index.tolist() == ["x0", "x1", "x3", "x2"]
    assert_array_equal(selector.transform(X), X[:, :2])
    assert_allclose(selector.pvalues_[:2], [1.012059e-11, 2.600659e-05], 1e-6)
    assert_allclose(summary["trend"], [0.938677, 0.711429, -0.026074, -0.0447], 1e-4)
    assert_allclose(summary["gain"][:2], [0.446152, 0.082175], 1e-5)
    assert clone(selector).target_type == "ordinal"


def test_format_5_survival_result_opens_whole():
    result = stored("survival_result_format_5")
    assert_allclose(result.pvalue, [3.5428287e-06, 4.01523814e-02, 1, 1])
    assert_allclose(result.trend, [0.702488, 0.280477, 0.01329, 0.049855], 1e-5)


def test_format_5_cross_validated_selector_opens_whole():
    selector = stored("cv_format_5")
    assert selector.n_features_ == 4
    assert_array_equal(selector.transform(X), X)
    scores = selector.cv_results_["mean_test_score"]
    assert_allclose(scores, np.array([24, 24, 21, 25]) / 36)
    assert selector.summary()["frequency"].tolist() == [1] * 4


def test_format_6_selector_with_pairs_and_repeats_opens_whole():
    selector = stored("pairs_format_6")
    summary = selector.summary(full=True)
    assert summary.index.tolist() == ["x3", "x0", "x1", "x2"]
    assert_array_equal(selector.transform(X), X[:, [0, 1, 3]])
    assert summary["partner"].dropna().to_dict() == {"x0": "x1", "x1": "x0"}
    assert summary["repeats"].dropna().to_dict() == {"x2": "x3"}
    assert_allclose(summary["pvalue"][:2], [1.945038e-12, 3.533180e-19], 1e-6)
    assert_allclose(summary["auc"][:2], [0.783578, 0.508051], 1e-5)
    assert selector.set_params(max_features=1).get_support(True).tolist() == [3]


def test_format_6_cross_validated_selector_and_result_open_whole():
    selector = stored("cv_format_6")
    assert selector.support_.tolist() == [True, False, True, False]
    assert clone(selector).target_type == "continuous"
    assert_allclose(
        selector.cv_results_["mean_test_score"][:2], [0.570176, 0.992398], 1e-5
    )
    assert_allclose(
        stored("time_result_format_6").pvalue[:3], [1, 0.280499, 1.713641e-8], 1e-5
    )


@pytest.mark.parametrize("name", ["selector_format_1", "ordinal_format_5"])
def test_older_selectors_gain_the_newer_arguments(name):
    selector = stored(name)
    assert (selector.interactions, selector.max_correlation) == (False, None)
    assert not {"partner", "repeats"} & set(selector.summary(full=True))


@pytest.mark.parametrize("name", ["ordinal_format_5", "cv_format_5"])
def test_a_selector_from_a_later_format_is_refused(name):
    selector = stored(name)
    selector._format_version = 99
    with pytest.raises(ValueError, match=r"format 99, by a later version.*Upgrade"):
        pickle.loads(pickle.dumps(selector))


def test_format_7_selectors_and_result_open_whole():
    selector = stored("account_format_7")
    summary = selector.summary(full=True)
    assert summary["reason"].tolist() == [
        *["significant"] * 2,
        *["not significant", "a repeat", "too few rows", "an identifier"],
    ]
    assert summary["caution"].dropna().index.tolist() == ["leak", "gappy"]
    assert "within 2 strata" in selector.design_
    assert selector.set_params(max_features=1).get_support(True).tolist() == [2]
    chosen = stored("cv_format_7")
    assert chosen.support_.tolist() == [True, False]
    assert_allclose(chosen.cv_results_["mean_test_score"], [0.831944, 0.823611], 1e-5)
    result = stored("result_format_7")
    assert_allclose(result.pvalue, [1.984246e-11, 1], 1e-5)
    assert_allclose(result.confidence_interval().low, [0.017588, 0], 1e-4)


@pytest.mark.parametrize(
    "name", ["selector_format_1", "given_format_4", "cv_format_5", "pairs_format_6"]
)
def test_older_selectors_give_the_account_that_can_be_known(name):
    selector = stored(name)
    summary = selector.summary(full=True)
    assert "not recorded" in selector.design_
    assert summary["selected"][summary["reason"] == "significant"].all()
    assert (summary["reason"] == "significant").any()

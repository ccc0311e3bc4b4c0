"""`groups` and `strata` as users pass them, alone and among scikit-learn's tools."""

import pickle

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import assert_same, on_ordered_rows
from numpy.testing import assert_array_equal
from scipy import sparse, stats
from sklearn import config_context
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import (
    DependentRowsWarning,
    GiniJELSelector,
    gini_class_effects,
    gini_jel_test,
)
from sklearn_gini_jel.plot import plot_class_effects

DONORS = np.arange(240) // 10
Y, BATCHES, rng = DONORS % 2, DONORS // 8, np.random.default_rng(0)
X = rng.normal(size=(24, 40))[DONORS] + rng.normal(size=(240, 40))
X[:, :3] += 3 * Y[:, np.newaxis]
NAMES = np.char.add("donor_", DONORS.astype(str))
GRID = {"ginijelselector__alpha": [0.01, 0.05]}


def search(selector):
    pipeline = make_pipeline(selector, LinearDiscriminantAnalysis())
    return GridSearchCV(pipeline, GRID, cv=GroupKFold(3), error_score="raise")


def test_a_search_passes_both_by_name_or_by_routing():
    expected = gini_jel_test(X, Y, groups=DONORS, strata=BATCHES).pvalue
    named = {"ginijelselector__groups": DONORS, "ginijelselector__strata": BATCHES}
    by_name = search(GiniJELSelector()).fit(X, Y, groups=DONORS, **named)
    with config_context(enable_metadata_routing=True):
        selector = GiniJELSelector()
        routed = search(selector).fit(X, Y, groups=DONORS, strata=BATCHES)
    for each in by_name, routed:
        assert_array_equal(each.best_estimator_[0].pvalues_, expected)
    assert routed.best_score_ == by_name.best_score_ > 0.9


@on_ordered_rows
def test_routed_groups_are_used_unless_they_are_declined():
    with config_context(enable_metadata_routing=True):
        used = search(GiniJELSelector()).fit(X, Y, groups=DONORS)
        declining = GiniJELSelector().set_fit_request(groups=False)
        declined = search(declining).fit(X, Y, groups=DONORS)
    expected = gini_jel_test(X, Y, groups=DONORS).pvalue
    assert_array_equal(used.best_estimator_[0].pvalues_, expected)
    assert_array_equal(declined.best_estimator_[0].pvalues_, gini_jel_test(X, Y).pvalue)


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        pd.Series,
        pd.Categorical,
        pl.Series,
        pa.array,
        lambda g: pd.DataFrame({"g": g}),
    ],
)
def test_any_spelling_of_labels(wrap):
    assert_same(
        gini_jel_test(X, Y, groups=wrap(NAMES.tolist()), strata=wrap(BATCHES / 2)),
        gini_jel_test(X, Y, groups=DONORS, strata=BATCHES),
    )


@pytest.mark.parametrize(
    "wrap",
    [
        pd.DataFrame,
        pl.DataFrame,
        pa.table,
        lambda d: pd.MultiIndex.from_frame(pd.DataFrame(d)),
        lambda d: list(zip(*d.values(), strict=True)),
        lambda d: np.column_stack(list(d.values())),
    ],
)
@on_ordered_rows
def test_several_columns_combine(wrap):
    sex = np.arange(240) % 2
    strata = wrap({"batch": BATCHES, "sex": np.array(["f", "m"])[sex].tolist()})
    assert_same(
        gini_jel_test(X, Y, strata=strata),
        gini_jel_test(X, Y, strata=2 * BATCHES + sex),
    )
    sites = np.array(["a", "b", "c"])[BATCHES].tolist()
    groups = wrap({"donor_of_site": DONORS % 8, "site": sites})
    assert_same(gini_jel_test(X, Y, groups=groups), gini_jel_test(X, Y, groups=DONORS))


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"groups": DONORS[1:]}, "groups has 239 labels for 240 rows"),
        ({"strata": [BATCHES, BATCHES]}, "strata has 2 labels for 240 rows"),
        ({"groups": [None, *NAMES[1:]]}, "groups has 1 missing label"),
        (
            {"strata": pd.DataFrame({"a": BATCHES, "b": np.nan})},
            "strata .*'b'.* missing",
        ),
        ({"groups": np.zeros((240, 2, 2))}, "groups must hold one label"),
        ({"groups": ["all"] * 240}, "groups has a single group"),
        ({"strata": DONORS}, "No stratum of strata has two classes.* as groups"),
        ({"strata": X[:, 9]}, "strata looks continuous.* as covariates"),
        (
            {"strata": np.column_stack([BATCHES, X[:, 9].round(1)])},
            "Column 1 of strata",
        ),
        ({"strata": (40 * X[:, 9]).round()}, "strata looks continuous"),
    ],
)
def test_clear_errors(layout, message):
    for call in gini_jel_test, GiniJELSelector().fit:
        with pytest.raises(ValueError, match=message):
            call(X, Y, **layout)


def test_pairs_that_lost_a_partner_are_not_continuous():
    kept = np.arange(240) % 10 > 2
    y, pairs = np.arange(240)[kept] % 2, np.arange(240)[kept] // 2
    assert gini_jel_test(X[kept, 0], y, strata=pairs).n_samples == 144


@on_ordered_rows
def test_the_paper_and_the_interval_refuse_a_layout():
    with pytest.raises(ValueError, match="groups or strata has no confidence interval"):
        gini_jel_test(X, Y, strata=BATCHES).confidence_interval()
    with (
        pytest.warns(UserWarning, match="level"),
        pytest.raises(ValueError, match="neither"),
    ):
        gini_jel_test(X, Y, groups=DONORS, method="paper")


@pytest.mark.parametrize(
    ("rows", "layout", "message"),
    [
        (
            60,
            {"groups": DONORS},
            r"can reach alpha=0\.05: its p-value is at least 0\.1\.",
        ),
        (100, {"groups": DONORS // 2}, r"at least 0\.0625"),
        (240, {"strata": np.maximum(DONORS, 7)}, "160 of 240 rows lie in strata"),
        (240, {"groups": pd.Series(DONORS)[::-1]}, r"groups\.loc\[X\.index\]"),
        (240, {"strata": pd.DataFrame({"a": BATCHES, "b": 1})[::-1]}, r"strata\.loc\["),
    ],
)
@on_ordered_rows
def test_warnings(rows, layout, message):
    layout = {name: labels[:rows] for name, labels in layout.items()}
    with pytest.warns(UserWarning, match=message) as caught:
        GiniJELSelector().fit(pd.DataFrame(X[:rows]), Y[:rows], **layout)
    assert sum(each.category is not DependentRowsWarning for each in caught) == 1


@on_ordered_rows
def test_memory_is_keyed_on_the_layout_and_nothing_of_it_is_stored(tmp_path):
    selector = GiniJELSelector(memory=tmp_path, max_features=2, ranking="stepwise")
    for layout in 2 * [
        {},
        {"strata": BATCHES},
        {"groups": DONORS // 2},
        {"strata": DONORS // 2},
        {"groups": NAMES},
    ]:
        assert_array_equal(
            selector.fit(X, Y, **layout).pvalues_, gini_jel_test(X, Y, **layout).pvalue
        )
    assert b"donor_" not in pickle.dumps(selector)
    assert len(pickle.dumps(selector)) < len(pickle.dumps(selector.fit(X, Y))) + 50


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_and_sparse_input(backend):
    table, layout = X * (X > 1), {"groups": DONORS, "strata": BATCHES}
    with joblib.parallel_config(backend=backend):
        found = gini_jel_test(sparse.csr_array(table), Y, **layout, n_jobs=2)
    assert_same(found, gini_jel_test(table, Y, **layout))


@pytest.mark.parametrize("wrap", [np.array, sparse.csr_array])
@pytest.mark.parametrize("ranking", ["effect", "stepwise"])
def test_a_column_that_marks_only_a_batch_gains_nothing(ranking, wrap):
    rng, batch = np.random.default_rng(0), np.arange(600) % 2
    y = rng.random(600) < 0.1 + 0.8 * batch
    table = rng.poisson(np.column_stack([0.2 + 9 * batch, 0.5 + y, 0.5 + 0.7 * y]))
    selector = GiniJELSelector(1, max_features=2, ranking=ranking)
    assert selector.fit(wrap(table), y).get_support()[0]
    assert not selector.fit(wrap(table), y, strata=batch).get_support()[0]
    effects = gini_class_effects(wrap(table), y, strata=batch)["auc"].unstack()
    halves = [(table[b & y], table[b & ~y]) for b in (batch == 0, batch == 1)]
    wins = sum(stats.mannwhitneyu(*half).statistic for half in halves)
    expected = wins / sum(len(ones) * len(others) for ones, others in halves)
    assert effects[True].tolist() == pytest.approx(expected)
    image = plot_class_effects(wrap(table), y, strata=batch).images[0].get_array()
    assert sorted(image[:, 1]) == pytest.approx(sorted(effects[True]))

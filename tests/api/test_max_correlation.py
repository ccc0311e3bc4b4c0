"""`max_correlation`, against the correlations of pandas and SciPy."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats
from sklearn.base import clone

from sklearn_gini_jel import GiniJELSelector, GiniJELSelectorCV
from sklearn_gini_jel._selection import _ranks

RNG, ROW = np.random.default_rng(0), np.arange(200)
Y = ROW % 2
SOURCES = RNG.normal(size=(200, 4)) + np.outer(Y, [2, 1.2, 0.8, 0])
X = SOURCES.repeat(3, axis=1) * np.tile([1, -1, 1], 4) + 0.1 * RNG.normal(
    size=(200, 12)
)


def spearman(a, b):
    """Each column is ranked once, and then the shared rows are compared."""
    found = abs(a.rank().corr(b.rank()))
    return 0 if np.isnan(found) else found


def sources_kept(selector):
    return (selector.get_support(indices=True) // 3).tolist()


@pytest.mark.filterwarnings("ignore::sklearn_gini_jel.GiniJELWarning")
@pytest.mark.filterwarnings("ignore::RuntimeWarning:numpy")  # For a constant column.
@settings(max_examples=40)
@given(
    st.integers(0, 10_000),
    st.sampled_from([0, 0.3, 0.6, 0.9, 1]),
    st.sampled_from(["none", "random", "most", "in the middle"]),
    st.sampled_from([0.01, 1, 3]),
    st.sampled_from([np.asarray, sparse.csc_array]),
    st.sampled_from([(1, 0), (0.01, 0), (1e-6, 6)]),
)
def test_the_promise_holds_with_ties_and_gaps(seed, limit, gaps, step, container, rule):
    rng = np.random.default_rng(seed)
    table = SOURCES[:80].repeat(5, axis=1) + rng.random(20) * rng.normal(size=(80, 20))
    is_gap = {
        "none": False,
        "random": rng.random(table.shape) < 0.2,
        "most": rng.random(table.shape) < 0.75,
        "in the middle": np.abs(table - rng.normal(size=20)) < 0.7,
    }[gaps]
    table = np.where(is_gap, np.nan, (table / step).round())
    selector = GiniJELSelector(rule[0], min_features=rule[1], max_correlation=limit)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_ranks, "_TILE_COLUMNS", 6)
        summary = selector.fit(container(table), Y[:80]).summary()
    columns = pd.DataFrame(table).add_prefix("x")
    kept = summary.index[summary["selected"]]
    for a, b in combinations(kept, 2):
        if gaps == "none":
            assert spearman(columns[a], columns[b]) <= limit + 1e-9
    for name, original in summary["repeats"].dropna().items():
        assert original in kept
        assert spearman(columns[name], columns[original]) > limit - 1e-9
        assert 2 * len(columns[[name, original]].dropna()) > columns[name].count()
    passing = summary[(summary["pvalue"] <= rule[0]) & (summary["pvalue"] < 1)]
    assert (passing["selected"] ^ passing["repeats"].notna()).all()


def test_the_strongest_copy_stays_and_the_pvalues_do_not_change():
    plain = GiniJELSelector(1e-3).fit(X, Y)
    found = GiniJELSelector(1e-3, max_correlation=0.9).fit(X, Y)
    best = plain.gini_covariances_[:9].reshape(3, 3).argmax(axis=1) + np.arange(0, 9, 3)
    assert found.get_support(indices=True).tolist() == best.tolist()
    assert (found.pvalues_ == plain.pvalues_).all()
    assert "repeats" not in plain.summary()


@pytest.mark.parametrize("ranking", ["effect", "stepwise"])
def test_max_features_and_cross_validation_choose_among_the_rest(ranking):
    selector = GiniJELSelector(1, max_features=3, ranking=ranking, max_correlation=0.9)
    assert sources_kept(selector.fit(X, Y)) == [0, 1, 2]
    found = GiniJELSelectorCV(selector=selector.set_params(max_features=None))
    kept = sources_kept(found.fit(X, Y))
    assert len(kept) == len(set(kept)) > 1


@pytest.mark.parametrize("name", ["groups", "strata", "covariates", "time"])
@pytest.mark.parametrize("target_type", ["classes", "continuous"])
def test_every_layout(name, target_type):
    selector = GiniJELSelector(1, max_correlation=0.9, target_type=target_type)
    assert sources_kept(selector.fit(X, Y, **{name: ROW // 4})) == [0, 1, 2, 3]


def test_two_levels_count_as_a_number_and_a_given_column_can_be_repeated():
    text = np.where(X[:, 3] > 0, "a", "b")
    table = pd.DataFrame(X).add_prefix("x").assign(a=text, b=text, c=X[:, 3] > 0)
    selector = GiniJELSelector(1, max_correlation=0.9, non_numeric="test", given=["x0"])
    summary = selector.fit(table, Y).summary()
    assert summary.loc[["a", "b", "c"], "selected"].sum() == 1
    assert summary.loc[["x1", "x2"], "repeats"].tolist() == ["x0", "x0"]


@pytest.mark.parametrize(("margin", "n_kept"), [(-0.01, 1), (0.01, 2)])
def test_larger_categories_are_compared_by_tschuprows_t(margin, n_kept):
    rng = np.random.default_rng(0)
    first = rng.integers(4, size=200) + Y
    second = np.where(rng.random(200) < 0.8, first, rng.integers(6, size=200))
    table = pd.DataFrame({"a": first, "b": second}).astype("category")
    found = stats.contingency.association(pd.crosstab(first, second), "tschuprow")
    selector = GiniJELSelector(1, max_correlation=found + margin, non_numeric="test")
    assert selector.fit(table, Y).get_support().sum() == n_kept


@pytest.mark.parametrize("gaps", [0, 0.2, 0.5, 0.9])
@pytest.mark.parametrize("limit", [0.8, 1])
def test_exact_copies_go_and_real_columns_stay_at_any_share_of_gaps(gaps, limit):
    rng, y = np.random.default_rng(0), np.arange(500) % 2
    table = (y + rng.normal(size=500))[:, None] + 1.1 * rng.normal(size=(500, 60))
    table[rng.random(table.shape) < gaps] = np.nan
    selector = GiniJELSelector(1, max_correlation=limit)
    kept = selector.fit(np.c_[table, -table[:, :5]], y).get_support(indices=True)
    assert sorted(kept % 60) == list(range(60))


def test_shared_batch_offsets_make_no_repeat():
    batch = ROW // 20
    table = SOURCES[:, :2] + 20 * np.sin(batch)[:, np.newaxis]
    selector = GiniJELSelector(max_correlation=0.8)
    assert selector.fit(table, Y, strata=batch).get_support().all()


def test_a_change_is_answered_as_a_new_fit_would_or_refused():
    fitted = GiniJELSelector(1e-3, max_correlation=0.9).fit(X, Y)
    for change in {"alpha": 1e-12}, {"max_features": 1}, {"max_correlation": None}:
        expected = clone(fitted.set_params(**change)).fit(X, Y)
        pd.testing.assert_frame_equal(fitted.summary(), expected.summary())
    for change in {"alpha": 1}, {"max_correlation": 0.5}, {"min_features": 4}:
        fitted = GiniJELSelector(1e-3, max_correlation=0.9).fit(X, Y)
        with pytest.raises(ValueError, match="Call fit again"):
            fitted.set_params(**change).transform(X)


@pytest.mark.parametrize("limit", [-0.1, 1.5, "high", True, np.nan])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(ValueError, match="max_correlation"):
        GiniJELSelector(max_correlation=limit).fit(X, Y)


@pytest.mark.slow
def test_equal_flags_of_millions_of_rows_are_copies():
    rng = np.random.default_rng(0)
    flag = rng.random(3_000_000) < 0.3
    y = flag ^ (rng.random(len(flag)) < 0.4)
    selector = GiniJELSelector(max_correlation=1).fit(np.tile(flag[:, None], 5), y)
    assert selector.get_support().sum() == 1

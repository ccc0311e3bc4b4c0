"""`interactions=True`, against enumeration and on tables whose pairs are known."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.tree import DecisionTreeClassifier

from sklearn_gini_jel import GiniJELSelector, GiniJELSelectorCV, GiniJELWarning
from sklearn_gini_jel._selection import _ranks
from sklearn_gini_jel._selection.pairs import _partners

RNG = np.random.default_rng(0)
X = RNG.normal(size=(400, 30))
NUMBER = X[:, 0] * X[:, 1] + 0.5 * X[:, 2] + 0.2 * RNG.normal(size=400)
Y = NUMBER > 0
TARGETS = {
    "two classes": ("classes", Y),
    "a class too small to use": ("classes", np.where(np.arange(400) == 9, 2, Y)),
    "five classes": ("classes", np.digitize(NUMBER, [-1, -0.3, 0.3, 1])),
    "grades": ("ordinal", np.digitize(NUMBER, [-0.5, 0.5])),
    "numbers": ("continuous", NUMBER),
    "times": ("survival", np.c_[np.arange(400) % 4 > 0, np.exp(NUMBER)]),
}


def paired(alpha=1e-3, **options):
    return GiniJELSelector(alpha, interactions=True, **options)


@pytest.mark.filterwarnings("ignore:A class needs")
@pytest.mark.parametrize("gaps", [0, 0.15])
@pytest.mark.parametrize("name", TARGETS)
def test_a_pair_is_found_for_every_kind_of_target(name, gaps):
    target_type, y = TARGETS[name]
    table = np.where(np.random.default_rng(1).random(X.shape) < gaps, np.nan, X)
    found = paired(target_type=target_type).fit(table, y)
    assert found.get_support(indices=True).tolist() == [0, 1, 2]
    partners = found.summary()["partner"]
    assert (partners["x0"], partners["x1"]) == ("x1", "x0")
    assert pd.isna(partners["x2"])


def test_a_column_without_a_partner_pays_a_fifth_of_its_level():
    table = pd.DataFrame(X).add_prefix("x").assign(text=np.where(X[:, 2] > 1, "a", "b"))
    alone = GiniJELSelector(non_numeric="test").fit(table, Y)
    found = paired(non_numeric="test").fit(table, Y)
    expected = np.append(np.minimum(alone.pvalues_[:-1] / 0.8, 1), alone.pvalues_[-1])
    is_single = found.summary()["partner"][table.columns].isna().to_numpy()
    assert_allclose(found.pvalues_[is_single], expected[is_single])
    assert (found.pvalues_[~is_single] < expected[~is_single]).all()
    assert_array_equal(found.gini_covariances_, alone.gini_covariances_)
    assert "partner" not in alone.summary()


@pytest.mark.parametrize("seed", range(5))
def test_a_pair_is_no_more_significant_than_enumeration_says(seed):
    x = np.random.default_rng(seed).normal(size=(20, 2))
    products = (stats.rankdata(x, axis=0) - 10.5).prod(axis=1)
    y = np.isin(np.arange(20), np.argsort(-products)[[0, 1, 2, 3, 4, 7, 8, 10]])
    sums = products[list(combinations(range(20), 8))].sum(axis=1)
    exact = 2 * np.mean(sums >= products[y].sum())
    found = paired().fit(x, y)
    is_paired = found.summary()["partner"].sort_index().notna().to_numpy()
    assert is_paired.any()
    assert (found.pvalues_[is_paired] * 0.2 >= exact / 2).all()
    assert found.pvalues_.min() * 0.2 <= 0.03


def test_noise_does_not_pass_beside_a_partner_that_differs_in_spread():
    rng, y = np.random.default_rng(2), np.arange(300) < 30
    pvalues = []
    for _ in range(150):
        table = rng.normal(size=(300, 11))
        table[:, 0] *= np.where(y, 1, rng.random(300) < 0.05)
        pvalues.extend(paired().fit(table, y).pvalues_[1:])
    assert np.mean(np.less(pvalues, 0.05)) < 0.07


@pytest.mark.parametrize(
    "container", [sparse.csr_array, sparse.csc_matrix, pd.DataFrame]
)
def test_containers_tiles_and_threads_change_nothing(container, monkeypatch):
    table = np.where(np.abs(X) < 0.6, 0, X.round(1))
    expected = paired().fit(table, Y).summary()
    monkeypatch.setattr(_ranks, "_TILE_COLUMNS", 7)
    found = paired(n_jobs=2).fit(container(table), Y).summary()
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("ranking", ["effect", "stepwise"])
def test_both_rankings_and_min_effect_count_the_pair(ranking):
    found = paired(1, ranking=ranking, max_features=5).fit(X, Y)
    assert set(found.summary().index[:3]) == {"x0", "x1", "x2"}
    assert abs(found.ranking_[0] - found.ranking_[1]) == 1
    for change in {"max_features": 2}, {"min_effect": 0.05}:
        expected = clone(found.set_params(**change)).fit(X, Y)
        assert_array_equal(found.get_support(), expected.get_support())
    assert found.set_params(max_features=5).get_support(True).tolist() == [0, 1, 2]


def test_cross_validation_keeps_an_exclusive_or():
    selector = paired(1, ranking="stepwise")
    tree = DecisionTreeClassifier(random_state=0)
    found = GiniJELSelectorCV(tree, selector=selector, tolerance=0.02)
    found.fit(X, X[:, 4] * X[:, 7] > 0)
    assert found.get_support(indices=True).tolist() == [4, 7]


def test_memory_pickles_and_progress(tmp_path, capsys, monkeypatch):
    options = {"ranking": "stepwise", "max_features": 2, "max_correlation": 0.9}
    selector = paired(memory=tmp_path, verbose=True, **options)
    expected = selector.fit(X, Y).summary()
    assert "Pairs" in capsys.readouterr().err
    monkeypatch.delattr(_partners, "screen_pairs")
    for found in clone(selector).fit(X, Y), pickle.loads(pickle.dumps(selector)):
        pd.testing.assert_frame_equal(found.summary(), expected)
    assert not selector.set_params(interactions=False).fit(X, Y).get_support()[0]


@pytest.mark.parametrize("name", ["groups", "strata", "covariates", "time", "given"])
def test_rows_that_are_not_independent_are_refused(name):
    selector = paired(given=[5] if name == "given" else None)
    with pytest.raises(ValueError, match=f"cannot be used with {name}"):
        selector.fit(X, Y, **({} if name == "given" else {name: np.arange(400) % 9}))


def test_past_the_limit_columns_are_paired_with_the_strongest(monkeypatch):
    monkeypatch.setattr(_partners, "_FEWEST_LEADERS", 3)
    monkeypatch.setattr(_partners, "MOST_COLUMNS", 30)
    y = (X[:, 9] + 0.5) * X[:, 20] > 0
    expected = paired().fit(X, y)
    monkeypatch.setattr(_partners, "MOST_COLUMNS", 29)
    with pytest.warns(GiniJELWarning, match="only with the 14 that are strongest"):
        found = paired().fit(X, y)
    assert found.get_support(indices=True).tolist() == [9, 20]
    assert_allclose(found.pvalues_[[9, 20]], expected.pvalues_[[9, 20]])


def test_tables_with_nothing_to_pair():
    table = np.c_[X[:, 2], np.ones(400)]
    assert_array_equal(
        paired().fit(table, Y).pvalues_, GiniJELSelector().fit(table, Y).pvalues_
    )
    apart = np.where((np.arange(400) % 2 == 0)[:, None] == [0, 1], X[:, :2], np.nan)
    assert paired().fit(apart, Y).summary()["partner"].isna().all()
    with pytest.raises(ValueError, match="interactions"):
        GiniJELSelector(interactions="yes").fit(X, Y)


def test_a_column_that_only_shortens_follow_up_is_no_partner():
    rng = np.random.default_rng(3)
    table = rng.normal(size=(4_000, 2))
    life, end = np.exp(2 * table.T) * rng.exponential(size=(2, 4_000))
    y = np.c_[life <= end, np.minimum(life, end)]
    assert paired(target_type="survival").fit(table, y).get_support(True).tolist() == [
        0
    ]

"""Combinations of targets, columns and layouts in which false p-values can hide."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import on_ordered_rows
from numpy.testing import assert_allclose
from scipy import sparse, stats
from statsmodels.duration.survfunc import survdiff

from sklearn_gini_jel import GiniJELSelector, GiniJELWarning, gini_jel_test

A = np.arange
REPEATS = {
    "tens": A(1000) // 10,
    "a few": np.where(A(1000) < 200, A(1000) // 10, A(1000)),
}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def pvalues(X, y, **options):
    kind = "survival" if np.ndim(y) == 2 else "continuous"
    return gini_jel_test(X, y, target_type=kind, non_numeric="test", **options).pvalue


@pytest.mark.parametrize("groups", REPEATS.values(), ids=REPEATS)
@pytest.mark.parametrize("kind", ["mostly zero", "a rare grade", "rare events"])
def test_rare_columns_and_a_rare_target_in_groups(rng, kind, groups):
    is_rare, times = rng.random(1000) < 0.05, rng.exponential(size=1000)
    y = {
        "mostly zero": is_rare * times,
        "a rare grade": is_rare * 1.0,
        "rare events": np.c_[is_rare, times],
    }[kind]
    noise = pvalues(rng.random((1000, 1000)) < 0.02, y, groups=groups)
    assert np.mean(noise <= 0.05) < 0.07
    if kind != "rare events":  # Those must pass a second, cautious test.
        assert np.mean(noise <= 0.05) > 0.003
    assert stats.false_discovery_control(noise).min() > 0.05
    markers = rng.random((1000, 20)) < np.where(is_rare, 0.25, 0.01)[:, np.newaxis]
    assert np.median(pvalues(markers, y, groups=groups)) < 0.001


@pytest.mark.parametrize("size", [2, 10, 20])
@on_ordered_rows
def test_unequal_follow_up_in_small_strata(rng, size):
    x, strata, ours, theirs = A(4000) % 2, A(4000) // size, [], []
    for _ in range(5):
        life, end = rng.exponential(size=4000), rng.exponential(np.where(x, 0.7, 3))
        times, events = np.minimum(life, end), life < end
        ours.append(pvalues(x, np.c_[events, times], strata=strata))
        theirs.append(survdiff(times, events, x, strata=strata)[1])
    assert (np.divide(ours, theirs) > 0.2).all()


@pytest.mark.parametrize("size", [2, 3])
def test_households_at_each_of_their_visits(rng, size):
    rows = {"groups": A(600) // 10, "strata": np.c_[A(600) // (10 * size), A(600) % 10]}
    X, y = rng.normal(size=(600, 1500)), rng.normal(size=600)
    assert 0.025 < np.mean(pvalues(X, y, **rows) <= 0.05) < 0.07
    assert pvalues(X[:, 0] + 0.5 * y, y, **rows) < 1e-4


@pytest.mark.parametrize("weights", [[1, 1, 1], [1, -0.5, 2]])
def test_a_sum_of_skewed_covariates(rng, weights):
    Z = rng.lognormal(size=(8000, 3))
    latent = (Z @ weights)[:, np.newaxis] + rng.normal(size=(8000, 301))
    X, y = latent[:, 1:], latent[:, 0]
    assert np.mean(pvalues(X, y, covariates=Z) <= 0.05) < 0.09
    assert pvalues(X[:, 0] + 0.1 * (y - Z @ weights), y, covariates=Z) < 1e-4


@pytest.mark.slow
def test_rare_flags_and_a_rare_target_follow_a_sum_of_skewed_covariates(rng):
    rates = []
    for _ in range(8):
        Z = rng.lognormal(size=(2500, 3))
        latent = 0.5 * Z.sum(axis=1, keepdims=True) + rng.normal(size=(2500, 101))
        excesses = np.maximum(latent - np.quantile(latent, 0.97), 0)
        X, y = excesses[:, 1:] > 0, excesses[:, 0]
        rates.append(np.mean(pvalues(X, y, covariates=Z, groups=A(2500) // 5) <= 0.05))
    assert np.mean(rates) < 0.075


def test_covariates_of_few_donors_that_nearly_determine_the_target(rng):
    donors, Z = A(320) // 8, rng.lognormal(size=(40, 2))
    y = np.maximum(Z.sum(axis=1) + 0.1 * rng.normal(size=40) - 4, 0)[donors]
    with pytest.warns(GiniJELWarning, match="nearly determine the target"):
        pvalues(rng.normal(size=320), y, groups=donors, covariates=Z[donors])


@pytest.mark.parametrize("join", [np.hypot, np.multiply])
def test_columns_that_pass_beside_many_classes_that_covariates_decide_warn(rng, join):
    """The inner classes are narrow and hard to predict, but the outer ones are not."""
    Z = rng.normal(size=(2000, 2))
    latent = join(Z[:, :1], Z[:, 1:]) + 0.2 * rng.normal(size=(2000, 31))
    y = pd.qcut(latent[:, 0], 24, labels=False)
    with pytest.warns(GiniJELWarning, match="leave little of the target"):
        pvalues(latent[:, 1:] + latent[:, :1], y, covariates=Z)


@pytest.mark.filterwarnings("ignore:The covariates")
@pytest.mark.parametrize(("n_donors", "n_batches"), [(40, 1), (140, 4)])
@pytest.mark.slow
def test_a_rare_grade_of_donors_that_covariates_nearly_decide(rng, n_donors, n_batches):
    """Columns of one table share the model's misfit, so each table is judged."""
    donors, rates = A(3 * n_donors) // 3, []
    for _ in range(30):
        Z, batches = rng.lognormal(size=(n_donors, 2)), A(n_donors) % n_batches
        latent = 2 * Z.sum(axis=1, keepdims=True) + rng.normal(size=(n_donors, 101))
        y = np.digitize(latent[:, 0], np.quantile(latent[:, 0], [0.6, 0.9]))[donors]
        X = latent[donors, 1:] + 0.5 * rng.normal(size=(len(donors), 100))
        rows = {"groups": donors, "strata": batches[donors], "covariates": Z[donors]}
        rates.append(np.mean(pvalues(X, y, **rows) <= 0.05))
    assert np.mean(rates) < 0.06
    assert max(rates) < 0.25


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("fill", [1e12, -1e30])
def test_covariates_that_share_a_fill_value(rng, order, fill):
    Z = rng.normal(size=(1000, 2))
    latent = Z[:, 1:] + rng.normal(size=(1000, 401))
    Z[0] = fill
    found = pvalues(latent[:, 1:], latent[:, 0], covariates=Z[:, ::order])
    assert 0.02 < np.mean(found <= 0.05) < 0.09


def test_thin_levels_that_all_lack_a_rare_class(rng):
    x = np.r_[np.zeros(40, int), 1 + A(80) // 8]
    y = np.isin(A(120), [0, 1, 2, 3])
    found = gini_jel_test(pd.Categorical(x), y, non_numeric="test").pvalue
    assert found > stats.hypergeom.pmf(4, 120, 40, 4) / 2


@pytest.mark.parametrize("is_held", [False, True])
@on_ordered_rows
def test_groups_change_only_the_pvalues_of_a_scored_target(rng, is_held):
    groups = np.sqrt(A(400) * 4).astype(int)
    y = rng.normal(size=40)[groups] + (not is_held) * rng.normal(size=400)
    X = np.c_[y, y.round()] + rng.normal(size=(40, 2))[groups]
    plain, grouped = (
        gini_jel_test(X, y, target_type="continuous", groups=g) for g in (None, groups)
    )
    assert_allclose(grouped.gini_covariance, plain.gini_covariance)
    assert_allclose(grouped.trend, plain.trend)
    assert (grouped.pvalue > plain.pvalue).all()


@pytest.mark.parametrize("n_moved", [1, 600])
def test_a_target_that_its_groups_nearly_hold(rng, n_moved):
    groups = A(600) // 60
    y = rng.normal(size=10)[groups]
    X = np.c_[y + 0.05 * rng.normal(size=600), rng.normal(size=(10, 200))[groups]]
    moved = y + 1e-12 * rng.normal(size=600) * (A(600) < n_moved)
    before, after = (
        GiniJELSelector(target_type="continuous").fit(X, each, groups=groups)
        for each in (y, moved)
    )
    assert after.ranking_[0] == before.ranking_[0] == 1
    assert 0.9 < after.pvalues_[0] / before.pvalues_[0] < 1.6


def test_a_target_just_too_varied_to_be_nearly_held(rng):
    """A tenth of its variance is within the pairs, which rounds to either side."""
    for n_pairs in range(20, 32):
        y = np.r_[[0] * 8, [2] * 8, 0, 1, 0, 1, 2, 1, 2, 1, [1] * (2 * n_pairs - 24)]
        X = np.c_[y + rng.normal(0, 0.1, len(y)), A(len(y)) % 2]
        found = pvalues(X, y, groups=A(len(y)) // 2)
        assert found[0] < 0.05 < found[1] <= 1


@on_ordered_rows
def test_an_exact_test_of_pairs_is_the_same_from_the_selector():
    y, pairs = A(60) % 2, A(60) // 2
    x = np.where(pairs < 8, y, 0)[:, np.newaxis]
    exact = stats.PermutationMethod(np.inf)
    selector = GiniJELSelector(method=exact).fit(x, y, strata=pairs)
    assert selector.pvalues_ == pytest.approx([2 / 2**8])


@pytest.mark.parametrize("n_groups", [999, 1000])
@pytest.mark.parametrize("size", [None, 400, 396, 4])
@pytest.mark.parametrize("method", ["auto", stats.PermutationMethod(99)])
def test_sparse_columns_in_many_groups_equal_dense_ones(rng, n_groups, size, method):
    rows = A(4 * n_groups)
    X = sparse.random(len(rows), 12, 0.004, "csc", random_state=rng)
    X.data -= 0.3
    y = rng.normal(size=len(rows)) + 0.5 * (X @ np.ones(12) != 0)
    options = {"groups": rows // 4, "strata": size and rows // size, "method": method}
    found = pvalues(X, y, **options)
    assert_allclose(found, pvalues(X.toarray(), y, **options), rtol=5e-3)
    assert found.min() < 0.2


def test_memory_follows_the_entries_in_many_groups(rng):
    y, groups = rng.normal(size=20_000), A(20_000) // 2
    levels = pd.DataFrame({"a": pd.Categorical(rng.integers(400, size=20_000))})
    for X in sparse.random(20_000, 300, 0.001, "csc", random_state=rng), levels:
        pvalues(X, y, groups=groups)  # Compiling takes memory too.
        tracemalloc.start()
        pvalues(X, y, groups=groups)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 200e6


@pytest.mark.parametrize("size", [7, 8, 20])
def test_ranks_within_strata_beside_a_strong_covariate(rng, size):
    z, strata = rng.normal(size=2000), A(2000) // size
    noise, of_strata = rng.normal(size=(2, 2000, 201))
    table = 5 * z[:, np.newaxis] + noise + of_strata[strata]
    y, X = table[:, 0], table[:, 1:]
    X[:, 0] += 0.2 * noise[:, 0]
    found = pvalues(X, y, strata=strata, covariates=z)
    assert found[0] < 1e-4
    assert np.mean(found[1:] <= 0.05) < 0.1

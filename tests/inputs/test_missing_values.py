"""Missing values that would mislead: in the ranking, and where they follow a class."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import Y, assert_same, small_table
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from sklearn_gini_jel import (
    GiniJELSelector,
    gini_class_effects,
    gini_correlation,
    gini_jel_classif,
    gini_jel_test,
)
from sklearn_gini_jel._scan._gaps import _of_independent_rows

GAPS = np.random.default_rng(0).random((30, 4)) < 0.1 + 0.2 * Y[:, np.newaxis]
WHOLE = small_table() - [40, 0, 0, 1]
GAPPY, FILLED = np.where(GAPS, np.nan, WHOLE), np.where(GAPS, -99, WHOLE)
CONTAINERS = {
    "floats": GAPPY,
    "half floats": GAPPY.astype(np.float16),
    "with -inf": np.where(np.nanmin(GAPPY, axis=0) == GAPPY, -np.inf, GAPPY),
    "sparse": sparse.csr_array(GAPPY),
    "masked at the limit": np.ma.array((WHOLE + 40).astype(np.uint8), mask=GAPS),
    "huge": np.where(GAPS, None, WHOLE.astype(int).astype(object) + 10**30),
    "decimals": np.where(GAPS, None, np.frompyfunc(Decimal, 1, 1)(WHOLE)),
    "pandas": pd.DataFrame(GAPPY).astype("Int64"),
    "polars": pl.DataFrame(GAPPY).fill_nan(None).cast(pl.Int16),
    "arrow": pa.table(pd.DataFrame(GAPPY).astype("Int64").rename(columns=str)),
}


@pytest.mark.parametrize("method", ["auto", "saddlepoint"])
@pytest.mark.parametrize("name", CONTAINERS)
def test_lowest_equals_a_value_below_all_others(name, method):
    result = gini_jel_test(CONTAINERS[name], Y, nan_policy="lowest", method=method)
    expected = gini_jel_test(FILLED, Y, method=method)
    assert_same(result, expected)
    stored = pickle.loads(pickle.dumps(result))
    assert_allclose(stored.confidence_interval(), expected.confidence_interval())


def test_lowest_keeps_the_zeros_of_a_sparse_column_with_minus_infinity():
    table = sparse.csc_array(CONTAINERS["with -inf"])
    assert_same(gini_jel_test(table, Y, nan_policy="lowest"), gini_jel_test(FILLED, Y))


@pytest.mark.parametrize("layout", [{}, {"strata": np.arange(30) % 2}])
def test_every_function_takes_lowest(layout, tmp_path):
    options = {"alpha": 1, "max_features": 3, "ranking": "stepwise", "memory": tmp_path}
    omitting = GiniJELSelector(**options).fit(GAPPY, Y, **layout)
    ours = GiniJELSelector(nan_policy="lowest", **options).fit(GAPPY, Y, **layout)
    filled = GiniJELSelector(**options).fit(FILLED, Y, **layout)
    pd.testing.assert_frame_equal(ours.summary(), filled.summary())
    assert (ours.scores_ != omitting.scores_).any()
    assert_array_equal(ours.transform(GAPPY), GAPPY[:, ours.get_support()])
    pd.testing.assert_frame_equal(
        gini_class_effects(GAPPY, Y, nan_policy="lowest", **layout),
        gini_class_effects(FILLED, Y, **layout),
    )
    assert_array_equal(
        gini_jel_classif(GAPPY, Y, nan_policy="lowest"), gini_jel_classif(FILLED, Y)
    )


@pytest.mark.parametrize("name", ["floats", "sparse", "pandas", "decimals"])
def test_lowest_in_the_correlation_is_the_least_value(name):
    least = np.where(GAPS, np.nanmin(GAPPY, axis=0), WHOLE)
    found = gini_correlation(CONTAINERS[name], Y, nan_policy="lowest")
    assert_allclose(found, gini_correlation(least, Y))


def test_lowest_skips_a_missing_label_and_finds_an_empty_column_constant():
    result = gini_jel_test(GAPPY, [None, *Y[1:]], nan_policy="lowest")
    assert_same(result, gini_jel_test(FILLED[1:], Y[1:]))
    assert gini_jel_test([np.nan] * 30, Y, nan_policy="lowest").method == "constant"


def test_mostly_missing_noise_does_not_outrank_complete_signals():
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    X = rng.normal(size=(200, 310))
    X[:, :10] += y[:, np.newaxis]
    X[:, 10:][rng.random((200, 300)) < 0.93] = np.nan
    selector = GiniJELSelector(max_features=10).fit(X, y)
    assert selector.gini_covariances_.argmax() >= 10
    assert selector.get_support(indices=True).tolist() == list(range(10))


@pytest.mark.parametrize("wrap", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    ("n_classes", "n_absent", "n_left"),
    [(2, 1, 0), (2, 1, 2), (2, 1, 5), (5, 1, 0), (5, 4, 1), (60, 30, 0)],
)
def test_a_column_that_classes_lack_is_named(n_classes, n_absent, n_left, wrap):
    rng, y = np.random.default_rng(0), np.arange(180) % n_classes
    X = np.where(rng.random((180, 9)) < 0.1, np.nan, rng.normal(size=(180, 9)))
    X[np.flatnonzero(y < n_absent)[n_left:], 3::4] = np.nan
    for fit in GiniJELSelector().fit, gini_jel_classif:
        with pytest.warns(UserWarning, match="columns 3, 7 of X.*'lowest'") as caught:
            fit(wrap(X), y)
        assert len(caught) == 1
    found = GiniJELSelector(1e-4, nan_policy="lowest").fit(wrap(X), y)
    assert found.get_support(indices=True).tolist() == [3, 7]


def chances_of(missing, sizes):
    gaps = np.add.reduceat(missing.astype(int), sizes.cumsum() - sizes)
    return _of_independent_rows(gaps.T, sizes)


@given(st.lists(st.integers(3, 40), min_size=2, max_size=30), st.floats(0.05, 0.97))
def test_gaps_at_random_seldom_seem_telling(sizes, share):
    missing = np.random.default_rng(0).random((sum(sizes), 2_000)) < share
    assert (chances_of(missing, np.array(sizes)) <= 0.01).mean() <= 0.02


@pytest.mark.parametrize("n_left", [0, 1, 2])
def test_the_chance_of_gaps_is_a_close_bound_on_fishers(n_left):
    missing = (np.arange(70) < 30 - n_left) | (np.arange(70) > 64)
    exact = stats.fisher_exact([[n_left, 30 - n_left], [35, 5]], "less").pvalue
    found = chances_of(missing[:, np.newaxis], np.array([30, 40]))[0]
    assert 1 - 1e-9 <= found / (2 * exact) <= 1.01

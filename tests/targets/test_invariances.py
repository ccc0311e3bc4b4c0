"""What must not change a result, for every scored target and layout."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from sklearn_gini_jel import GiniJELSelector, gini_jel_test

N = 120
LAYOUTS = "plain", "strata", "pairs", "donors", "crossed", "series", "covariates", "all"
KINDS = "continuous", "survival"
every_design = pytest.mark.parametrize(
    ("kind", "layout"), [(kind, layout) for kind in KINDS for layout in LAYOUTS]
)


def design(kind, layout, seed=0):
    rng, rows = np.random.default_rng(seed), np.arange(N)
    y, event = rng.exponential(size=N).round(2), rng.random(N) < 0.7
    if layout in ("donors", "crossed"):
        y, event = y[rows // 4], event[rows // 4]
    X = rng.normal(size=(N, 6)) * (rng.random((N, 6)) < [1, 1, 0.5, 0.3, 0.1, 0.05])
    X[:, 0] = 0.3 * X[:, 0] + y
    options = {
        "strata": {"strata": rows % 3},
        "pairs": {"strata": rows // 2},
        "donors": {"groups": rows // 4},
        "crossed": {"groups": rows // 4, "strata": rows % 3},
        "series": {"groups": rows // 4},
        "covariates": {"covariates": rng.normal(size=N)},
        "all": {"groups": rows // 4, "strata": rows % 3, "covariates": rng.random(N)},
    }.get(layout, {})
    return X, np.c_[event, y] if kind == "survival" else y, options


def assert_alike(first, second, rtol=1e-4):
    for name in "pvalue", "gini_covariance", "trend", "n_samples":
        ours, theirs = getattr(first, name), getattr(second, name)
        np.testing.assert_allclose(ours, theirs, rtol, 1e-12, err_msg=name)


@every_design
@settings(max_examples=4, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10_000))
def test_row_order_monotone_maps_and_storage_do_not_matter(kind, layout, seed):
    X, y, options = design(kind, layout, seed)
    found = gini_jel_test(X, y, target_type=kind, **options)
    assert_alike(found, gini_jel_test(X**3, y**3, target_type=kind, **options))
    assert_alike(
        found, gini_jel_test(sparse.csc_array(X), y, target_type=kind, **options)
    )
    order = np.random.default_rng(seed).permutation(N)
    options = {name: each[order] for name, each in options.items()}
    assert_alike(found, gini_jel_test(X[order], y[order], target_type=kind, **options))


@pytest.mark.parametrize("layout", ["plain", "strata", "donors", "crossed"])
@pytest.mark.parametrize("kind", KINDS)
def test_omitting_gaps_is_dropping_their_rows(kind, layout):
    X, y, options = design(kind, layout)
    X[np.random.default_rng(1).random(X.shape) < 0.2] = np.nan
    found = gini_jel_test(X, y, target_type=kind, nan_policy="omit", **options)
    for column, x in enumerate(X.T):
        rows = ~np.isnan(x)
        own = {name: each[rows] for name, each in options.items()}
        alone = gini_jel_test(x[rows], y[rows], target_type=kind, **own)
        assert found.gini_covariance[column] == pytest.approx(alone.gini_covariance)
        assert found.pvalue[column] == pytest.approx(alone.pvalue, rel=0.1)


def test_reversing_a_number_turns_only_the_trend():
    X, y, _ = design("continuous", "plain")
    up, down = (gini_jel_test(X, each, target_type="continuous") for each in (y, -y))
    np.testing.assert_allclose(up.pvalue, down.pvalue, rtol=1e-6)
    np.testing.assert_allclose(up.trend, -down.trend)


@every_design
@pytest.mark.parametrize("ranking", ["effect", "stepwise"])
def test_the_selector_finds_the_signal_in_a_raw_table(kind, layout, ranking):
    X, y, options = design(kind, layout)
    X = pd.DataFrame(X, columns=list("abcdef")).assign(
        text=np.where(X[:, 0] > np.median(X[:, 0]), "long", "short"), flat=1.0
    )
    X.loc[::9, ["a", "text"]] = None
    selector = GiniJELSelector(
        target_type=kind, non_numeric="test", ranking=ranking, max_features=2
    )
    table = selector.set_params(min_effect=0.001).fit(X, y, **options).summary()
    assert table.index[0] in ("a", "text")
    assert table.trend["a"] > 0.4
    assert 0.1 < table.effect_share["a"] < 1.1
    assert table.pvalue["text"] < 0.05
    assert np.isnan(table.trend["text"])
    assert table.method["flat"] == "constant"
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(selector)).summary(), table)


@pytest.mark.parametrize("backend", ["threading", "loky"])
@pytest.mark.slow
def test_workers_do_not_matter(backend):
    X, y, options = design("survival", "all")
    X = np.tile(X, 100)
    with joblib.parallel_config(backend=backend):
        shared = gini_jel_test(X, y, target_type="survival", n_jobs=2, **options)
    assert_alike(shared, gini_jel_test(X, y, target_type="survival", **options), 1e-6)


def test_memory_tells_the_kinds_of_target_apart(tmp_path):
    X, y, _ = design("continuous", "plain")
    grades = np.minimum(y.astype(int), 2)
    flips = np.c_[np.arange(N) % 2, y], np.c_[1 - np.arange(N) % 2, y]
    targets = [
        ("classes", grades),
        ("ordinal", grades),
        *(("survival", f) for f in flips),
    ]
    for kind, target in targets * 2:
        fresh = GiniJELSelector(target_type=kind).fit(X, target)
        cached = GiniJELSelector(target_type=kind, memory=tmp_path).fit(X, target)
        pd.testing.assert_frame_equal(cached.summary(), fresh.summary())


def test_stepwise_gains_are_those_of_least_squares_on_normal_scores():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 4))
    X[:, 3] = X[:, 0] + 0.01 * X[:, 3]
    y = X[:, 0] + 0.7 * X[:, 1] ** 2 + 0.5 * rng.normal(size=3000)
    options = {"ranking": "stepwise", "max_features": 2, "target_type": "continuous"}
    selector = GiniJELSelector(**options).fit(X, y)
    chosen = selector.get_support(indices=True)
    assert 1 in chosen
    assert 2 not in chosen
    ranks = stats.rankdata(X[:, chosen], axis=0) / 3000
    terms, scores = (
        np.c_[np.ones(3000), ranks, ranks**2],
        stats.norm.ppf((stats.rankdata(y) - 0.5) / 3000),
    )
    explained = 1 - np.linalg.lstsq(terms, scores, rcond=None)[1][0] / (scores @ scores)
    assert selector.summary().gain.sum() == pytest.approx(explained, rel=0.03)

"""The saddlepoint test of independent rows, against its definition and exact laws."""

import subprocess
import sys
import tracemalloc
from functools import partial

import joblib
import naive_saddlepoint as naive
import numpy as np
import oracle
import pandas as pd
import polars as pl
import pytest
from helpers import WEIGHTINGS, Y, assert_same, lopsided_samples, samples, small_table
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse, stats
from scipy.special import gammaln, softmax

from sklearn_gini_jel import GiniJELSelector, gini_jel_classif, gini_jel_test
from sklearn_gini_jel._saddlepoint.scores import _cells
from sklearn_gini_jel._statistic._limit_law import limit_tail

saddlepoint = partial(gini_jel_test, method="saddlepoint", nan_policy="omit")
weightings = pytest.mark.parametrize("weighting", WEIGHTINGS)


def naive_statistic(x, y, weighting):
    scores, y, strata, _ = naive.samples_of(x, y, weighting)[0]
    return naive.discounted(naive.terms_of(scores, y, strata, weighting), y, strata)


@weightings
@pytest.mark.parametrize("sizes", [(40, 35), (90, 12), (30, 20, 9, 4), (5,) * 14])
def test_statistic_equals_its_definition(sizes, weighting):
    rng, y = np.random.default_rng(0), np.repeat(range(len(sizes)), sizes)
    X = rng.normal(rng.normal(0, 0.7, (len(sizes), 8))[y])
    X[:, :4] = np.argsort(np.argsort(X[:, :4], axis=0), axis=0) * 7 // len(y)
    found = saddlepoint(X, y, weighting=weighting).statistic
    expected = [naive_statistic(x, y, weighting) for x in X.T]
    assert np.count_nonzero(expected) > 4
    assert found[4:] == pytest.approx(expected[4:], rel=0.02)  # These are binned.
    assert found[:4] == pytest.approx(expected[:4], rel=0.003)  # Newton's tolerance.


@settings(max_examples=25)
@given(samples(most_class_size=4), st.sampled_from(WEIGHTINGS))
def test_few_relabellings_give_the_exact_pvalue(sample, weighting):
    x, y = (np.array(each)[np.array(sample[1]) < 2] for each in sample)
    scores, y, strata, _ = naive.samples_of(x, y, weighting)[0]
    expected = naive.exact_pvalue(
        naive.terms_of(scores, y, strata, weighting), y, strata
    )
    assert saddlepoint(x, y, weighting=weighting).pvalue == pytest.approx(expected)


@weightings
@pytest.mark.parametrize(
    "design",
    [
        ((25, 25), (25, 25)),
        ((940, 60), (900, 95, 5)),
        ((3, 3, 3), (1,) * 9),
        ((30, 12, 6), (42, 3, 2, 1)),
    ],
    ids=str,
)
def test_few_tables_give_the_exact_law_of_the_statistic(design, weighting):
    tables = list(oracle.all_tables(*design))
    logs = -gammaln(np.array(tables) + 1).sum(axis=(1, 2))
    chances = softmax(logs)
    pairs = [oracle.rows_of(np.transpose(table)) for table in tables]
    X = np.column_stack([x for _, x in pairs])
    statistics, pvalues = saddlepoint(X, pairs[0][0], weighting=weighting)
    reaching = statistics >= statistics[:, np.newaxis] * (1 - 1e-7)
    assert pvalues == pytest.approx(reaching @ chances, rel=1e-8, abs=0)


@weightings
@pytest.mark.parametrize("df", [1, 3, 21, 500])
@pytest.mark.parametrize("statistic", [1.0, 13.0])
def test_limit_law_equals_importance_sampling(statistic, df, weighting):
    rng, weights = np.random.default_rng(0), naive.EIGENVALUES[weighting]
    weights = weights / weights[0]
    far = (statistic**0.5 + (statistic + df) ** 0.5) ** 2 / df
    scales = np.vstack(
        [(1 - (1 - far**-0.5) * weights) ** -2, 1 + (far - 1) * np.eye(4)]
    )
    Q = rng.chisquare(df, (200_000, 4)) * scales[rng.integers(5, size=200_000)]
    odds = np.exp(Q / 2 @ (1 - 1 / scales.T) - df / 2 * np.log(scales).sum(axis=1))
    W = np.maximum((Q - df) @ weights, 0) ** 2 / (4 * Q @ weights**2)
    found = limit_tail(np.array([statistic]), np.array([df]), weighting, 4)[0]
    assert found / np.mean((statistic <= W) / odds.mean(axis=1)) == pytest.approx(
        1, 0.08
    )


@given(samples(most_class_size=30) | lopsided_samples(), st.sampled_from(WEIGHTINGS))
def test_only_the_column_and_the_classes_matter(sample, weighting):
    x, y = map(np.array, sample)
    test = partial(saddlepoint, weighting=weighting)
    expected = test(x, y)
    assert_same(test(-x[::-1], 9 - y[::-1], random_state=None), expected)
    together = test(np.column_stack([y, x, np.arange(len(x))]), y)
    assert (together.statistic[1], together.pvalue[1]) == tuple(expected)
    default = gini_jel_test(x, y, method="asymptotic")
    assert expected.gini_covariance == default.gini_covariance


@pytest.mark.parametrize(
    "wrap", [sparse.csr_array, np.ma.masked_invalid, pd.DataFrame, pl.DataFrame]
)
def test_containers_and_missing_values(wrap):
    X = np.column_stack([small_table() - [40, 2, 0, 0], np.ones(30), Y])
    X[:3, 0] = X[-4:, 1] = X[Y > 0, 5] = np.nan
    result = saddlepoint(wrap(X), Y)
    assert_same(result, saddlepoint(X, Y))
    assert result.method.tolist() == ["saddlepoint"] * 4 + ["constant", "too_few_rows"]
    assert_array_equal(
        result.n_samples, gini_jel_test(X, Y, nan_policy="omit").n_samples
    )
    for column, rows in (0, slice(3, None)), (1, Y < 2):
        assert result.pvalue[column] == pytest.approx(
            saddlepoint(X[rows, column], Y[rows]).pvalue
        )
    with pytest.warns(UserWarning, match="missing values of column 5 of X follow"):
        pvalues = gini_jel_classif(X, Y, method="saddlepoint")[1]
    assert_array_equal(pvalues, result.pvalue)
    assert np.isnan(saddlepoint(X, Y, nan_policy="propagate").pvalue[[0, 1, 5]]).all()


@weightings
@pytest.mark.parametrize("sizes", [(50, 50), (1_900, 100), (20,) * 6], ids=str)
def test_stronger_signals_get_ever_smaller_pvalues(sizes, weighting):
    y = np.repeat(range(len(sizes)), sizes)
    noise = np.random.default_rng(0).normal(size=(len(y), 1))
    X = noise + np.outer(y, [0.8, 1.3, 2, 50])
    selector = GiniJELSelector(1e-12, method="saddlepoint", weighting=weighting)
    assert selector.fit(X, y).get_support()[-1]  # With no warning of a bound.
    assert (np.diff(selector.pvalues_) < 0).all()
    assert selector.pvalues_[-1] > 0


@weightings
@pytest.mark.parametrize(
    ("sizes", "least"), [((60, 60), 0.04), ((190, 10), 0.035), ((5,) * 300, 0.03)]
)
def test_five_percent_level(sizes, least, weighting):
    rng, y = np.random.default_rng(0), np.repeat(range(len(sizes)), sizes)
    X = rng.normal(size=(len(y), 2_000_000 // len(y)))
    assert least < np.mean(saddlepoint(X, y, weighting=weighting).pvalue <= 0.05) < 0.06


def test_binary_columns_are_close_to_fisher():
    y, x = np.repeat([0, 1], 20_000), np.arange(40_000) % 2
    x[:1_400] = 1
    fisher = stats.fisher_exact(oracle.table_of(x, y)).pvalue
    assert fisher < 1e-11
    assert saddlepoint(x, y).pvalue / fisher == pytest.approx(1, abs=0.15)


def test_sparse_is_never_densified():
    X, y = sparse.random(200_000, 200, 0.002, "csc", random_state=0), np.arange(200_000)
    saddlepoint(X[:, :1], y % 3)
    tracemalloc.start()
    saddlepoint(X, y % 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000 * 200 / 2


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_memory_and_progress(backend, tmp_path, capsys):
    X = np.tile(small_table(), 100)
    selector = GiniJELSelector(memory=tmp_path, n_jobs=2, verbose=True)
    with joblib.parallel_config(backend=backend):
        selector.set_params(method="saddlepoint").fit(X, Y)
    assert "400/400" in capsys.readouterr().err
    assert_array_equal(selector.pvalues_, saddlepoint(X, Y).pvalue)
    assert_array_equal(selector.fit(X, Y).pvalues_, saddlepoint(X, Y).pvalue)
    assert not capsys.readouterr().err


def test_a_long_block_can_be_interrupted(monkeypatch):
    polls = []
    monkeypatch.setattr(_cells, "raise_if_cancelled", lambda: polls.append(1))
    saddlepoint(np.tile(small_table(), 5_000), Y)
    assert len(polls) > 4


def test_the_default_compiles_none_of_it():
    code = """
from sklearn_gini_jel import gini_jel_test
from sklearn_gini_jel._saddlepoint.arrays import _sample
gini_jel_test(range(8), [0, 1] * 4)
print(len(_sample._fill.cached.signatures))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "0\n"

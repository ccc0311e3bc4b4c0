"""Threads, clusters, caches, memory and interruption. Speed is in the benchmarks."""

import os
import pickle
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import lru_cache, partial

import joblib
import numpy as np
import pytest
from dask.distributed import Client, LocalCluster
from helpers import Y, assert_same, small_table
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.stats import PermutationMethod
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import GiniJELSelector, gini_jel_test
from sklearn_gini_jel._inputs._columns import read_columns
from sklearn_gini_jel._null import _permutation
from sklearn_gini_jel._null._monte_carlo import _sampler
from sklearn_gini_jel._null._permutation import forget_curves
from sklearn_gini_jel._scan._parallel import map_blocks
from sklearn_gini_jel._scan._whole_table import Scan


def counts():
    y = np.arange(120) % 3
    rates = 1 + np.outer(y, np.linspace(0, 0.5, 60) ** 2)
    return np.random.default_rng(0).poisson(rates), y


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_give_identical_results(backend):
    X, y = counts()
    expected = gini_jel_test(X, y)
    forget_curves()
    with joblib.parallel_config(backend=backend):
        result = gini_jel_test(X, y, n_jobs=2)
    assert_array_equal(result.pvalue, expected.pvalue)
    assert_array_equal(result.statistic, expected.statistic)


def test_processes_read_a_reversed_and_edited_mapped_array(tmp_path):
    X, y = np.random.default_rng(0).normal(size=(1_000, 8)), np.arange(1_000) % 2
    X.tofile(tmp_path / "X")
    mapped = np.memmap(tmp_path / "X", float, "c", shape=X.shape)[:, ::-1]
    mapped[y == 1] += 0.2
    with joblib.parallel_config(backend="loky"):
        assert_same(
            gini_jel_test(mapped, y, n_jobs=2),
            gini_jel_test(mapped.copy(), y, n_jobs=1),
        )


def test_a_small_cache_under_threads_changes_nothing(monkeypatch):
    X, y = counts()
    expected, small = gini_jel_test(X, y), lru_cache(2)(_permutation._shelf.__wrapped__)
    monkeypatch.setattr(_permutation, "_shelf", small)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(lambda n: gini_jel_test(X, y, n_jobs=n), [1, 1, 2, 1]):
            assert_same(result, expected)
    assert small.cache_info().misses > 2


def test_lightly_tied_columns_share_their_nulls():
    forget_curves()
    y = np.arange(68) % 2
    gini_jel_test(np.random.default_rng(0).normal(size=(68, 500)).round(2), y)
    assert _permutation._shelf.cache_info().currsize == 1


@pytest.mark.slow
def test_dask_workers_get_only_their_own_columns():
    X, y = np.random.default_rng(0).normal(size=(2_000, 200)), np.arange(2_000) % 3

    def describe(block):
        root = block.values if block.values.base is None else block.values.base
        return os.getpid(), block.values.shape[1], memoryview(root).nbytes

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            selector = GiniJELSelector().fit(X, y)
            sparse_result = gini_jel_test(sparse.csr_array(X), y)
            paired = gini_jel_test(X, y, groups=np.arange(2_000) // 2)
            n_tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
            seen = [found for _, found in map_blocks(describe, read_columns(X, "X"), 3)]
        workers = set(client.run(os.getpid).values())
    assert_array_equal(selector.pvalues_, gini_jel_test(X, y).pvalue)
    assert selector.pvalues_ == pytest.approx(sparse_result.pvalue)
    assert_same(paired, gini_jel_test(X, y, groups=np.arange(2_000) // 2))
    assert sum(n_tasks.values()) > 16
    pids, widths, sizes = zip(*seen, strict=True)
    assert set(pids) <= workers - {os.getpid()}
    assert sum(widths) == 200
    assert max(sizes) < X.nbytes / 8


def test_a_sparse_block_carries_only_its_own_entries():
    X = sparse.random(1_000, 1_000, 0.3, format="csc", random_state=0)
    sizes = [len(pickle.dumps(block)) for block in read_columns(X, "X").blocks()]
    assert len(sizes) > 8
    assert sum(sizes) < 1.1 * len(pickle.dumps(X))


@pytest.mark.parametrize("order", "CF")
def test_mapped_array_is_not_copied(tmp_path, order):
    shape, y = (5_000, 2_000), np.arange(5_000) % 2
    np.random.default_rng(0).standard_normal(shape, np.float32).tofile(tmp_path / "X")
    X = np.memmap(tmp_path / "X", np.float32, "r", shape=shape, order=order)
    GiniJELSelector().fit(X[:, :2], y)
    tracemalloc.start()
    GiniJELSelector(memory=tmp_path / "cache").fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 5


@pytest.fixture
def scorings(monkeypatch):
    calls, score_all = [], Scan._score_all
    monkeypatch.setattr(
        Scan, "_score_all", lambda scan: calls.append(1) or score_all(scan)
    )
    return calls


def test_grid_over_alpha_scores_each_fold_once(tmp_path, scorings):
    selector = GiniJELSelector(min_features=1, memory=str(tmp_path))
    pipeline = make_pipeline(selector, LinearDiscriminantAnalysis())
    grid = {"ginijelselector__alpha": np.geomspace(1e-6, 1, 20)}
    GridSearchCV(pipeline, grid, cv=3, refit=False).fit(small_table(), Y)
    assert len(scorings) == 3


def test_memory_is_keyed_by_data_method_and_seed(tmp_path, scorings):
    X = small_table()
    make = partial(GiniJELSelector, memory=joblib.Memory(tmp_path, verbose=0))
    first = make().fit(X, Y)
    again = make(0.5, correction="holm", max_features=1, n_jobs=2).fit(X.copy(), Y)
    assert len(scorings) == 1
    assert_array_equal(again.pvalues_, first.pvalues_)
    changes = [
        ({}, X[:, ::-1], Y),
        ({}, X, Y[::-1]),
        ({}, np.ma.masked_equal(X, 3), Y),
        ({}, np.ma.masked_equal(X, 2), Y),
        ({"random_state": 1}, X, Y),
        ({"weighting": "tails"}, X, Y),
        ({"method": "asymptotic"}, X, Y),
        ({"method": PermutationMethod(99)}, X, Y),
        ({"method": PermutationMethod(199)}, X, Y),
    ]
    for count, (options, table, y) in enumerate(changes, start=2):
        make(**options).fit(table, y)
        assert len(scorings) == count


def test_progress_bar(capsys):
    GiniJELSelector().fit(small_table(), Y)
    assert capsys.readouterr() == ("", "")
    GiniJELSelector(verbose=True).fit(small_table(), Y)
    assert "4/4" in capsys.readouterr().err


def test_interrupt_leaves_the_cache_usable(monkeypatch):
    X = np.random.default_rng(0).normal(size=(len(Y), 20))
    walk, calls = _sampler._score_draws, []
    expected = gini_jel_test(X, Y)
    forget_curves()

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return walk(*arguments)

    monkeypatch.setattr(_sampler, "_score_draws", interrupted)
    with pytest.raises(KeyboardInterrupt):
        gini_jel_test(X, Y)
    assert_same(gini_jel_test(X, Y), expected)


def test_a_failed_call_stops_its_other_threads():
    started, stopped = threading.Event(), threading.Event()

    def work(block):
        if block.positions[0] == 0:
            started.wait(60)
            raise RuntimeError
        started.set()
        try:
            sampler = _sampler.Sampler(_sampler.Design.canonical([5, 5], [5, 5]), 0)
            for _ in range(100_000):
                sampler.statistics(sampler.new_seeds(1_000))
        except CancelledError:
            stopped.set()

    with pytest.raises(RuntimeError):
        list(map_blocks(work, read_columns(np.eye(2_000, 2), "X"), 2, n_jobs=2))
    assert stopped.wait(60)


FORKING = """
import multiprocessing, threading, warnings
import numpy as np
from sklearn_gini_jel import gini_jel_test
from sklearn_gini_jel._inputs._columns import read_columns
from sklearn_gini_jel._null._monte_carlo import _sampler
from sklearn_gini_jel._scan._parallel import map_blocks

y = np.arange(40) % 2
x = np.arange(40) + 5.5 * y  # A strong column would need no simulation.

def pvalue():
    _sampler._score_draws = walk
    return gini_jel_test(x, y).pvalue

def two_threads_meet():
    warnings.simplefilter("error")
    barrier = threading.Barrier(2, timeout=60)
    columns = read_columns(np.eye(2_000, 2), "X")
    return len(list(map_blocks(lambda block: barrier.wait(), columns, 2, n_jobs=2)))

def stalled(*arguments):
    simulating.set()
    forked.wait()
    return walk(*arguments)

simulating, forked = threading.Event(), threading.Event()
walk, _sampler._score_draws = _sampler._score_draws, stalled
threading.Thread(target=gini_jel_test, args=(x, y)).start()
assert simulating.wait(120)
with multiprocessing.get_context("fork").Pool(1) as pool:
    forked.set()
    print(pool.apply_async(pvalue).get(120) == pvalue(), pool.apply(two_threads_meet))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="It needs fork.")
@pytest.mark.slow
def test_a_pool_worker_forked_during_a_simulation_works_with_two_threads():
    assert (
        subprocess.check_output([sys.executable, "-c", FORKING], text=True)
        == "True 2\n"
    )


@pytest.mark.slow
def test_works_with_no_writable_cache_and_no_optional_package():
    code = """
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "dask"]))
from numba.core import caching
def refuse(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
from sklearn_gini_jel import gini_jel_test, plot
from sklearn_gini_jel._tabulate import _tables
assert isinstance(_tables.tabulate_one.cached._cache, caching.NullCache)
x = [1] * 5 + [2] * 5
print(gini_jel_test(x, x, method="asymptotic").statistic)
assert "polars" not in sys.modules
plot.plot_feature([1, 2, 3, 4], [0, 0, 1, 1])
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stdout.startswith("3.6464"), run.stderr
    assert "ImportError: Plotting needs matplotlib" in run.stderr

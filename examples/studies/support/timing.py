"""Clocks, memory and made-up data for the speed studies."""

import os
import platform
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any

import numpy as np
from sklearn.datasets import load_iris
from sklearn.feature_selection import mutual_info_classif
from threadpoolctl import threadpool_limits

from examples.studies.support.common import WEIGHTINGS, labels_of
from sklearn_gini_jel import GiniJELSelector, gini_class_effects
from sklearn_gini_jel._null._atlas import _grid, _point
from sklearn_gini_jel._null._permutation import forget_curves
from sklearn_gini_jel._statistic import _limit_law

Data = tuple[np.ndarray, np.ndarray]


@contextmanager
def bench() -> Iterator[None]:
    """One thread, with the compiled code loaded."""
    print(f"{platform.machine()}, {os.cpu_count()} cores, NumPy {np.__version__}")
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The peers warn of clipped p-values.
        for weighting, method in product(WEIGHTINGS, ["auto", "saddlepoint"]):
            for sizes in (
                [50, 50],
                [400, 10],
                [9] * 30,
                [5] * 40,
            ):  # Each has kernels of its own.
                y = labels_of(sizes)
                X = np.column_stack(
                    [
                        y % 2,
                        np.arange(len(y)) % 15 + 5 * y,
                        y.cumsum(),
                        y + np.arange(len(y)) % 7 * 9,
                    ]
                )
                options = {"weighting": weighting, "method": method}
                fit(X, y, max_features=2, ranking="stepwise", **options)
        X, y = load_iris(return_X_y=True)
        for weighting in WEIGHTINGS:
            fit(X, y, weighting=weighting)
        fit(X, y, strata=np.arange(len(y)) % 2)
        fit(X, y, groups=np.arange(len(y)) // 2)
        fit(X, y, covariates=np.arange(len(y)) % 11)
        gini_class_effects(X, y)
        yield


def continuous(n_rows: int, n_columns: int, n_classes: int) -> Data:
    """Normal noise; in 5% of the columns one class is shifted by 0.2 to 1.2."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, n_columns))
    y = rng.permutation(np.arange(n_rows) % n_classes)
    X[y == 0, ::20] += rng.uniform(0.2, 1.2, len(X[0, ::20]))
    return X, y


def seconds(function: Callable[[], object], repeats: int = 1) -> float:
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def forget_nulls() -> None:
    forget_curves()
    for module in _limit_law, _grid, _point:
        for value in vars(module).values():
            getattr(value, "cache_clear", lambda: None)()


def fit(X: Any, y: np.ndarray, **options: Any) -> None:
    names = {"groups", "strata", "covariates", "time"} & options.keys()
    of_rows = {name: options.pop(name) for name in names}
    GiniJELSelector(**options).fit(X, y, **of_rows)


def first_fit(X: Any, y: np.ndarray, **options: Any) -> float:
    forget_nulls()
    return cached_fit(X, y, 1, **options)


def cached_fit(X: Any, y: np.ndarray, repeats: int = 3, **options: Any) -> float:
    return seconds(lambda: fit(X, y, **options), repeats)


def scaled_seconds(peer: Callable[..., object], X: np.ndarray, y: np.ndarray) -> float:
    """Time a peer that loops over columns on some of them, and scale that up."""
    n_columns = np.clip(200_000 // (len(X) + 150 * len(np.unique(y))), 2, 100)
    some = X[:, :: max(X.shape[1] // n_columns, 1)]
    return seconds(lambda: peer(some, y)) * X.shape[1] / some.shape[1]


def mutual_information_seconds(X: np.ndarray, y: np.ndarray) -> float:
    return scaled_seconds(mutual_info_classif, X, y)


def peak_megabytes(X: Any, y: np.ndarray, **options: Any) -> float:
    """The most that a fit allocates at once; mapped pages do not count."""
    tracemalloc.start()
    fit(X, y, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def figure(value: float) -> str:
    """Two significant digits."""
    return f"{float(f'{value:.2g}'):g}"

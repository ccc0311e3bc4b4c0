"""Time `GiniJELSelector.fit` beside its peers, and measure its memory.

Any .npz files given, each with arrays X and y, are timed too. The full run writes a
temporary file of 4 GB.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from _common import by_class, load_npz, parser, print_table
from scipy import sparse, stats
from sklearn.datasets import load_iris
from sklearn.feature_selection import f_classif, mutual_info_classif
from threadpoolctl import threadpool_limits

from sklearn_gini_jel import GiniJELSelector
from sklearn_gini_jel._null._limit import _log_tails
from sklearn_gini_jel._null._permutation import CACHE

Data = tuple[np.ndarray, np.ndarray]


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


def cached_fit(X: np.ndarray, y: np.ndarray) -> float:
    return seconds(lambda: GiniJELSelector().fit(X, y), repeats=4)


def uncached_fit(X: np.ndarray, y: np.ndarray, n_jobs: int = 1) -> float:
    CACHE.clear()
    _log_tails.cache_clear()
    return seconds(lambda: GiniJELSelector(n_jobs=n_jobs).fit(X, y))


def peak_megabytes(X: np.ndarray, y: np.ndarray) -> float:
    """The most that a fit allocates at once; mapped pages do not count."""
    tracemalloc.start()
    GiniJELSelector().fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def ratio(ours: float, theirs: float) -> str:
    return f"{float(f'{ours / theirs:.2g}'):g}"


def peer_row(name: str, X: np.ndarray, y: np.ndarray, stride: int) -> list[str]:
    """The two peers that loop over columns get every `stride`th, and are scaled."""
    uncached, cached = uncached_fit(X, y), cached_fit(X, y)
    if np.isnan(X).any():
        X = np.where(np.isnan(X), np.nanmean(X, axis=0), X)
    some = X[:, ::stride]
    scale = X.shape[1] / some.shape[1]
    varied = [column for column in some.T if column.min() < column.max()]
    peers = [
        seconds(lambda: np.argsort(X, axis=0), 3),
        seconds(lambda: f_classif(X, y), 3),
        seconds(lambda: stats.kruskal(*by_class(X, y), axis=0), 3),
        scale * seconds(lambda: [stats.anderson_ksamp(by_class(x, y)) for x in varied]),
        scale * seconds(lambda: mutual_info_classif(some, y, random_state=0)),
    ]
    cells = [f"{ratio(cached, peer)} / {ratio(uncached, peer)}" for peer in peers]
    return [name, f"{cached:.3g} / {uncached:.3g}", *cells]


def peer_rows(shrink: int, files: list[Path]) -> Iterator[list[str]]:
    for n, p, k in (100, 20_000 // shrink, 2), (10_000 // shrink, 1_000 // shrink, 3):
        yield peer_row(f"{n:,} x {p:,}, {k} classes", *continuous(n, p, k), 5)
    n = 1_000_000 // shrink**2
    yield peer_row(f"{n:,} x 20, 5 classes", *continuous(n, 20, 5), 10)

    X, y = continuous(200_000 // shrink, 20, 2)
    y[:6] = 2
    yield peer_row(f"{len(X):,} x 20, rounded, a class of 6", X.round(1), y, 5)
    X, y = continuous(200, 2_000 // shrink, 2)
    X[np.random.default_rng(1).random(X.shape) < 0.1] = np.nan
    yield peer_row(f"200 x {X.shape[1]:,}, 10% missing", X, y, 1)
    for path in files:
        X, y = load_npz(path)
        yield peer_row(f"{path.stem}, {len(X):,} x {X.shape[1]:,}", X, y, 1)


def random_sparse(n_rows: int, n_columns: int, density: float) -> Data:
    rng = np.random.default_rng(0)
    X = sparse.random(n_rows, n_columns, density, format="csc", random_state=rng)
    return X, np.arange(n_rows) % 2


def scaling_rows(shrink: int) -> Iterator[list[str]]:
    n, p = 100_000 // shrink, 20_000 // shrink
    changes = {
        f"2 to {n // 100:,} classes, {n:,} x 20": (
            continuous, (n, 20, 2), (n, 20, n // 100)
        ),
        f"{n // 10:,} to {n:,} rows, 20 columns": (
            continuous, (n // 10, 20, 3), (n, 20, 3)
        ),
        f"{n:,} to {10 * n:,} rows, 20 columns": (
            continuous, (n, 20, 3), (10 * n, 20, 3)
        ),
        f"{p // 10:,} to {p:,} columns, 1,000 rows": (
            continuous, (1_000, p // 10, 3), (1_000, p, 3)
        ),
        f"Sparse {n:,} x {p:,}, density 0.1% to 1%": (
            random_sparse, (n, p, 0.001), (n, p, 0.01)
        ),
        f"Sparse, {n:,} to {10 * n:,} rows, the same entries": (
            random_sparse, (n, p, 0.01), (10 * n, p, 0.001)
        ),
    }  # fmt: skip
    for name, (make, *arguments) in changes.items():
        data = (make(*each) for each in arguments)
        measured = [(cached_fit(X, y), peak_megabytes(X, y)) for X, y in data]
        pairs = zip(*measured, strict=True)
        yield [name, *(f"{a:.3g} to {b:.3g} ({b / a:.1f} x)" for a, b in pairs)]


def mapped_rows(shrink: int) -> Iterator[list[str]]:
    shape, rng = (100_000 // shrink, 10_000 // shrink), np.random.default_rng(0)
    y = np.arange(shape[0]) % 3
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "X.f32")
        with path.open("wb") as file:
            for _ in range(shape[1]):
                rng.standard_normal(shape[0], np.float32).tofile(file)
        for order in "CF":
            X = np.memmap(path, np.float32, "r", shape=shape, order=order)
            name = f"{shape[0]:,} x {shape[1]:,} float32, order {order}"
            yield [name, f"{uncached_fit(X, y):.3g}", f"{peak_megabytes(X, y):.3g}"]
            del X


def thread_rows(shrink: int) -> Iterator[list[str]]:
    tall, y = continuous(100_000 // shrink, 1_000 // shrink, 3)
    rng, labels = np.random.default_rng(0), np.arange(400) % 8
    counts = rng.poisson(0.2 + 0.05 * labels[:, np.newaxis], (400, 300 // shrink))
    for name, data in ("continuous", (tall, y)), ("counts", (counts, labels)):
        # Taking turns keeps a drift in the machine's speed out of the ratio.
        one, two = np.min(
            [[uncached_fit(*data, n) for n in (1, 2)] for _ in range(3)], 0
        )
        size = "{:,} x {:,}".format(*data[0].shape)
        yield [f"{size}, {name}", f"{one:.3g}", f"{two:.3g}", f"{one / two:.2f}"]


def start_up_rows(quick: bool) -> Iterator[list[str]]:
    peer = "from sklearn import datasets, feature_selection as f; data = datasets.load_iris(return_X_y=True)"  # noqa: E501
    ours = peer + "; import sklearn_gini_jel as g; g.GiniJELSelector().fit(*data)"

    def process(code: str, **variables: str) -> float:
        command, env = [sys.executable, "-c", code], os.environ | variables
        return seconds(lambda: subprocess.run(command, check=True, env=env))

    iris = load_iris(return_X_y=True)
    yield ["Null cached", f"{cached_fit(*iris):.3g}"]
    yield ["No null cached", f"{min(uncached_fit(*iris) for _ in range(3)):.3g}"]
    if not quick:
        with tempfile.TemporaryDirectory() as empty:
            run = partial(process, NUMBA_CACHE_DIR=empty)
            first = run(ours)
            base, later = np.min([[run(peer), run(ours)] for _ in range(5)], axis=0)
        yield [
            "The whole first process ever, with imports and compiling",
            f"{first:.3g}",
        ]
        yield ["A later process, beyond importing scikit-learn", f"{later - base:.3g}"]


def main(arguments: list[str] | None = None) -> None:
    command = parser(__doc__)
    command.add_argument("files", nargs="*", type=Path, help=".npz files with X and y")
    options = command.parse_args(arguments)
    shrink = 50 if options.quick else 1
    print(f"{platform.machine()}, {os.cpu_count()} cores, NumPy {np.__version__}")

    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The peers warn of clipped p-values.
        for X, y in load_iris(return_X_y=True), (np.eye(9), np.arange(9) % 2):
            GiniJELSelector().fit(X, y)  # Loads the compiled code.
        peers = ["argsort", "f_classif", "kruskal", "anderson_ksamp", "mutual_info"]
        print_table(
            "Our time over each peer's: null cached / no null cached",
            ["Data", "Seconds", *peers],
            peer_rows(shrink, options.files),
        )
        print_table("Scaling", ["Change", "Seconds", "Peak MB"], scaling_rows(shrink))
        print_table("Mapped file", ["Data", "Seconds", "Peak MB"], mapped_rows(shrink))
        header = ["Data", "n_jobs=1, s", "n_jobs=2, s", "Speed-up"]
        print_table("Threads", header, thread_rows(shrink))
        print_table(
            "One fit on iris", ["Case", "Seconds"], start_up_rows(options.quick)
        )


if __name__ == "__main__":
    main()

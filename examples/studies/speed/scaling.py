"""Measure how time and memory grow, and the cost of threads and start-up.

The full run writes a temporary file of 4 GB. The exit status is 1 if a fit on that
file allocates over 100 MB. The times are only reported.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.datasets import load_iris

from examples.studies.support.bounds import holds
from examples.studies.support.common import parser, print_table
from examples.studies.support.timing import (
    Data,
    bench,
    cached_fit,
    continuous,
    figure,
    first_fit,
    mutual_information_seconds,
    peak_megabytes,
    seconds,
)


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
        data, cells = [make(*each) for each in arguments], []
        for method, measure in product(
            ["auto", "saddlepoint"], [cached_fit, peak_megabytes]
        ):
            a, b = (measure(X, y, method=method) for X, y in data)
            cells.append(f"{figure(a)} to {figure(b)} ({b / a:.1f} x)")
        yield [name, *cells]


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
            yield [name, f"{first_fit(X, y):.3g}", f"{peak_megabytes(X, y):.3g}"]
            del X


def stepwise_rows(shrink: int) -> Iterator[list[str]]:
    """Every column is significant."""
    rng, y = np.random.default_rng(0), np.arange(100_000 // shrink) % 3
    X = rng.standard_normal((2_000 // shrink, len(y)), np.float32).T
    X[y == 0] += 0.5
    options = {"ranking": "stepwise", "max_features": 20}
    added = cached_fit(X, y, 1, **options) - cached_fit(X, y, 1)
    found = (
        added,
        added / mutual_information_seconds(X, y),
        peak_megabytes(X, y, **options),
    )
    yield [f"{len(X):,} x {X.shape[1]:,}", *map(figure, found)]


def thread_rows(shrink: int) -> Iterator[list[str]]:
    tall, y = continuous(100_000 // shrink, 1_000 // shrink, 3)
    rng, labels = np.random.default_rng(0), np.arange(400) % 8
    counts = rng.poisson(0.2 + 0.05 * labels[:, np.newaxis], (400, 300 // shrink))
    for name, data in ("continuous", (tall, y)), ("counts", (counts, labels)):
        # Taking turns keeps a drift in the machine's speed out of the ratio.
        one, two = np.min(
            [[first_fit(*data, n_jobs=n) for n in (1, 2)] for _ in range(3)], 0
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
    yield ["No null cached", f"{min(first_fit(*iris) for _ in range(3)):.3g}"]
    if not quick:
        with tempfile.TemporaryDirectory() as empty:
            run = partial(process, NUMBA_CACHE_DIR=empty)
            first = run(ours)
            grouped = run(
                ours.replace("*data)", "*data, groups=[k // 5 for k in range(150)])"),
                NUMBA_CACHE_DIR=os.path.join(empty, "groups"),
            )
            base, later = np.min([[run(peer), run(ours)] for _ in range(5)], axis=0)
        yield [
            "The whole first process ever, with imports and compiling",
            f"{first:.3g}",
        ]
        yield ["The same, with groups", f"{grouped:.3g}"]
        yield ["A later process, beyond importing scikit-learn", f"{later - base:.3g}"]


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    shrink = 50 if quick else 1
    with bench():
        header = ["Change", "Seconds", "Peak MB", "Saddlepoint, s", "Its peak MB"]
        print_table("Scaling", header, scaling_rows(shrink))
        mapped = list(mapped_rows(shrink))
        print_table("Mapped file", ["Data", "Seconds", "Peak MB"], mapped)
        header = ["Data", "Seconds added", "Over mutual_info_classif", "Peak MB"]
        print_table("20 stepwise columns", header, stepwise_rows(shrink))
        header = ["Data", "n_jobs=1, s", "n_jobs=2, s", "Speed-up"]
        print_table("Threads", header, thread_rows(shrink))
        print_table("One fit on iris", ["Case", "Seconds"], start_up_rows(quick))
    peak = max(float(line[-1]) for line in mapped)
    return int(not holds("megabytes for a mapped file", peak, 100))


if __name__ == "__main__":
    sys.exit(main())

"""Time a first `fit`, with no null cached, beside its peers.

Any .npz files given, each with arrays X and y, are timed too. The exit status is 1 if
the default's median time is over half that of `mutual_info_classif`.
"""

import sys
from collections.abc import Iterator
from itertools import chain, product
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn.feature_selection import f_classif

from examples.studies.support.bounds import holds
from examples.studies.support.common import (
    WEIGHTINGS,
    by_class,
    labels_of,
    load_npz,
    parser_with_files,
    print_table,
    zipf_sizes,
)
from examples.studies.support.random_tables import Recipe, draw_table
from examples.studies.support.timing import (
    Data,
    bench,
    cached_fit,
    continuous,
    figure,
    first_fit,
    mutual_information_seconds,
    seconds,
)

TIMED = ["Default", "Refit", "Tails", "Saddlepoint", "Saddlepoint, tails"]
TIMED += ["f_classif", "kruskal", "mutual_info_classif"]


def partly_real(sizes: list[int], n_columns: int, share: float, effects: tuple) -> Data:
    """In that share of the columns, class means have a deviation within `effects`."""
    rng, y = np.random.default_rng(0), labels_of(sizes)
    X = rng.normal(size=(len(y), n_columns))
    real = rng.permutation(n_columns)[: round(share * n_columns)]
    X[:, real] += rng.normal(
        0, np.geomspace(*effects, len(real)), (len(sizes), len(real))
    )[y]
    return X, y


def with_gaps(rng: np.random.Generator, X: np.ndarray) -> np.ndarray:
    return np.where(rng.random(X.shape) < rng.uniform(0, 0.5, X.shape[1]), np.nan, X)


def made_up(shrink: int) -> Iterator[tuple[str, Data]]:
    rng = np.random.default_rng(1)
    X, y = partly_real([9, 9, 8, 7, 7, 6, 6, 5, 4, 3], 7_000 // shrink, 0.5, (0.3, 1.5))
    yield (
        "Two decimals, tiny classes",
        ((X * rng.uniform(0.2, 1, X.shape[1])).round(2), y),
    )
    X, y = partly_real([20] * 3, 2_000 // shrink, 0.3, (0.3, 1.5))
    yield "0-50% missing", (with_gaps(rng, X), y)
    X, y = partly_real([180, 20], 2_000 // shrink, 0.05, (0.2, 1))
    yield "Five levels, a rare class", (np.digitize(X, [-1, -0.3, 0.3, 1]) * 1.0, y)
    if shrink > 1:
        return
    X, y = partly_real([30, 18, 12], 2_000, 0.3, (0.3, 1.5))
    yield "0-50% missing, uneven classes", (with_gaps(rng, X), y)
    X, y = partly_real([50, 30, 20], 2_000, 0.3, (0.2, 1))
    yield "0-50% missing, five levels", (with_gaps(rng, X).round().clip(-2, 2), y)
    X, y = partly_real([185, 15], 2_000, 0.3, (0.2, 1))
    yield "Seven levels, a class of 15", ((1.5 * X).round().clip(-3, 3), y)
    X, y = partly_real(zipf_sizes(3_000, 7.77), 10, 0.5, (0.03, 0.5))
    yield "Zipf classes", (X, y)
    yield "Zipf classes, 1% non-zero", (X * (np.quantile(X, 0.99, axis=0) < X), y)
    X, y = continuous(200, 2_000, 2)
    yield "10% missing", (np.where(rng.random(X.shape) < 0.1, np.nan, X), y)
    for shape in (100, 20_000, 2), (10_000, 1_000, 3), (1_000_000, 20, 5):
        yield "Continuous", continuous(*shape)
    for n_rows, n_columns in (100, 20_000), (10_000, 1_000):
        X, y = continuous(n_rows, n_columns, 2)
        yield "Every column strong", (X + 30 / np.sqrt(n_rows) * y[:, np.newaxis], y)
    X, y = continuous(200_000, 20, 2)
    y[:6] = 2
    yield "One decimal, a class of 6", (X.round(1), y)
    for n_rows, n_classes in (5_000, 150), (30_000, 400), (30_000, 900):
        sizes = zipf_sizes(n_classes, n_rows / sum(zipf_sizes(n_classes, 1e3)) * 1e3)
        X, y = partly_real(sizes, 10, 0.0, (1, 1))
        X[y < 3, :5] += np.geomspace(4, 16, 5) / np.sqrt(n_rows)
        yield f"{n_classes} Zipf classes", (X, y)
    recipe = Recipe(np.array([430, 220, 110, 40]), 100, "", "mixed", True, True)
    yield "Mixed, 0-50% missing", draw_table(rng, recipe)
    recipe = Recipe(np.array([190, 10]), 2_000, "", "floored", False, True)
    yield "Floored, a class of 10", draw_table(np.random.default_rng(2), recipe)
    X = rng.binomial(2, rng.uniform(0.01, 0.5, (100_000, 1)), (100_000, 1_000)).T
    X = np.where(rng.random(X.shape) < 0.02, np.nan, X.astype(np.float32))
    yield "Genotypes, 2% missing, 60 cases", (X, labels_of([940, 60]))


def from_files(files: list[Path], thinned: list[Path]) -> Iterator[tuple[str, Data]]:
    for path in files:
        yield path.stem, load_npz(path)
    for path in thinned:
        rng, (X, y) = np.random.default_rng(0), load_npz(path)
        counts = X[:, rng.integers(X.shape[1], size=15_000)].astype(int)
        yield (
            f"{path.stem}, thinned",
            (rng.binomial(counts, rng.uniform(0.1, 1, 15_000)), y),
        )


def measure(name: str, X: np.ndarray, y: np.ndarray) -> tuple[str, list[float]]:
    """Seconds, in the order of `TIMED`."""
    times = []
    for method, weighting in product(["auto", "saddlepoint"], WEIGHTINGS):
        # Some kernels compile when first used, which is no part of a fit's time.
        first_fit(X[:, :500], y, method=method, weighting=weighting)
        times.append(first_fit(X, y, method=method, weighting=weighting))
        if len(times) == 1:
            times.append(cached_fit(X, y, 1))
    full = np.where(np.isnan(X), np.nanmean(X, axis=0), X) if X.dtype.kind == "f" else X
    times += [
        seconds(lambda: f_classif(full, y), 2),
        seconds(lambda: stats.kruskal(*by_class(full, y), axis=0), 1 + (X.size < 1e7)),
        mutual_information_seconds(full, y),
    ]
    return f"{name}, {len(X):,} x {X.shape[1]:,}", times


def main(arguments: list[str] | None = None) -> int:
    command = parser_with_files(__doc__)
    command.add_argument(
        "--thin",
        type=Path,
        action="append",
        default=[],
        help="an .npz file of counts, to thin into 15,000 columns",
    )
    options = command.parse_args(arguments)
    tables = chain(
        from_files(options.files, options.thin), made_up(50 if options.quick else 1)
    )
    with bench():
        results = dict(measure(name, *data) for name, data in tables)
    rows = ([name, *map(figure, times)] for name, times in results.items())
    print_table("Seconds for a first fit", ["Data", *TIMED], rows)
    times = np.array(list(results.values()))
    ours, (kruskal, information) = times[:, :5], times.T[-2:, :, np.newaxis]
    print_table(
        "Over the peers",
        ["Ratio", *TIMED[:5]],
        [
            ["Median over kruskal", *map(figure, np.median(ours / kruskal, axis=0))],
            ["Median over MI", *map(figure, np.median(ours / information, axis=0))],
            ["Highest over MI", *map(figure, np.max(ours / information, axis=0))],
        ],
    )
    median = np.median(ours / information, axis=0)[0]
    return int(not holds("the median over mutual information", median, 0.5))


if __name__ == "__main__":
    sys.exit(main())

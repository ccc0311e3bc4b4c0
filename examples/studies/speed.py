"""Time a first `fit`, with no null cached, beside its peers.

Any .npz files given, each with arrays X and y, are timed too.
"""

from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np
from _common import (
    WEIGHTINGS,
    by_class,
    labels_of,
    load_npz,
    parser_with_files,
    print_table,
    zipf_sizes,
)
from _timing import (
    Data,
    bench,
    cached_fit,
    continuous,
    figure,
    first_fit,
    forget_nulls,
    mutual_information_seconds,
    peak_megabytes,
    scaled_seconds,
    seconds,
)
from scipy import stats
from sklearn.feature_selection import f_classif
from sklearn.model_selection import StratifiedKFold

from sklearn_gini_jel import GiniJELSelector, gini_class_effects
from sklearn_gini_jel._null import _permutation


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
    X, y = continuous(200_000, 20, 2)
    y[:6] = 2
    yield "One decimal, a class of 6", (X.round(1), y)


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


def count_nulls(X: np.ndarray, y: np.ndarray, weighting: str) -> tuple[float, int, int]:
    """A first fit's seconds, and the designs that it simulated and enumerated."""
    with (
        patch.object(
            _permutation, "simulated_tail", wraps=_permutation.simulated_tail
        ) as simulate,
        patch.object(
            _permutation, "exact_tail", wraps=_permutation.exact_tail
        ) as list_all,
    ):
        taken = first_fit(X, y, weighting=weighting)
    return taken, *(
        len({call.args[0].digest for call in f.call_args_list})
        for f in (simulate, list_all)
    )


def anderson_darling(X: np.ndarray, y: np.ndarray) -> None:
    for x in X.T[np.ptp(X, axis=0) > 0]:
        stats.anderson_ksamp(by_class(x, y))


def search_over_alphas(X: np.ndarray, y: np.ndarray) -> None:
    forget_nulls()
    for alpha in 1e-6, 1e-4, 1e-3, 0.01, 0.05:
        for train, _ in StratifiedKFold(5).split(X, y):
            GiniJELSelector(alpha).fit(X[train], y[train])


def measure(name: str, X: np.ndarray, y: np.ndarray) -> list[list]:
    """One row for each of the tables in `main`."""
    label = f"{name}, {len(X):,} x {X.shape[1]:,}"
    nulls, first = [], []
    for weighting in WEIGHTINGS:
        _, *few = count_nulls(X[:, ::10], y, weighting)
        taken, *every = count_nulls(X, y, weighting)
        first.append(min(taken, first_fit(X, y, weighting=weighting)))
        nulls += [f"{a} to {b}" for a, b in zip(few, every, strict=True)]
    cached = [cached_fit(X, y, weighting=weighting) for weighting in WEIGHTINGS[::-1]][
        ::-1
    ]
    if X.size < 10**6 and X.shape[1] > 5_000:
        searches = figure(seconds(lambda: search_over_alphas(X, y)) / first[0])
    else:
        searches = ""
    cached_fit(X, y, 1)
    stepwise = cached_fit(X, y, ranking="stepwise", max_features=20) - cached[0]
    effects = seconds(lambda: gini_class_effects(X, y), 2)

    full = np.where(np.isnan(X), np.nanmean(X, axis=0), X) if X.dtype.kind == "f" else X
    information = mutual_information_seconds(full, y)
    peers = [
        seconds(lambda: f_classif(full, y), 2),
        seconds(lambda: stats.kruskal(*by_class(full, y), axis=0), 2),
        scaled_seconds(anderson_darling, full, y),
        information,
    ]
    sort = seconds(lambda: np.argsort(full, axis=0), 2)
    extras = max(stepwise, 0) / information, effects / sort
    return [
        [label, *map(figure, first + peers)],
        [label, *(figure(each / information) for each in first), *nulls, searches],
        [label, *map(figure, [*cached, *extras])],
    ]


def main(arguments: list[str] | None = None) -> None:
    command = parser_with_files(__doc__)
    command.add_argument(
        "--thin",
        type=Path,
        action="append",
        default=[],
        help="an .npz file of counts, to thin into 15,000 columns",
    )
    options = command.parse_args(arguments)
    results, memory = [], []
    with bench():
        sources = (
            from_files(options.files, options.thin),
            made_up(50 if options.quick else 1),
        )
        for name, (X, y) in (each for source in sources for each in source):
            results.append(measure(name, X, y))
            if name.startswith("Zipf"):
                forget_nulls()
                memory.append(
                    [
                        name,
                        *(
                            figure(peak_megabytes(X, y, weighting=w))
                            for w in WEIGHTINGS
                        ),
                    ]
                )
    first, ratios, cached = zip(*results, strict=True)
    peers = ["f_classif", "kruskal", "anderson_ksamp", "mutual_info_classif"]
    print_table("Seconds for a first fit", ["Data", "Default", "Tails", *peers], first)
    counts = [f"{kind}, {w}" for w in WEIGHTINGS for kind in ("Simulated", "Listed")]
    print_table(
        "Over mutual_info_classif; nulls for a tenth of the columns, and for all",
        ["Data", "Default", "Tails", *counts, "25 fits of a search / first fit"],
        ratios,
    )
    header = [
        "Data",
        "Default, s",
        "Tails, s",
        "20 stepwise / MI",
        "Class effects / argsort",
    ]
    print_table("With nulls cached", header, cached)
    print_table("Peak MB of a first fit", ["Data", "Default", "Tails"], memory)


if __name__ == "__main__":
    main()

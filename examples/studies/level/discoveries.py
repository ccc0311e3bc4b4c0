"""Measure false discovery and family-wise error rates over many columns.

Columns that share a null share its error, which single-column rates could hide. Any
.npz files given, each with arrays X and y, are also tested against shuffled labels.

The exit status is 1 if a rate is outside the default's bound at the cutoff that decides
it: near 0.001 for the false discovery rate, and far smaller for the family-wise one.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn.feature_selection import f_classif

from examples.studies.support.bounds import BOUNDS, holds
from examples.studies.support.cells import made_up
from examples.studies.support.common import (
    WEIGHTINGS,
    load_npz,
    parser_with_files,
    print_table,
    run_all,
)
from sklearn_gini_jel import GiniJELSelector

CASES = [
    ("40+22", "continuous"),
    ("150+150", "10% ones"),
    ("190+10", "80% zeros"),
    ("25+25", "floored"),
    ("22+18+15", "0-50% missing"),
    ("6x20", "counts"),
    ("600+500+450", "word counts"),
]
TESTS = [*WEIGHTINGS, "F"]
N_SEEDS, N_RUNS, ALPHA = 2, 100, 0.05
MOST_FDR, MOST_FWER = ALPHA * BOUNDS["default"][2:]


def all_pvalues(X: np.ndarray, y: np.ndarray, seed: int) -> list[np.ndarray]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of constant columns and tiny classes.
        selectors = (
            GiniJELSelector(weighting=w, random_state=seed) for w in WEIGHTINGS
        )
        ours = [selector.fit(X, y).pvalues_ for selector in selectors]
        filled = np.where(np.isnan(X), np.nanmean(X, axis=0), X)
        return list(np.nan_to_num([*ours, f_classif(filled, y)[1]], nan=1.0))


def errors(pvalues: np.ndarray, is_real: np.ndarray) -> list[float]:
    """BH's share of false discoveries, whether Holm makes any, and BH's power."""
    bh = stats.false_discovery_control(pvalues) <= ALPHA
    # Holm's steps by hand, because statsmodels collects garbage in each call.
    order, holm = np.argsort(pvalues), np.empty_like(bh)
    holm[order] = np.cumprod(pvalues[order] * np.arange(len(order), 0, -1) <= ALPHA)
    return [
        bh[~is_real].sum() / max(bh.sum(), 1),
        holm[~is_real].any(),
        bh[is_real].sum() / max(is_real.sum(), 1),
    ]


def made_up_runs(
    names: tuple[str, str], n_columns: int, n_runs: int, seed: int
) -> list:
    """In the real 5% of columns, the second class takes the largest of four draws."""
    rng, case = np.random.default_rng(seed), made_up(*names)
    is_real = np.arange(n_columns) < n_columns // 20
    pool = np.array([case.draw(rng) for _ in range(n_columns)])
    runs = []
    for _ in range(n_runs):
        X = rng.permuted(pool, axis=1).T
        extra = np.fmax.reduce(
            [rng.permuted(pool[is_real], axis=1).T for _ in range(3)]
        )
        second = np.ix_(case.y == 1, is_real)
        X[second] = np.maximum(X[second], np.fmax(X[second], extra[case.y == 1]))
        runs.append([errors(p, is_real) for p in all_pvalues(X, case.y, seed)])
    return runs


def shuffled_runs(path: Path, n_runs: int, seed: int) -> list:
    rng, (X, y) = np.random.default_rng(seed), load_npz(path)
    X, none = X.astype(float), np.zeros(X.shape[1], dtype=bool)
    shuffles = (rng.permutation(y) for _ in range(n_runs))
    return [[errors(p, none) for p in all_pvalues(X, each, seed)] for each in shuffles]


def summary(batches: list, n_measures: int) -> list[str]:
    runs = np.concatenate(batches)
    means, widths = runs.mean(axis=0).T, stats.sem(runs).T
    return [
        " / ".join(map("{:.3f} ± {:.3f}".format, means[which], widths[which]))
        for which in range(n_measures)
    ]


def are_within_bounds(name: str, batches: list, most: list[float]) -> bool:
    """`most` bounds the first two of `errors`."""
    worst = np.concatenate(batches).mean(axis=0)[: len(WEIGHTINGS)].max(axis=0)
    verdicts = [
        holds(f"{name}, {measure}", worst[which], most[which])
        for which, measure in enumerate(["FDR", "FWER"])
    ]
    return all(verdicts)


def main(arguments: list[str] | None = None) -> int:
    options = parser_with_files(__doc__).parse_args(arguments)
    quick = options.quick
    n_columns, n_runs = (200, 100) if quick else (2_000, N_RUNS)
    seeds = range(1 if quick else N_SEEDS)
    rows, verdicts = [], []
    for names in CASES[: 1 if quick else None]:
        cases = [(names, n_columns, n_runs, seed) for seed in seeds]
        found = run_all(made_up_runs, cases, names[1], quick)
        rows.append([*names, *summary(found, 3)])
        verdicts += [are_within_bounds(", ".join(names), found, [MOST_FDR, MOST_FWER])]
    for path in options.files:
        cases = [(path, N_RUNS, seed) for seed in seeds]
        found = run_all(shuffled_runs, cases, path.stem, quick)
        rows.append([path.stem, "real, labels shuffled", *summary(found, 2), ""])
        # With no real column, the two rates are the same thing.
        verdicts += [are_within_bounds(path.stem, found, [MOST_FWER, MOST_FWER])]
    print_table(
        f"{' / '.join(TESTS)} at alpha = {ALPHA}",
        ["Classes", "Column", "FDR (BH)", "FWER (Holm)", "Power (BH)"],
        rows,
    )
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())

"""Measure how often independent columns are rejected, beside F and Kruskal-Wallis.

The exit status is 1 if a cell of ours is outside its bounds.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from _common import by_class, labels_of, parser, print_table, run_all
from _reference import auto_pvalues, reference_law
from scipy import stats
from sklearn.feature_selection import f_classif
from statsmodels.stats.multitest import multipletests

from sklearn_gini_jel import GiniJELSelector, gini_jel_test
from sklearn_gini_jel._null._design import Design

Rng = np.random.Generator

CLASS_SIZES = {
    "10+10": [10, 10],
    "25+25": [25, 25],
    "40+22": [40, 22],
    "24+12+4": [24, 12, 4],
    "150+150": [150, 150],
    "190+10": [190, 10],
    "197+3": [197, 3],
    "6x20": [20] * 6,
    "20x4": [4] * 20,
    "500+500+5": [500, 500, 5],
    "20,000+30": [20_000, 30],
}
COLUMNS: dict[str, Callable[[Rng, int], np.ndarray]] = {
    "continuous": lambda rng, n: rng.normal(size=n),
    "five-level": lambda rng, n: rng.integers(5, size=n) * 1.0,
    "binary": lambda rng, n: rng.integers(2, size=n) * 1.0,
    "10% ones": lambda rng, n: (rng.random(n) < 0.1) * 1.0,
    "80% zeros": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.2),
    "five non-zeros": lambda rng, n: rng.exponential(size=n) * (rng.permutation(n) < 5),
    "heavy middle": lambda rng, n: rng.normal(size=n) * (rng.random(n) < 0.4),
    "20% missing": lambda rng, n: np.where(
        rng.random(n) < 0.2, np.nan, rng.normal(size=n)
    ),
}
ALPHAS = np.array([0.05, 0.01, 1e-3, 1e-6])
MOST_RATE = np.array([1.2, 1.2, 1.5, 3.0])
LEAST_RATE = 0.8  # At 0.05 and 0.01, for continuous columns and classes of 10 or more.
PVALUE_RANGE = np.array([[0.8, 0.8, 1 / 1.6, 1 / 3], [1.2, 1.2, 1.6, 3.0]])


class Cell(NamedTuple):
    """Rates are divided by alpha. The peers have none at 1e-6."""

    ours: np.ndarray
    error: np.ndarray
    f_test: np.ndarray
    kruskal: np.ndarray
    accurate: np.ndarray  # The share of seeds whose p-value is close enough.
    source: str


def testable_column(rng: Rng, kind: str, y: np.ndarray) -> tuple[np.ndarray, ...]:
    """Draw until a column can be tested; return it and the rows that count."""
    while True:
        x = COLUMNS[kind](rng, len(y))
        sizes = np.bincount(y[~np.isnan(x)], minlength=y.max() + 1)
        used = ~np.isnan(x) & (sizes[y] >= 3)
        if (sizes >= 3).sum() >= 2 and np.ptp(x[used]) > 0:
            return x, used


def shuffled_rates(
    rng: Rng, kind: str, y: np.ndarray, seed: int, width: int
) -> np.ndarray:
    """Test many shuffles of one random column; return tests x alphas."""
    x, _ = testable_column(rng, kind, y)
    present = ~np.isnan(x)
    X = np.tile(x, (width, 1))
    X[:, present] = rng.permuted(X[:, present], axis=1)
    ours = gini_jel_test(X.T, y, nan_policy="omit", random_state=seed).pvalue
    X, y = X.T[present], y[present]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # F divides by zero on a perfect separator.
        peers = f_classif(X, y)[1], stats.kruskal(*by_class(X, y), axis=0).pvalue
    return (np.array([ours, *peers])[..., np.newaxis] <= ALPHAS[:3]).mean(axis=1)


def measure(name: str, kind: str, n_seeds: int, width: int, n_draws: int) -> Cell:
    rng = np.random.default_rng(
        [list(CLASS_SIZES).index(name), list(COLUMNS).index(kind)]
    )
    y = labels_of(CLASS_SIZES[name])
    width = width if len(y) < 5_000 else width // 5
    rates = np.array([shuffled_rates(rng, kind, y, s, width) for s in range(n_seeds)])

    # Shuffling cannot reach 1e-6, so take one column's null law from a reference.
    x, used = testable_column(rng, kind, y)
    design = Design.canonical(
        np.bincount(y[used]), np.unique(x[used], return_counts=True)[1]
    )
    law = reference_law(design, n_draws)
    points = law.quantiles(ALPHAS)
    far = law.statistics[law.tails < 1e-3]
    far = far[:: len(far) // 20_000 + 1]
    low, high = PVALUE_RANGE * [law.exceeding(points), law.reaching(points)]
    deep, accurate = [], []
    for seed in range(n_seeds):
        pvalues = auto_pvalues(design, np.append(points, far), seed)
        accurate.append((low <= pvalues[:4]) & (pvalues[:4] <= high))
        deep.append(law.reaching(far[pvalues[4:] <= ALPHAS[3]]).max(initial=0.0))

    ours = np.column_stack([rates[:, 0], deep])
    variance = ours.var(axis=0, ddof=1) / n_seeds
    variance[3] += np.mean(deep) / law.n_draws
    return Cell(
        ours.mean(axis=0) / ALPHAS,
        np.sqrt(variance) / ALPHAS,
        *(rates[:, 1:].mean(axis=0) / ALPHAS[:3]),
        np.mean(accurate, axis=0),
        law.source,
    )


def is_within_bounds(name: str, kind: str, cell: Cell) -> bool:
    """Judged with two standard errors."""
    is_plain = kind == "continuous" and min(CLASS_SIZES[name]) >= 10
    too_low = is_plain and (cell.ours + 2 * cell.error < LEAST_RATE)[:2].any()
    return not too_low and bool((cell.ours - 2 * cell.error <= MOST_RATE).all())


def report(cases: Sequence[tuple[str, str]], cells: Sequence[Cell]) -> None:
    def figures(values: np.ndarray) -> str:
        return " / ".join(f"{value:.2f}" for value in values)

    levels = ["0.05", "0.01", "1e-3", "1e-6"]
    print_table(
        "Rejection rate over alpha, with its standard error",
        ["Classes", "Column", *levels, "1e-6 by", "F", "Kruskal-Wallis"],
        (
            [
                *case,
                *map("{:.2f} ± {:.2f}".format, cell.ours, cell.error),
                cell.source,
                figures(cell.f_test),
                figures(cell.kruskal),
            ]
            for case, cell in zip(cases, cells, strict=True)
        ),
    )
    accurate = np.array([cell.accurate for cell in cells])
    print_table(
        "Share of p-values close enough to the reference",
        ["True p", "All cells", "Worst cell", "Cells under 0.9"],
        (
            [
                level,
                f"{shares.mean():.3f}",
                "{:.2f} ({}, {})".format(shares.min(), *cases[shares.argmin()]),
                (shares < 0.9).sum(),
            ]
            for level, shares in zip(levels, accurate.T, strict=True)
        ),
    )


def discoveries(name: str, kind: str, n_columns: int, seed: int) -> list[list[float]]:
    """For us and F: the false discovery share, any Holm error, and BH's power."""
    rng, y = np.random.default_rng(seed), labels_of(CLASS_SIZES[name])
    X = COLUMNS[kind](rng, len(y) * n_columns).reshape(len(y), n_columns)
    is_real = np.arange(n_columns) < n_columns // 20
    # In a real column, the second class takes the largest of four draws.
    extra = COLUMNS[kind](rng, 3 * len(y) * is_real.sum()).reshape(3, len(y), -1)
    second = np.ix_(y == 1, is_real)
    X[second] = np.maximum(X[second], extra.max(axis=0)[y == 1])

    selector = GiniJELSelector(random_state=seed).fit(X, y)
    ours = [selector.set_params(correction=c).get_support() for c in ("fdr_bh", "holm")]
    theirs = [
        multipletests(f_classif(X, y)[1], method=c)[0] for c in ("fdr_bh", "holm")
    ]
    return [
        [
            bh[~is_real].sum() / max(bh.sum(), 1),
            holm[~is_real].any(),
            bh[is_real].mean(),
        ]
        for bh, holm in (ours, theirs)
    ]


def report_discoveries(quick: bool) -> None:
    n_columns, n_runs = (400, 2) if quick else (10_000, 100)
    cases = [("40+22", "continuous"), ("150+150", "10% ones"), ("190+10", "80% zeros")]
    rows = []
    for case in cases[: 1 if quick else None]:
        runs = [(*case, n_columns, seed) for seed in range(n_runs)]
        results = np.array(run_all(discoveries, runs, "Discoveries", quick))
        means, errors = results.mean(axis=0), stats.sem(results)
        for test, mean, error in zip(("JEL", "F"), means, errors, strict=True):
            rows.append([*case, test, *map("{:.3f} ± {:.3f}".format, mean, error)])
    print_table(
        f"{n_columns:,} columns, 5% of them real, alpha = 0.05",
        ["Classes", "Column", "Test", "FDR (BH)", "FWER (Holm)", "Power (BH)"],
        rows,
    )


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    if quick:
        cases = [("10+10", "continuous"), ("190+10", "10% ones"), ("25+25", "binary")]
    else:
        cases = list(product(CLASS_SIZES, COLUMNS))
    effort = (8, 1_000, 200_000) if quick else (40, 2_500, 10_000_000)
    cells = run_all(measure, [(*case, *effort) for case in cases], "Cells", quick)
    report(cases, cells)
    report_discoveries(quick)
    outside = [
        case for case, cell in zip(cases, cells, strict=True)
        if not is_within_bounds(*case, cell)
    ]  # fmt: skip
    print(f"\nCells outside the bounds: {outside or 'none'}")
    return int(bool(outside))


if __name__ == "__main__":
    sys.exit(main())

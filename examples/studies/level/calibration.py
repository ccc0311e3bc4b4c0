"""Measure how often independent columns are rejected, beside F and Kruskal-Wallis.

Any .npz files given, each with arrays X and y, add their columns, shuffled. The exit
status is 1 if a measured rate of ours is outside its bounds. No error is forgiven:
a cell has 80,000 shuffles, or half that with over 2,000 rows, so that a true p-value
seldom fails by chance.
"""

import sys
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from sklearn.feature_selection import f_classif

from examples.studies.support.bounds import (
    LEAST_USED,
    N_DRAWS,
    mean_and_error,
    report_highest,
    uses_its_level,
)
from examples.studies.support.cells import (
    Case,
    Rng,
    all_cases,
    made_up,
    shuffles_of,
    testable_column,
)
from examples.studies.support.common import (
    WEIGHTINGS,
    by_class,
    parser_with_files,
    print_table,
    run_all,
)
from examples.studies.support.far_rates import N_FAR_COLUMNS, as_table, far_rates
from sklearn_gini_jel import gini_jel_test

LEVELS = np.array([0.05, 0.01, 0.005, 0.002, 1e-3, 1e-6])
ALPHAS = LEVELS[:-1]  # Those that shuffles can reach.
N_SEEDS = 8
MANY_ROWS = 2_000  # Cells with more are slow, and get fewer draws.
MOST_ENTRIES = 8_000_000  # In one table. The slow peers see only a seed's last table.


class Cell(NamedTuple):
    """Rates are divided by alpha. The peers have none at 1e-6."""

    ours: np.ndarray
    error: np.ndarray
    f_test: np.ndarray
    kruskal: np.ndarray


def pvalues_of(X: np.ndarray, y: np.ndarray, weighting: str, seed: int) -> np.ndarray:
    """X has a row for each column to test."""
    options = {"weighting": weighting, "nan_policy": "omit", "random_state": seed}
    return gini_jel_test(as_table(X), y, **options).pvalue


def shuffled_rates(rng: Rng, case: Case, seed: int, width: int) -> np.ndarray:
    """Test many shuffles of one random column; return tests x alphas."""
    x, _ = testable_column(rng, case)
    present = ~np.isnan(x)
    n_tables, rates = -(-width * len(x) // MOST_ENTRIES), []
    for count in np.diff(np.linspace(0, width, n_tables + 1, dtype=int)):
        X = shuffles_of(rng, x, count)
        ours = [pvalues_of(X, case.y, weighting, seed) for weighting in WEIGHTINGS]
        rates.append((np.array(ours)[..., np.newaxis] <= ALPHAS).sum(axis=1))
    X, y = X.T[present], case.y[present]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # F divides by zero on a perfect separator.
        peers = f_classif(X, y)[1], stats.kruskal(*by_class(X, y), axis=0).pvalue
    of_peers = (np.array(peers)[..., np.newaxis] <= ALPHAS).mean(axis=1)
    return np.vstack([np.sum(rates, axis=0) / width, of_peers])


def measure(case: Case) -> list[Cell]:
    """One cell for each weighting."""
    rng = case.rng()
    n_draws = N_DRAWS if len(case.y) > MANY_ROWS else 2 * N_DRAWS
    rates = np.array(
        [shuffled_rates(rng, case, seed, n_draws // N_SEEDS) for seed in range(N_SEEDS)]
    )
    peers = rates[:, len(WEIGHTINGS) :].mean(axis=0) / ALPHAS
    columns = [testable_column(rng, case) for _ in range(N_FAR_COLUMNS)]
    kept = [(x[used], case.y[used]) for x, used in columns]
    cells = []
    for which, weighting in enumerate(WEIGHTINGS):
        far = far_rates(rng, kept, partial(pvalues_of, weighting=weighting, seed=0))
        ours = np.column_stack([mean_and_error(rates[:, which]), far]) / LEVELS
        cells.append(Cell(*ours, *peers))
    return cells


def are_within_bounds(cases: Sequence[Case], results: Sequence[Sequence[Cell]]) -> bool:
    names = [", ".join(case[:2]) for case in cases]
    found = np.array([[cell[:2] for cell in each] for each in results]).swapaxes(1, 2)
    verdicts = [report_highest(names, found, WEIGHTINGS, "default", LEVELS)]
    for name, case, cell in zip(names, cases, found, strict=True):
        if case.column == "continuous" and np.bincount(case.y).min() >= 10:
            lowest = cell[0].min(axis=0)
            verdicts += [
                uses_its_level(f"default, {name}", lowest, LEAST_USED["usual"])
            ]
    return all(verdicts)


def report(weighting: str, cases: Sequence[Case], cells: Sequence[Cell]) -> None:
    def figures(values: np.ndarray) -> str:
        return " / ".join(f"{value:.2f}" for value in values)

    print_table(
        f"{weighting}: rejection rate over alpha",
        ["Classes", "Column", *map("{:g}".format, LEVELS), "F", "Kruskal-Wallis"],
        (
            [
                *case[:2],
                *map("{:.2f} ± {:.2f}".format, cell.ours, cell.error),
                *map(figures, (cell.f_test, cell.kruskal)),
            ]
            for case, cell in zip(cases, cells, strict=True)
        ),
    )


def draw(results: Sequence[Sequence[Cell]], path: Path) -> None:
    """One dot for each cell and test."""
    tests = {
        "Gini JEL": [cells[0].ours for cells in results],
        "Gini JEL, tails": [cells[1].ours for cells in results],
        "f_classif": [cells[0].f_test for cells in results],
        "kruskal": [cells[0].kruskal for cells in results],
    }
    figure, axes = plt.subplots(1, 3, figsize=(8, 3), sharey=True, layout="constrained")
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(results))
    for level, ax in zip([0, 1, 4], axes, strict=True):
        for row, rates in enumerate(tests.values()):
            shown = np.maximum(np.array(rates)[:, level], 0.1)
            ax.scatter(
                shown,
                row + jitter,
                9,
                "#0072B2" if row < 2 else "#D55E00",
                alpha=0.5,
                linewidths=0,
            )
        ax.axvline(1, color="black", linewidth=0.8)
        ax.set(xscale="log", xlim=(0.08, 100), title=f"alpha = {LEVELS[level]:g}")
        ax.set_xticks([0.1, 1, 10, 100], ["≤ 0.1", "1", "10", "100"])
    axes[0].set_yticks(range(len(tests)), tests)
    axes[0].invert_yaxis()
    axes[1].set_xlabel("false-positive rate / alpha")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def main(arguments: list[str] | None = None) -> int:
    command = parser_with_files(__doc__)
    command.add_argument(
        "--figures", type=Path, default=Path("figures"), help="a folder"
    )
    options = command.parse_args(arguments)
    cases = all_cases(options.files)
    if options.quick:
        pairs = [("10+10", "continuous"), ("190+10", "10% ones"), ("25+25", "floored")]
        cases = [made_up(*pair) for pair in pairs]
    results = run_all(measure, [(case,) for case in cases], "Cells", options.quick)
    draw(results, options.figures / "calibration.png")
    for weighting, cells in zip(WEIGHTINGS, zip(*results, strict=True), strict=True):
        report(weighting, cases, cells)
    return int(not are_within_bounds(cases, results))


if __name__ == "__main__":
    sys.exit(main())

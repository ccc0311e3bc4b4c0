"""Measure how often independent columns are rejected, beside F and Kruskal-Wallis.

Any .npz files given, each with arrays X and y, add their columns, shuffled. The exit
status is 1 if a measured rate of ours is outside its bounds. No error is forgiven:
a cell has 80,000 shuffles, or half that with over 2,000 rows, so that a true p-value
seldom fails by chance.
"""

import sys
import warnings
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from sklearn.feature_selection import f_classif

from examples.studies.support.bounds import (
    LEAST_USED,
    LEVELS,
    N_DRAWS,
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
from sklearn_gini_jel import gini_jel_test
from sklearn_gini_jel._null._design import Design
from tests.reference_laws import auto_pvalues, reference_law

LEVEL_NAMES = ["0.05", "0.01", "1e-3", "1e-6"]
MANY_ROWS = 2_000  # Cells with more are slow, and get fewer draws.
MOST_ENTRIES = 8_000_000  # In one table. The slow peers see only a seed's last table.
PVALUE_RANGE = np.array([[0.8, 0.8, 1 / 1.6, 1 / 3], [1.2, 1.2, 1.6, 3.0]])


class Effort(NamedTuple):
    n_seeds: int
    n_references: int  # Columns whose true law is found.
    n_draws: int


class Cell(NamedTuple):
    """Rates are divided by alpha. The peers have none at 1e-6."""

    ours: np.ndarray
    error: np.ndarray
    f_test: np.ndarray
    kruskal: np.ndarray
    accurate: np.ndarray  # The share of p-values that are close enough.
    source: str


def shuffled_rates(rng: Rng, case: Case, seed: int, width: int) -> np.ndarray:
    """Test many shuffles of one random column; return tests x alphas."""
    x, _ = testable_column(rng, case)
    present = ~np.isnan(x)
    n_tables, rates = -(-width * len(x) // MOST_ENTRIES), []
    for count in np.diff(np.linspace(0, width, n_tables + 1, dtype=int)):
        X = shuffles_of(rng, x, count)
        options = {"nan_policy": "omit", "random_state": seed}
        ours = [
            gini_jel_test(X.T, case.y, weighting=w, **options).pvalue
            for w in WEIGHTINGS
        ]
        rates.append((np.array(ours)[..., np.newaxis] <= LEVELS[:3]).sum(axis=1))
    X, y = X.T[present], case.y[present]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # F divides by zero on a perfect separator.
        peers = f_classif(X, y)[1], stats.kruskal(*by_class(X, y), axis=0).pvalue
    of_peers = (np.array(peers)[..., np.newaxis] <= LEVELS[:3]).mean(axis=1)
    return np.vstack([np.sum(rates, axis=0) / width, of_peers])


def against_reference(design: Design, seeds: np.ndarray, n_draws: int) -> tuple:
    """For each seed, the true rate at 1e-6 and which p-values are close enough."""
    law = reference_law(design, n_draws)
    points = law.quantiles(LEVELS)
    far = law.statistics[law.tails < 1e-3]
    far = far[:: len(far) // 5_000 + 1]
    low, high = PVALUE_RANGE * [law.exceeding(points), law.reaching(points)]
    deep, accurate = [], []
    for seed in seeds.tolist():
        pvalues = auto_pvalues(design, np.append(points, far), seed)
        accurate.append((low <= pvalues[:4]) & (pvalues[:4] <= high))
        deep.append(law.rate(far, pvalues[4:], LEVELS[3]))
    return deep, accurate, np.mean(deep) / law.n_draws, law.source


def measure(case: Case, effort: Effort) -> list[Cell]:
    """One cell for each weighting."""
    rng = case.rng()
    seeds = np.arange(effort.n_seeds)
    # Shuffling cannot reach 1e-6, so take a few columns' null laws from a reference.
    is_large = len(case.y) > MANY_ROWS
    shares = np.array_split(seeds, 1 if is_large else effort.n_references)
    columns = [testable_column(rng, case) for _ in shares]
    width = (1 if is_large else 2) * N_DRAWS // len(seeds)
    rates = np.array([shuffled_rates(rng, case, s, width) for s in seeds.tolist()])
    peers = rates[:, len(WEIGHTINGS) :].mean(axis=0) / LEVELS[:3]

    cells = []
    for which, weighting in enumerate(WEIGHTINGS):
        found = []
        for (x, used), share in zip(columns, shares, strict=True):
            levels = np.unique(x[used], return_counts=True)[1]
            design = Design.canonical(np.bincount(case.y[used]), levels, weighting)
            found.append(against_reference(design, share, effort.n_draws * (not found)))
        deep, accurate, noise, sources = zip(*found, strict=True)
        ours = np.column_stack([rates[:, which], np.concatenate(deep)])
        variance = ours.var(axis=0, ddof=1) / len(seeds)
        variance[3] += sum(noise) / len(noise) ** 2
        means, errors = ours.mean(axis=0) / LEVELS, np.sqrt(variance) / LEVELS
        share_close = np.concatenate(accurate).mean(axis=0)
        cells.append(Cell(means, errors, *peers, share_close, sources[0]))
    return cells


def are_within_bounds(cases: Sequence[Case], results: Sequence[Sequence[Cell]]) -> bool:
    names = [", ".join(case[:2]) for case in cases]
    found = np.array([[cell[:2] for cell in each] for each in results]).swapaxes(1, 2)
    verdicts = [report_highest(names, found, WEIGHTINGS, "default")]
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
        f"{weighting}: rejection rate over alpha, and share of p-values close enough",
        ["Classes", "Column", *LEVEL_NAMES, "1e-6 by", "Close", "F", "Kruskal-Wallis"],
        (
            [
                *case[:2],
                *map("{:.2f} ± {:.2f}".format, cell.ours, cell.error),
                cell.source,
                *map(figures, (cell.accurate, cell.f_test, cell.kruskal)),
            ]
            for case, cell in zip(cases, cells, strict=True)
        ),
    )
    rows = []
    for level, name in enumerate(LEVEL_NAMES):
        shares = np.array([cell.accurate[level] for cell in cells])
        least = shares.argmin()
        rows.append(
            [
                name,
                f"{shares.mean():.3f}",
                "{:.2f} ({}, {})".format(shares[least], *cases[least][:2]),
                (shares < 0.9).sum(),
            ]
        )
    header = ["Level", "Close", "Least close", "Cells under 0.9"]
    print_table(f"{weighting}: the worst of {len(cells)} cells", header, rows)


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
    for level, ax in enumerate(axes):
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
    cases, effort = all_cases(options.files), Effort(8, 3, 10_000_000)
    if options.quick:
        pairs = [("10+10", "continuous"), ("190+10", "10% ones"), ("25+25", "floored")]
        cases, effort = [made_up(*pair) for pair in pairs], Effort(8, 1, 0)
    results = run_all(measure, list(product(cases, [effort])), "Cells", options.quick)
    draw(results, options.figures / "calibration.png")
    for weighting, cells in zip(WEIGHTINGS, zip(*results, strict=True), strict=True):
        report(weighting, cases, cells)
    return int(not are_within_bounds(cases, results))


if __name__ == "__main__":
    sys.exit(main())

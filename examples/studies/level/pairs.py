"""Measure `interactions=True` on real tables with a shuffled target, and its FDR.

The exit status is 1 unless a real table passes at most 6% of its columns at 0.05 and
0.2% at 0.001, and the false discovery rate is at most 0.075 at 0.05. Random designs
with pairs are in `null_sweep.py`.
"""

import sys
import warnings

import numpy as np
from scipy import stats

from examples.studies.power.selection import data_sets
from examples.studies.support.bounds import holds
from examples.studies.support.common import parser_with_files, print_table, run_all
from examples.studies.support.null_designs import COLUMNS
from sklearn_gini_jel import GiniJELSelector

ALPHAS, BOUNDS, MOST_FDR = np.array([0.05, 1e-3]), np.array([6.0, 0.2]), 0.075
N_SHUFFLED_COLUMNS, MOST_COLUMNS, N_TABLES = 40_000, 300, 300
CLASSES = {"even": [0.5, 0.5], "a rare class": [0.95, 0.05], "five": [0.2] * 5}


def pvalues(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A class needs")
        return GiniJELSelector(interactions=True).fit(X, y).pvalues_


def shuffled_rates(X: np.ndarray, y: np.ndarray, n_columns: int) -> np.ndarray:
    """Percentages, and their standard errors over the shuffles."""
    rng, found = np.random.default_rng(41), []
    X = X[:, rng.permutation(X.shape[1])[:MOST_COLUMNS]]
    for _ in range(n_columns // X.shape[1]):
        found.append(
            np.less_equal.outer(pvalues(X, rng.permutation(y)), ALPHAS).mean(0)
        )
    return 100 * np.array([np.mean(found, axis=0), stats.sem(found)])


def false_discovery_rate(classes: str, kind: str, n_tables: int) -> tuple:
    """Ten columns differ in location and ten in spread. The noise is correlated."""
    rng, shares = np.random.default_rng(4), []
    for _ in range(n_tables):
        y = rng.choice(len(CLASSES[classes]), 400, p=CLASSES[classes])
        Z = rng.normal(size=(400, 120))
        Z[y == 1, :10] += 1.0
        Z[y == 1, 10:20] *= 2.5
        Z[:, 20:] = 0.7 * (Z[:, 20:] + rng.normal(size=(400, 25)).repeat(4, axis=1))
        kept = stats.false_discovery_control(pvalues(COLUMNS[kind](rng, Z), y)) <= 0.05
        shares.append(kept[20:].sum() / max(kept.sum(), 1))
    return np.mean(shares), stats.sem(shares)


def main(arguments: list[str] | None = None) -> int:
    options = parser_with_files(__doc__).parse_args(arguments)
    quick, tables = options.quick, list(data_sets(options.files, options.quick))
    cases = [(X, y, N_SHUFFLED_COLUMNS // (10 if quick else 1)) for _, X, y in tables]
    found = run_all(shuffled_rates, cases, "Shuffles", quick)
    verdicts, lines = [], []
    for (name, *_), cell in zip(tables, found, strict=True):
        lines.append([name, *map("{:.2f} ± {:.2f}".format, *cell)])
        for alpha, rate, bound in zip(ALPHAS, cell[0], BOUNDS, strict=True):
            verdicts.append(holds(f"{name}, % at {alpha:g}", rate, bound))
    print_table("% of columns that pass", ["Table", "At 0.05", "At 0.001"], lines)

    kinds = ["continuous", "counts", "rare flags"]
    cells = [(classes, kind) for classes in CLASSES for kind in kinds]
    cases = [(*cells[0], 40)] if quick else [(*cell, N_TABLES) for cell in cells]
    found, lines = run_all(false_discovery_rate, cases, "Discoveries", quick), []
    for (classes, kind, _), (rate, error) in zip(cases, found, strict=True):
        lines.append([classes, kind, f"{rate:.3f} ± {error:.3f}"])
        verdicts.append(holds(f"FDR, {classes}, {kind}", rate, MOST_FDR))
    print_table("With fdr_bh at 0.05", ["Classes", "Columns", "FDR"], lines)
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())

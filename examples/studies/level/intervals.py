"""Measure how often the 95% interval covers the true Gini covariance, and its width.

The exit status is 1 if a cell covers less than 0.93.
"""

import sys
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

from examples.studies.support.common import parser, print_table, run_all
from sklearn_gini_jel import gini_jel_test

LEAST_COVERAGE = 0.93
ROWS = [50, 200, 600]
STRENGTHS = {"weak": 0.2, "medium": 0.5, "strong": 1.5}
SHARES = [[1, 1], [9, 1], [1] * 5, [9, 7, 5, 3, 1]]
# The law of a class, given its strength: 0 for the first class, and all for the last.
KINDS = {
    "shift": stats.norm,
    "spread": lambda strength: stats.norm(0, np.exp(strength)),
    "counts": lambda strength: stats.poisson(0.5 * np.exp(strength)),
}


def true_covariance(law: Any, shares: np.ndarray, is_discrete: bool) -> float:
    """The mean, over the pooled law, of the variance of the classes' cdfs.

    Ties are broken at random, so across one, each cdf is a line.
    """
    cuts = np.arange(-1, 60) if is_discrete else np.sinh(np.linspace(-4, 4, 20_001))
    cdfs = law.cdf(cuts[:, np.newaxis])
    pooled = cdfs @ shares
    gaps = cdfs - pooled[:, np.newaxis]
    a, b = gaps[:-1], gaps[1:]
    return float(np.diff(pooled) @ (a * a + a * b + b * b) @ shares / 3)


def measure(
    kind: str, effect: str, parts: list[int], n_rows: int, n_runs: int
) -> tuple[float, float, float]:
    """The true value, the coverage and the mean width."""
    rng, shares = np.random.default_rng(n_rows), np.divide(parts, sum(parts))
    strengths = np.linspace(0, STRENGTHS[effect], len(shares))
    truth = true_covariance(KINDS[kind](strengths), shares, kind == "counts")
    intervals = []
    while len(intervals) < n_runs // 10:
        y = rng.choice(len(shares), n_rows, p=shares)
        if np.bincount(y, minlength=len(shares)).min() >= 3:
            X = KINDS[kind](strengths[y, np.newaxis]).rvs((n_rows, 10), rng)
            result = gini_jel_test(X, y, method="asymptotic")
            intervals.append(result.confidence_interval())
    low, high = np.hstack(intervals)
    return truth, np.mean((low <= truth) & (truth <= high)), np.mean(high - low)


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    kinds, shares = (["counts"], SHARES[:1]) if quick else (list(KINDS), SHARES)
    cases = list(product(kinds, STRENGTHS, shares, ROWS, [1_000 if quick else 3_000]))
    found = np.array(run_all(measure, cases, "Runs", quick))
    rows = []
    for (kind, effect), cells in zip(
        product(kinds, STRENGTHS),
        found.reshape(-1, len(shares), len(ROWS), 3),
        strict=True,
    ):
        truths, coverages, widths = cells.T
        rows.append(
            [
                kind,
                effect,
                f"{truths.min():.4f} to {truths.max():.4f}",
                f"{coverages.min():.3f} to {coverages.max():.3f}",
                *(f"{width:.4f}" for width in widths.mean(axis=1)),
            ]
        )
    header = ["Kind", "Effect", "True value", "Coverage"]
    print_table("95% intervals", header + [f"Width, {n} rows" for n in ROWS], rows)
    low = [
        case
        for case, cell in zip(cases, found, strict=True)
        if cell[1] < LEAST_COVERAGE
    ]
    print(f"\nCells under {LEAST_COVERAGE}: {low or 'none'}")
    return int(bool(low))


if __name__ == "__main__":
    sys.exit(main())

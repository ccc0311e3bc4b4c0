"""Measure how often the 95% interval covers the true Gini covariance."""

from itertools import product

import numpy as np
from _common import parser, print_table, run_all
from scipy import integrate, stats

from sklearn_gini_jel import gini_jel_test

SHIFTS = {"strong": 1.0, "weak": 0.2}  # Between two normal classes, equally likely.


def true_covariance(shift: float) -> float:
    def integrand(x: float) -> float:
        gap = (stats.norm.cdf(x) - stats.norm.cdf(x - shift)) / 2
        return gap**2 * (stats.norm.pdf(x) + stats.norm.pdf(x - shift)) / 2

    return integrate.quad(integrand, -10, 10)[0]


def coverage(effect: str, n_rows: int, n_runs: int) -> list:
    rng, truth = np.random.default_rng(n_rows), true_covariance(SHIFTS[effect])
    intervals = []
    for _ in range(n_runs // 10):
        y = rng.integers(2, size=n_rows)
        X = rng.normal(SHIFTS[effect] * y[:, np.newaxis], size=(n_rows, 10))
        intervals.append(gini_jel_test(X, y, method="asymptotic").confidence_interval())
    low, high = np.hstack(intervals)
    shares = np.mean(
        [(low <= truth) & (truth <= high), high < truth, truth < low], axis=1
    )
    return [effect, f"{truth:.4f}", n_rows, *(f"{share:.3f}" for share in shares)]


def main(arguments: list[str] | None = None) -> None:
    quick = parser(__doc__).parse_args(arguments).quick
    cases = list(product(SHIFTS, [50, 200, 600], [50 if quick else 10_000]))
    header = ["Effect", "True value", "Rows", "Covers", "Too low", "Too high"]
    print_table(
        "Coverage of 95% intervals", header, run_all(coverage, cases, "Runs", quick)
    )


if __name__ == "__main__":
    main()

"""Measure power at the small cutoffs that a correction sets in a wide table.

The first class is shifted, and the peers are the exact rank test and `f_classif`. The
exit status is 1 if, at 0.0002, the default is over 0.06 behind the rank test on average
or over 0.11 behind in one scenario.
"""

import sys

import numpy as np
from scipy import stats
from sklearn.feature_selection import f_classif

from examples.studies.support.bounds import holds
from examples.studies.support.common import labels_of, parser, print_table, run_all
from sklearn_gini_jel import gini_jel_test

ALPHAS = np.array([0.002, 0.0002, 0.00002])
TESTS = ["Default", "Tails", "Saddlepoint", "Exact rank test", "F"]
# The class sizes, and a shift that the rank test finds about half the time at 0.0002.
SCENARIOS = {
    "50+50": ([50, 50], 0.85),
    "20+20": ([20, 20], 1.35),
    "500+500": ([500, 500], 0.25),
    "15+135": ([15, 135], 1.2),
    "30+970": ([30, 970], 0.75),
    "10+190": ([10, 190], 1.35),
    "3 x 30": ([30] * 3, 1.05),
    "6 x 10": ([10] * 6, 1.9),
    "10 x 20": ([20] * 10, 1.3),
    "12+40+100": ([12, 40, 100], 1.4),
}


def rank_sum_squares(ranks: np.ndarray, sizes: list[int]) -> np.ndarray:
    """It orders untied columns, one in each row, as Kruskal and Wallis's H does."""
    sums = np.add.reduceat(ranks, np.cumsum([0, *sizes[:-1]]), axis=1)
    return (sums**2 / sizes).sum(axis=1)


def exact_rank_test(
    X: np.ndarray, sizes: list[int], rng: np.random.Generator, n_shuffles: int
) -> np.ndarray:
    """The rank-sum or Kruskal-Wallis test, by one long simulation of its null law."""
    some = np.tile(np.arange(1.0, len(X) + 1), (n_shuffles // 200, 1))
    shuffles = (rng.permuted(some, axis=1) for _ in range(200))
    null = np.sort(np.concatenate([rank_sum_squares(r, sizes) for r in shuffles]))
    found = rank_sum_squares(stats.rankdata(X.T, axis=1), sizes)
    return 1 - null.searchsorted(found * (1 - 1e-12)) / (len(null) + 1)


def power(index: int, n_runs: int, n_shuffles: int) -> np.ndarray:
    """Tests x alphas."""
    sizes, shift = list(SCENARIOS.values())[index]
    rng, y = np.random.default_rng([2, index]), labels_of(sizes)
    X = rng.normal(size=(len(y), n_runs)) + shift * (y == 0)[:, np.newaxis]
    pvalues = [
        gini_jel_test(X, y).pvalue,
        gini_jel_test(X, y, weighting="tails").pvalue,
        gini_jel_test(X, y, method="saddlepoint").pvalue,
        exact_rank_test(X, sizes, rng, n_shuffles),
        f_classif(X, y)[1],
    ]
    return (np.array(pvalues)[..., np.newaxis] <= ALPHAS).mean(axis=1)


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    n_runs, n_shuffles = (1_000, 200_000) if quick else (5_000, 1_000_000)
    indices = [3, 7] if quick else list(range(len(SCENARIOS)))
    cases = [(index, n_runs, n_shuffles) for index in indices]
    powers = np.array(run_all(power, cases, "Power", quick))
    names = [*np.array(list(SCENARIOS))[indices], "Mean"]
    print_table(
        f"Power at {' / '.join(map('{:g}'.format, ALPHAS))}. No standard error is over "
        f"{0.5 / n_runs**0.5:.3f}",
        ["Class sizes", *TESTS],
        (
            [name, *(" / ".join(map("{:.2f}".format, each)) for each in found)]
            for name, found in zip(names, [*powers, powers.mean(axis=0)], strict=True)
        ),
    )
    behind = powers[:, TESTS.index("Exact rank test"), 1] - powers[:, 0, 1]
    print(f"\nBehind at 0.0002: {behind.mean():.3f}, and at most {behind.max():.3f}")
    verdicts = [
        holds("behind the rank test, on average", behind.mean(), 0.06),
        holds("behind the rank test, at most", behind.max(), 0.11),
    ]
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())

"""Measure power in twelve scenarios, beside four other tests."""

import sys
from collections.abc import Callable

import baselines
import numpy as np
from _common import by_class, labels_of, parser, print_table, run_all
from scipy import stats
from sklearn.feature_selection import f_classif

from sklearn_gini_jel import gini_jel_test

Draw = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]

DISTRIBUTIONS: dict[str, Draw] = {
    "N": lambda rng, size: rng.normal(size=size),
    "N + 0.45": lambda rng, size: rng.normal(0.45, size=size),
    "N + 0.5": lambda rng, size: rng.normal(0.5, size=size),
    "N + 0.9": lambda rng, size: rng.normal(0.9, size=size),
    "2N": lambda rng, size: rng.normal(0, 2, size),
    "3N": lambda rng, size: rng.normal(0, 3, size),
    "4N": lambda rng, size: rng.normal(0, 4, size),
    "Exp": lambda rng, size: rng.exponential(size=size),
    "Exp - 1": lambda rng, size: rng.exponential(size=size) - 1,
    "lognormal": lambda rng, size: rng.lognormal(size=size),
    "Cauchy": lambda rng, size: rng.standard_cauchy(size),
    "Cauchy + 0.9": lambda rng, size: rng.standard_cauchy(size) + 0.9,
    "±0.95 + 0.312N": lambda rng, size: rng.normal(
        rng.choice([-0.95, 0.95], size), 0.312
    ),
}
SCENARIOS = [
    ([14, 13, 13], ["N", "Exp", "lognormal"]),
    ([24, 12, 4], ["N", "Exp", "lognormal"]),
    ([50, 50], ["N", "N + 0.5"]),
    ([50, 50], ["Cauchy", "Cauchy + 0.9"]),
    ([50, 50], ["N", "2N"]),
    ([50, 50], ["N", "±0.95 + 0.312N"]),
    ([100, 100], ["N", "Exp - 1"]),
    ([190, 10], ["N", "N + 0.9"]),
    ([190, 10], ["N", "4N"]),
    ([100, 100, 4], ["N", "N + 0.45", "N"]),
    ([20] * 6, ["N"] * 5 + ["N + 0.9"]),
    ([20] * 6, ["N"] * 4 + ["3N"] * 2),
]
TESTS = ["JEL", "AD", "MV", "KW", "F"]
ALPHAS = np.array([0.05, 0.001])
LEAST_MEAN_POWER = 0.70


def power(scenario: int, n_runs: int) -> np.ndarray:
    """Return alphas x tests. AD and MV use a simulated null of 20 x the runs."""
    rng, (sizes, names) = np.random.default_rng(scenario), SCENARIOS[scenario]
    y, ranks = labels_of(sizes), np.arange(sum(sizes))
    parts = zip(sizes, names, strict=True)
    X = np.vstack([DISTRIBUTIONS[name](rng, (size, n_runs)) for size, name in parts])

    # Ten seeds, so that no one null's error decides the result.
    ours = [
        gini_jel_test(part, y, random_state=seed).pvalue
        for seed, part in enumerate(np.array_split(X, 10, axis=1))
    ]
    pvalues = [np.concatenate(ours)]
    for statistic in baselines.ipc, baselines.mv:
        shuffles = (rng.permuted(np.tile(y, (n_runs, 1)), axis=1) for _ in range(20))
        null = np.sort(np.concatenate([statistic(ranks, each) for each in shuffles]))
        observed = statistic(ranks, y[np.argsort(X.T, axis=1)])
        pvalues.append(1 - np.searchsorted(null, observed) / (len(null) + 1))
    pvalues += [stats.kruskal(*by_class(X, y), axis=0).pvalue, f_classif(X, y)[1]]
    return (np.array(pvalues) <= ALPHAS[:, np.newaxis, np.newaxis]).mean(axis=2)


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    scenarios = [0, 4] if quick else range(len(SCENARIOS))
    n_runs = 500 if quick else 20_000
    results = np.array(run_all(power, [(s, n_runs) for s in scenarios], "Power", quick))

    def cells(powers: np.ndarray) -> list[str]:
        return [f"{usual:.2f} / {strict:.2f}" for usual, strict in powers.T]

    rows = [
        [*(", ".join(map(str, part)) for part in SCENARIOS[scenario]), *cells(powers)]
        for scenario, powers in zip(scenarios, results, strict=True)
    ]
    rows.append(["Mean", "", *cells(results.mean(axis=0))])
    title = f"Power at 0.05 / 0.001, {n_runs:,} runs"
    print_table(title, ["Class sizes", "Class distributions", *TESTS], rows)
    print(f"\nOur mean power at 0.05: {results[:, 0, 0].mean():.4f}")
    return int(results[:, 0, 0].mean() < LEAST_MEAN_POWER)


if __name__ == "__main__":
    sys.exit(main())

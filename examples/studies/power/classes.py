"""Measure power on continuous and on sparse columns, beside four other tests."""

import sys
from collections.abc import Callable
from itertools import groupby, product
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn.feature_selection import f_classif

from examples.studies.support import baselines
from examples.studies.support.common import (
    WEIGHTINGS,
    by_class,
    labels_of,
    parser,
    print_table,
    run_all,
)
from examples.studies.support.figures import dot_chart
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
    **{
        f"{share:.1%} ones".replace(".0", ""): lambda rng, size, share=share: (
            rng.random(size) < share
        )
        for share in (0.02, 0.03, 0.05, 0.075, 0.08, 0.1, 0.18)
    },
    **{
        f"{share:.0%} in 1-6": lambda rng, size, share=share: (
            rng.integers(1, 7, size) * (rng.random(size) < share)
        )
        for share in (0.2, 0.65)
    },
    **{
        f"Poisson {mean}": lambda rng, size, mean=mean: rng.poisson(mean, size)
        for mean in (0.01, 0.045, 0.1, 0.6)
    },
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
LOPSIDED = [
    ([2000, 100], ["2% ones", "8% ones"]),
    ([1000, 50], ["5% ones", "18% ones"]),
    ([1000, 100], ["10% ones", "2% ones"]),
    ([190, 10], ["20% in 1-6", "65% in 1-6"]),
    ([5000, 250], ["Poisson 0.01", "Poisson 0.045"]),
    (
        [240, 129, 95, 68, 54, 43, 31, 19, 13, 8],
        ["Poisson 0.1"] * 7 + ["Poisson 0.6"] + ["Poisson 0.1"] * 2,
    ),
    ([500, 500, 4], ["3% ones", "7.5% ones", "3% ones"]),
]
TESTS = ["JEL", "JEL, tails", "SP", "SP, tails", "AD", "MV", "KW", "F"]
ALPHAS = np.array([0.05, 0.001])


def sample(rng: np.random.Generator, scenario: tuple, n_runs: int) -> tuple:
    """Return the runs as columns, their labels, and our four tests' p-values."""
    y, parts = labels_of(scenario[0]), zip(*scenario, strict=True)
    X = np.vstack([DISTRIBUTIONS[name](rng, (size, n_runs)) for size, name in parts])
    # Ten seeds, so that no one null's error decides the result.
    batches = list(enumerate(np.array_split(X, 10, axis=1)))
    ours = [
        np.concatenate(
            [
                gini_jel_test(part, y, method=m, weighting=w, random_state=seed).pvalue
                for seed, part in batches
            ]
        )
        for m, w in product(["auto", "saddlepoint"], WEIGHTINGS)
    ]
    return X, y, ours


def continuous_power(index: int, n_runs: int) -> np.ndarray:
    """Return alphas x tests. AD and MV use a simulated null of 20 x the runs."""
    rng = np.random.default_rng(index)
    X, y, pvalues = sample(rng, SCENARIOS[index], n_runs)
    ranks = np.arange(len(y))
    for statistic in baselines.ipc, baselines.mv:
        shuffles = (rng.permuted(np.tile(y, (n_runs, 1)), axis=1) for _ in range(20))
        null = np.sort(np.concatenate([statistic(ranks, each) for each in shuffles]))
        observed = statistic(ranks, y[np.argsort(X.T, axis=1)])
        pvalues.append(1 - np.searchsorted(null, observed) / (len(null) + 1))
    pvalues += [stats.kruskal(*by_class(X, y), axis=0).pvalue, f_classif(X, y)[1]]
    return (np.array(pvalues) <= ALPHAS[:, np.newaxis, np.newaxis]).mean(axis=2)


def lopsided_power(index: int, n_runs: int) -> np.ndarray:
    """At 0.05 only. Every peer is calibrated by 999 permutations of each run."""
    rng = np.random.default_rng([1, index])
    X, y, ours = sample(rng, LOPSIDED[index], n_runs)
    peers = [baselines.tied_pvalues(x, y, rng) for x in X.T]
    return (np.vstack([ours, np.transpose(peers)]) <= ALPHAS[0]).mean(axis=1)[
        np.newaxis
    ]


def report(
    power: Callable,
    scenarios: list,
    n_runs: int,
    quick: bool,
    folder: Path | None = None,
) -> np.ndarray:
    """Print a table, and return the mean as alphas x tests."""
    indices = [0, 4] if quick else range(len(scenarios))
    results = np.array(run_all(power, [(i, n_runs) for i in indices], "Power", quick))

    def cells(powers: np.ndarray) -> list[str]:
        return [" / ".join(f"{each:.2f}" for each in test) for test in powers.T]

    def in_short(items: list) -> str:
        runs = [(item, len(list(run))) for item, run in groupby(items)]
        return ", ".join(
            f"{n} x {i}" if n > 2 else ", ".join([str(i)] * n) for i, n in runs
        )

    rows = [
        [*map(in_short, scenarios[index]), *cells(powers)]
        for index, powers in zip(indices, results, strict=True)
    ]
    if folder is not None:
        shown = {"Default": 0, "Tails": 1, "f_classif": -1}
        values = {name: 100 * results[:, 0, test] for name, test in shown.items()}
        cases = [f"{laws} ({sizes} rows)" for sizes, laws, *_ in rows]
        dot_chart(folder / "power.png", cases, values, "% found at alpha = 5%")
    means = results.mean(axis=0)
    title = f"Power at {' / '.join(map(str, ALPHAS[: len(means)]))}, {n_runs:,} runs"
    header = ["Class sizes", "Class distributions", *TESTS]
    print_table(title, header, [*rows, ["Mean", "", *cells(means)]])
    print("\nOur means:", means[:, :4].round(4).tolist())
    return means


def main(arguments: list[str] | None = None) -> int:
    """The exit status is 1 if a mean is under its target."""
    command = parser(__doc__)
    command.add_argument("--figures", type=Path, help="a folder")
    options = command.parse_args(arguments)
    quick = options.quick
    usual, strict = report(
        continuous_power, SCENARIOS, 500 if quick else 10_000, quick, options.figures
    )
    (lopsided,) = report(lopsided_power, LOPSIDED, 200 if quick else 3_000, quick)
    means = [usual[0], usual[1], strict[1], lopsided[0], *usual[2:4], *lopsided[2:4]]
    targets = [0.70, 0.80, 0.28, 0.83, *usual[:2] - 0.02, 0.82, 0.82]
    return int((np.array(means) < targets).any())


if __name__ == "__main__":
    sys.exit(main())

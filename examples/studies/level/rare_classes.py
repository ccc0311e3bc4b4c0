"""Judge the JEL's level where a small class meets one very common value.

The law of W has steps there, and they move with every row, so fixed cells can miss
them. The exit status is 1 if, at some level, the mean rate is over its bound, a tenth
of the designs are, or any one is over twice that bound.
"""

import sys

import numpy as np

from examples.studies.support.bounds import (
    bound_at,
    figures,
    holds,
    mean_and_error,
)
from examples.studies.support.cells import COLUMNS, Rng
from examples.studies.support.common import WEIGHTINGS, parser, print_table, run_all
from examples.studies.support.random_tables import log_uniform
from examples.studies.support.reference_laws import (
    JEL_LEVELS,
    auto_pvalues,
    reference_law,
)
from sklearn_gini_jel._null._design import Design

N_DESIGNS, N_SEEDS = 150, 2


def sparse(rng: Rng) -> tuple[list[int], np.ndarray]:
    """The smallest class is expected to have 2 to 16 rows that are not zero."""
    while True:
        smallest = int(log_uniform(rng, 6, 180))
        ratios = [1, log_uniform(rng, 1, 40)]
        ratios += [
            log_uniform(rng, 1, 8) for _ in range(rng.choice([0, 0, 0, 1, 2, 4]))
        ]
        sizes = [int(smallest * ratio) for ratio in ratios]
        n_outside = int(log_uniform(rng, 2, 16) / smallest * sum(sizes))
        if 12 < n_outside < 0.8 * sum(sizes) and sum(sizes) <= 4_000:
            break
    values = [
        rng.exponential(size=n_outside),
        rng.normal(rng.random(), size=n_outside),
        rng.geometric(rng.uniform(0.1, 0.7), n_outside),
    ][rng.integers(3)]
    return sizes, np.pad(values, (0, sum(sizes) - n_outside))


def floored(rng: Rng) -> tuple[list[int], np.ndarray]:
    smallest = int(log_uniform(rng, 6, 24))
    sizes = [smallest, int(smallest * log_uniform(rng, 8, 40))]
    return sizes, COLUMNS["floored"](rng, sum(sizes))


FAMILIES = {"sparse": sparse, "floored": floored}


def measure(family: str, index: int) -> np.ndarray:
    """The rate over alpha at each of `JEL_LEVELS`, under the true law."""
    rng = np.random.default_rng([list(FAMILIES).index(family), index])
    sizes, x = FAMILIES[family](rng)
    levels = np.unique(x, return_counts=True)[1]
    design = Design.canonical(np.array(sizes), levels, WEIGHTINGS[index % 2])
    law = reference_law(design)
    points = law.statistics[law.tails < 0.3]
    found = [auto_pvalues(design, points, seed) for seed in range(N_SEEDS)]
    rates = [[law.rate(points, each, alpha) for alpha in JEL_LEVELS] for each in found]
    return np.mean(rates, axis=0) / JEL_LEVELS


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    most = [bound_at(alpha, "default") for alpha in JEL_LEVELS]
    rows, verdicts = [], []
    for family in list(FAMILIES)[: 1 if quick else None]:
        cases = [(family, index) for index in range(10 if quick else N_DESIGNS)]
        rates = np.array(run_all(measure, cases, family, quick))
        highest, n_over = rates.max(axis=0), (rates > most).sum(axis=0)
        rows.append(
            [
                family,
                figures(mean_and_error(rates)),
                " / ".join(f"{rate:.2f}" for rate in highest),
                " / ".join(map(str, n_over)),
            ]
        )
        for k, alpha in enumerate(JEL_LEVELS):
            name = f"rare classes, {family}, at {alpha:g}"
            verdicts += [
                holds(f"{name}, mean", rates[:, k].mean(), most[k]),
                holds(f"{name}, share over", n_over[k] / len(rates), 0.1),
                holds(f"{name}, highest", highest[k], 2 * most[k]),
            ]
    print_table(
        f"Rate over alpha at 0.05 / 0.01 / 0.002, in {len(rates)} designs each",
        ["Columns", "Mean", "Highest", "Designs over the bound"],
        rows,
    )
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())

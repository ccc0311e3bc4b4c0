"""Judge the JEL's simulated p-values on small designs drawn at random.

The calibration cells are chosen by hand. These find the gaps between them. The exit
status is 1 if under nine p-values in ten are close enough at some level.
"""

import sys

import numpy as np

from examples.studies.support.bounds import figures, holds, mean_and_error
from examples.studies.support.common import WEIGHTINGS, parser, print_table, run_all
from examples.studies.support.random_tables import KINDS, SHARES, log_uniform
from examples.studies.support.reference_laws import (
    JEL_LEVELS,
    are_close,
    auto_pvalues,
    reference_law,
)
from sklearn_gini_jel._null._design import Design

CLASS_COUNTS = {"2": range(2, 3), "3 or 4": range(3, 5), "5 to 9": range(5, 10)}


def draw_design(rng: np.random.Generator, class_counts: range) -> Design:
    n_classes = rng.choice(class_counts)
    n_rows = int(log_uniform(rng, max(25, 5 * n_classes), 150))
    shares = SHARES[rng.choice(list(SHARES))](rng, n_classes)
    sizes = 3 + rng.multinomial(n_rows - 3 * n_classes, shares / shares.sum())
    while True:
        x = KINDS[rng.choice(list(KINDS))](rng, rng.normal(size=n_rows))
        if len(levels := np.unique(x, return_counts=True)[1]) > 1:
            return Design.canonical(sizes, levels, str(rng.choice(WEIGHTINGS)))


def measure(design: Design, n_seeds: int) -> np.ndarray:
    """The share of p-values that are close enough, at each level."""
    law = reference_law(design)
    points = law.quantiles(JEL_LEVELS)
    pvalues = np.array([auto_pvalues(design, points, seed) for seed in range(n_seeds)])
    return are_close(pvalues, law, points).mean(axis=0)


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    n_designs, n_seeds = (10, 1) if quick else (200, 4)
    rng = np.random.default_rng(0)
    rows, verdicts = [], []
    for name, class_counts in list(CLASS_COUNTS.items())[: 1 if quick else None]:
        cases = [(draw_design(rng, class_counts), n_seeds) for _ in range(n_designs)]
        shares = mean_and_error(run_all(measure, cases, name, quick))
        rows.append([name, figures(shares)])
        verdicts += [holds(f"{name} classes", shares[0].min(), 0.9, is_least=True)]
    print_table(
        f"The share that is close enough, of {n_designs} designs in each row",
        ["Classes", " / ".join(map(str, JEL_LEVELS))],
        rows,
    )
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())

"""Judge the default's p-values on small designs drawn at random.

The calibration cells are chosen by hand. These find the gaps between them. The exit
status is 1 if under nine p-values in ten are close enough at some level, or if the
rate at 1e-6 is outside its bound: on average, or in over a tenth of the designs.
"""

import sys

import numpy as np

from examples.studies.level.calibration import LEVEL_NAMES, against_reference
from examples.studies.support.bounds import BOUNDS, LEVELS, holds
from examples.studies.support.common import WEIGHTINGS, parser, print_table, run_all
from examples.studies.support.random_tables import KINDS, SHARES, log_uniform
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
    """The shares of p-values that are close enough, and the rate over 1e-6."""
    deep, accurate, *_ = against_reference(design, np.arange(n_seeds), 0)
    return np.append(np.mean(accurate, axis=0), np.mean(deep) / LEVELS[-1])


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    n_designs, n_seeds = (10, 1) if quick else (200, 4)
    rng, most = np.random.default_rng(0), BOUNDS["default"][-1]
    rows, verdicts = [], []
    for name, class_counts in list(CLASS_COUNTS.items())[: 1 if quick else None]:
        cases = [(draw_design(rng, class_counts), n_seeds) for _ in range(n_designs)]
        *accurate, rates = np.transpose(run_all(measure, cases, name, quick))
        figures = *np.mean(accurate, axis=1), rates.mean(), rates.max()
        n_over = np.sum(rates > most)
        rows.append([name, *(f"{each:.2f}" for each in figures), n_over])
        verdicts += [
            holds(f"{name} classes, close", min(figures[:4]), 0.9, is_least=True),
            holds(f"{name} classes, mean rate", rates.mean(), most),
            holds(f"{name} classes, share over", n_over / n_designs, 0.1),
        ]
    print_table(
        f"{n_designs} designs in each row",
        [
            "Classes",
            *(f"Close at {name}" for name in LEVEL_NAMES),
            *("Mean rate at 1e-6, over alpha", "Highest", "Designs over 3"),
        ],
        rows,
    )
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())

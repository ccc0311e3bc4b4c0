"""Measure the level on layouts drawn at random, to find the gaps between made ones.

Groups have one class, several, or either. Their sizes are equal, unequal or follow the
class. Strata are absent, hold whole groups, or cross them, and may follow the class.
The exit status is 1 if a rate is outside its bound.
"""

import sys
import warnings

import numpy as np

from examples.studies.support.bounds import (
    N_DRAWS,
    figures,
    mean_and_error,
    rates,
    report_highest,
)
from examples.studies.support.common import WEIGHTINGS, parser, print_table, run_all
from examples.studies.support.layout_cases import KINDS, Layout, Rng
from examples.studies.support.random_tables import log_uniform
from sklearn_gini_jel import gini_jel_test

N_LAYOUTS, N_BATCHES = 60, 10


def draw_layout(rng: Rng) -> tuple[str, Layout]:
    n_classes, n_groups = rng.choice([2, 2, 3, 5]), int(log_uniform(rng, 12, 50))
    kind = rng.choice(["donors", "donors", "subjects", "mixed"])
    balance = rng.choice(["equal", "unequal", "class-sized"])
    of_groups = rng.permutation(n_groups) % n_classes
    sizes = np.full(
        (n_groups, n_classes), rng.integers(1, 4 if kind != "donors" else 9)
    )
    if balance == "unequal":
        sizes = rng.geometric(1 / (sizes + 1))
    elif balance == "class-sized":
        sizes[:, 0] *= 3
    is_donor = rng.random(n_groups) < {"donors": 1, "mixed": 0.5, "subjects": 0}[kind]
    sizes[is_donor] *= np.eye(n_classes, dtype=int)[of_groups[is_donor]]
    groups, y = np.divmod(np.repeat(np.arange(sizes.size), sizes.ravel()), n_classes)

    how = rng.choice(["no", "nested", "crossing", "chained", "confounded"])
    n_strata = rng.integers(2, 7)
    strata = {
        "no": None,
        "nested": groups * n_strata // (2 * n_groups),
        "crossing": rng.integers(n_strata, size=len(y)),
        "chained": (groups + rng.integers(4, size=len(y))) // 4,
        "confounded": (y + rng.binomial(n_strata, 0.3, len(y))) % n_strata,
    }[how]
    name = f"{n_groups} {balance} {kind}, {n_classes} classes, {how} strata"
    return name, Layout(y, groups, strata)


def draw_columns(
    rng: Rng, layout: Layout, kind: str, spread: float, width: int
) -> np.ndarray:
    """`spread` is the deviation of the groups' effects, beside noise of 1."""
    y, groups, strata = layout
    assert groups is not None
    own = rng.normal(size=(groups.max() + 1, width))[groups]
    if kind == "constant in groups":
        return own > rng.uniform(0, 1, width)
    Z = spread * own + rng.normal(size=(len(y), width))
    if strata is not None:
        Z += 2 * rng.normal(size=(strata.max() + 1, width))[strata]
    return KINDS[kind](rng, Z / np.hypot(1, spread))


def measure(seed: int) -> tuple[str, np.ndarray]:
    rng = np.random.default_rng([25, seed])
    (name, layout), spread = draw_layout(rng), rng.choice([0, 0.5, 1, 4])
    kind, found = rng.choice([*KINDS, "constant in groups"]), []
    options = {**layout._asdict(), "nan_policy": "omit"}
    for _ in range(N_BATCHES):
        X = draw_columns(rng, layout, kind, spread, N_DRAWS // N_BATCHES)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* rows lie in strata that have one")
            pvalues = [
                gini_jel_test(X, weighting=w, **options).pvalue for w in WEIGHTINGS
            ]
        found.append(rates(np.array(pvalues)))
    return f"{name}; {kind}, spread {spread:g}", mean_and_error(found)


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    seeds = [(seed,) for seed in range(1 if quick else N_LAYOUTS)]
    names, cells = zip(*run_all(measure, seeds, "Layouts", quick), strict=True)
    print_table(
        "Rate over alpha at 0.05 / 0.01 / 1e-3",
        ["Layout", *WEIGHTINGS],
        (
            [name, *map(figures, cell.swapaxes(0, 1))]
            for name, cell in zip(names, cells, strict=True)
        ),
    )
    return int(not report_highest(names, np.array(cells), WEIGHTINGS))


if __name__ == "__main__":
    sys.exit(main())

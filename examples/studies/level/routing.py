"""Measure where the limit law and the chi-square bound can be trusted.

The exit status is 1 if the limit law misses the default's bound where it serves alone,
or if the chi-square bound fails where it is used.
"""

import sys
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import stats

from examples.studies.support.bounds import bound_at, holds
from examples.studies.support.common import (
    WEIGHTINGS,
    parser,
    print_table,
    run_all,
    zipf_sizes,
)
from examples.studies.support.reference_laws import drawn, enumerated, limit_tail
from sklearn_gini_jel._null._design import Design
from sklearn_gini_jel._null._route import limit_law_support
from sklearn_gini_jel._null._traits import Traits

LEVELS = [0.05, 0.02, 0.01, 0.002, 1e-3]
SUPPORTS = [45, 100, 200]
CLASS_RATIOS = [
    [1, 1],
    [1, 20],
    [1, 1, 1],
    [1, 10, 10],
    [1] * 10,
    [1] * 9 + [30],
    zipf_sizes(30, 1),
]
# Levels that shrink to single rows at both ends stand for a continuous column.
GRADED = [min(2.0 ** -abs(k), 0.25) for k in range(-14, 15)]
LEVEL_RATIOS = [
    [1] * 20,
    GRADED,
    [1, 1],
    [40] + [1] * 10,
    [49, 1],
    [1, 1, 1, 14, 1, 1, 1],
]


def limit_ratios(
    weighting: str, support: int, classes: list[int], levels: list[float]
) -> np.ndarray:
    """True tail over limit tail, for a design scaled to the given support."""
    shares = np.array(levels) / sum(levels)
    sizes = np.array(classes) * 1e6
    largest_levels = np.sort(shares)[:-3:-1] * sizes.sum()
    traits = Traits(sizes.sum(), len(sizes), min(sizes), max(sizes), *largest_levels)
    unit = limit_law_support(traits, weighting) / 1e6
    class_sizes = np.array(classes) * int(np.ceil(support / unit + 2 / min(classes)))
    edges = np.rint(np.append(0, shares.cumsum()) * class_sizes.sum())
    design = Design.canonical(class_sizes, np.diff(np.unique(edges)), weighting)
    law = drawn(design)
    points = law.quantiles(LEVELS)
    return law.reaching(points) / limit_tail(design, points)


def report_limit(quick: bool) -> bool:
    designs = list(product(CLASS_RATIOS, LEVEL_RATIOS))[: 1 if quick else None]
    rows, highest = [], 0.0
    for weighting in WEIGHTINGS:
        for support in SUPPORTS[-1 if quick else 0 :]:
            cases = [(weighting, support, *design) for design in designs]
            ratios = np.array(run_all(limit_ratios, cases, f"Support {support}", quick))
            ranges = map("{:.2f} to {:.2f}".format, ratios.min(0), ratios.max(0))
            rows.append([weighting, support, *ranges])
        highest = max(highest, ratios[:, -1].max())
    header = ["Weighting", "Support", *(f"{level:g}" for level in LEVELS)]
    print_table("True tail over limit tail, by true tail", header, rows)
    return holds("the limit law, at 0.001", highest, bound_at(1e-3, "default"))


def random_designs(rng: np.random.Generator, weighting: str) -> Iterator[Design]:
    while True:
        sizes = np.exp(rng.uniform(np.log(3), np.log(80), rng.choice([2, 2, 3, 4])))
        sizes[0] = np.exp(rng.uniform(np.log(20), np.log(rng.choice([1e3, 1e6]))))
        yield with_random_levels(rng, sizes.astype(int), rng.integers(2, 7), weighting)


def with_random_levels(
    rng: np.random.Generator, sizes: np.ndarray, n_levels: int, weighting: str
) -> Design:
    shares = rng.dirichlet(np.full(n_levels, rng.choice([0.3, 1, 5])))
    levels = rng.multinomial(sizes.sum() - n_levels, shares) + 1
    return Design.canonical(sizes, levels, weighting)


def far_tail(weighting: str, seed: int) -> tuple[bool, float, float]:
    """A random design's dominance, P(W > 32.8), and worst ratio to the bound."""
    designs = random_designs(np.random.default_rng(seed), weighting)
    design = next(each for each in designs if each.can_be_listed(2_000_000))
    law = enumerated(design)
    far = law.statistics > stats.chi2.isf(1e-8, 1)
    bounds = np.maximum(stats.chi2.sf(law.statistics[far], 1), np.finfo(float).tiny)
    return (
        bool(design.traits.has_dominant_class),
        law.tails[far].max(initial=0.0),
        (law.tails[far] / bounds).max(initial=0.0),
    )


def report_bound(quick: bool) -> bool:
    rows, highest = [], 0.0
    for weighting in WEIGHTINGS:
        cases = [(weighting, seed) for seed in range(12 if quick else 600)]
        dominant, tails, ratios = np.array(run_all(far_tail, cases, "Bound", quick)).T
        for name, part in ("under 90%", dominant == 0), ("90% or more", dominant == 1):
            counts = part.sum(), (ratios[part] > 1).sum()
            rows.append([weighting, name, *counts, f"{tails[part].max():.1e}"])
        highest = max(highest, ratios[dominant == 0].max())
    print_table(
        "The chi-square bound beyond W = 32.8, by enumeration",
        [
            "Weighting",
            "Largest class",
            "Designs",
            "Bound fails in",
            "Largest P(W > 32.8)",
        ],
        rows,
    )
    return holds("the true tail over the chi-square bound", highest, 1.0)


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    verdicts = [report_limit(quick), report_bound(quick)]
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())

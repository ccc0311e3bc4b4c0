"""Measure where the limit law and the chi-square bound can be trusted."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from _common import parser, print_table, run_all
from _reference import enumerated, split
from scipy import stats

from sklearn_gini_jel._null._design import Design, has_dominant_class
from sklearn_gini_jel._null._limit import limit_tail
from sklearn_gini_jel._null._route import limit_law_support

LEVELS = [0.05, 0.02, 0.01, 0.002, 1e-3, 1e-6]
CLASS_RATIOS = [[1, 1], [1, 20], [1, 1, 1], [1, 10, 10], [1] * 10, [1] * 9 + [30]]
LEVEL_RATIOS = [[1] * 20, [1, 1], [40] + [1] * 10, [49, 1], [1, 1, 1, 14, 1, 1, 1]]


def limit_ratios(support: int, classes: list[int], levels: list[int]) -> np.ndarray:
    """True tail over limit tail, for a design scaled to the given support."""
    shares = np.array(levels) / sum(levels)
    largest = np.sort(shares)[np.newaxis, :-3:-1] * sum(classes) * 1e6
    unit = limit_law_support(np.array([classes]) * 10**6, largest)[0] / 1e6
    class_sizes = np.array(classes) * int(np.ceil(support / unit))
    edges = np.rint(np.append(0, shares.cumsum()) * class_sizes.sum())
    law = split(Design.canonical(class_sizes, np.diff(np.unique(edges))), 8)
    points = law.quantiles(LEVELS)
    return law.reaching(points) / limit_tail(points, len(classes))


def far_tail(seed: int) -> tuple[bool, float, float]:
    """A random design's dominance, P(W > 32.8), and worst ratio to the bound."""
    rng = np.random.default_rng(seed)
    while True:
        sizes = np.exp(rng.uniform(np.log(3), np.log(80), rng.choice([2, 2, 3, 4])))
        sizes[0] = np.exp(rng.uniform(np.log(20), np.log(rng.choice([1e3, 1e6]))))
        sizes, n_levels = sizes.astype(int), rng.integers(2, 7)
        shares = rng.dirichlet(np.full(n_levels, rng.choice([0.3, 1, 5])))
        design = Design.canonical(
            sizes, rng.multinomial(sizes.sum() - n_levels, shares) + 1
        )
        if design.log_tables() < np.log(200_000):
            break
    law = enumerated(design)
    far = law.statistics > stats.chi2.isf(1e-8, 1)
    bounds = np.maximum(stats.chi2.sf(law.statistics[far], 1), np.finfo(float).tiny)
    return (
        bool(has_dominant_class(sizes)),
        law.tails[far].max(initial=0.0),
        (law.tails[far] / bounds).max(initial=0.0),
    )


def limit_rows(quick: bool) -> Iterator[list]:
    designs = list(product(CLASS_RATIOS, LEVEL_RATIOS))[: 1 if quick else None]
    for support in [45] if quick else [20, 45, 100, 200]:
        cases = [(support, *design) for design in designs]
        ratios = np.array(run_all(limit_ratios, cases, f"Support {support}", quick))
        ranges = zip(ratios.min(axis=0), ratios.max(axis=0), strict=True)
        yield [support, *(f"{low:.2f} to {high:.2f}" for low, high in ranges)]


def main(arguments: list[str] | None = None) -> None:
    quick = parser(__doc__).parse_args(arguments).quick
    header = ["Support", *(f"{level:g}" for level in LEVELS)]
    print_table("True tail over limit tail, by true tail", header, limit_rows(quick))

    seeds = [(seed,) for seed in range(20 if quick else 4_000)]
    dominant, tails, ratios = np.array(run_all(far_tail, seeds, "Bound", quick)).T
    print_table(
        "The chi-square bound beyond W = 32.8, by enumeration",
        ["Largest class", "Designs", "Bound fails in", "Largest P(W > 32.8)"],
        (
            [name, part.sum(), (ratios[part] > 1).sum(), f"{tails[part].max():.1e}"]
            for name, part in [
                ("under 90%", dominant == 0),
                ("90% or more", dominant == 1),
            ]
        ),
    )


if __name__ == "__main__":
    main()

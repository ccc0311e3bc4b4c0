"""Measure the level where features meet, on designs whose options are drawn apart.

A design is *flagged* if the test refuses it, or warns that its p-values may be too
small. The rates are those of the other designs. The exit status is 1 unless:

- the mean rate is at most 1.2 alpha at 0.05, and 1.6 alpha at 0.001;
- for each pair of options, it is at most 1.5 alpha and 4 alpha;
- at most 1 design in 200 passes over 13% of its noise at 0.05;
- at most 5% of the designs are flagged;
- without `time`, continuous columns use at least 0.7 of the level at 0.05.

Levels that jump may reach 8 alpha at 0.001.
"""

import sys
import warnings
from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np

from examples.studies.support.bounds import holds, mean_and_error
from examples.studies.support.common import parser, print_table, run_all
from examples.studies.support.null_designs import (
    Design,
    Sample,
    draw_design,
    draw_sample,
)
from sklearn_gini_jel import GiniJELSelector, gini_jel_test

SEED, N_DESIGNS, N_COLUMNS = 2026, 1_000, 300
N_QUICK = 24
ALPHAS = np.array([0.05, 1e-3])
MEAN_BOUNDS, PAIR_BOUNDS = np.array([1.2, 1.6]), np.array([1.5, 4.0])
LEAK, MOST_LEAKS, MOST_FLAGGED, LEAST_USED = 0.13, 1 / 200, 0.05, 0.7
FEWEST_IN_PAIR = 8  # With fewer designs, chance alone would break the bounds.
JUMPS = "levels that jump"
FLAG = "may pass too often"


class Outcome(NamedTuple):
    design: Design
    rates: np.ndarray  # Over each of `ALPHAS`.
    flag: str  # The refusal or the warning, if any.


def pvalues_of(sample: Sample) -> np.ndarray:
    """Any real columns come after those of noise."""
    options = dict(sample.options)
    if options.pop("interactions"):
        return GiniJELSelector(**sample.options).fit(sample.X, sample.y).pvalues_
    return gini_jel_test(sample.X, sample.y, **sample.of_rows, **options).pvalue


def measure(seed: int, index: int) -> Outcome:
    """Columns that share a cause of censoring pass or fail together, so such a design
    spreads its columns over many samples."""
    rng = np.random.default_rng([seed, index])
    design, pvalues, flags = draw_design(rng), [], []
    n_samples = 20 if design.get("follow-up", "independent") != "independent" else 1
    for _ in range(n_samples):
        sample = draw_sample(rng, design, N_COLUMNS // n_samples)
        with warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("error")
            warnings.simplefilter("always", UserWarning)
            try:
                found = pvalues_of(sample)[: N_COLUMNS // n_samples]
            except ValueError as error:
                flags.append(str(error))
                continue
        if own := [str(each.message) for each in seen if FLAG in str(each.message)]:
            flags.append(own[0])
        else:
            pvalues.extend(found)
    if 2 * len(flags) >= n_samples:
        return Outcome(design, np.full(len(ALPHAS), np.nan), flags[0])
    return Outcome(design, np.less_equal.outer(pvalues, ALPHAS).mean(0) / ALPHAS, "")


def name_of(design: Design) -> str:
    return "; ".join(f"{name}: {choice}" for name, choice in design.items())


def percentages(cell: np.ndarray) -> list[str]:
    """`cell` is (rates over alpha, standard errors) x levels."""
    return list(map("{:.3f} ± {:.3f}".format, *(100 * ALPHAS * cell)))


def families(outcomes: list[Outcome], size: int) -> dict[str, np.ndarray]:
    """The mean rates of each combination of that many choices."""
    found = defaultdict(list)
    for design, rates, _ in outcomes:
        for choices in combinations(design.items(), size):
            found[name_of(dict(choices))].append(rates)
    return {
        name or "all": mean_and_error(each)
        for name, each in sorted(found.items())
        if len(each) >= FEWEST_IN_PAIR
    }


def are_within(cells: dict[str, np.ndarray], bounds: np.ndarray) -> bool:
    verdicts = [
        holds(
            f"{name}, at {alpha:g}",
            rate,
            bound * (2 if JUMPS in name and alpha < 0.01 else 1),
        )
        for name, cell in cells.items()
        for alpha, rate, bound in zip(ALPHAS, cell[0], bounds, strict=True)
    ]
    return all(verdicts)


def report(outcomes: list[Outcome], is_quick: bool) -> bool:
    plain = sorted((o for o in outcomes if not o.flag), key=lambda o: -o.rates[0])
    flagged = [each for each in outcomes if each.flag]
    header = ["Designs", "% of noise passed at 0.05", "At 0.001"]
    errors = np.sqrt((1 / ALPHAS - 1) / N_COLUMNS)
    lines = ([name_of(d), *percentages(np.array([r, errors]))] for d, r, _ in plain)
    print_table("Every design", header, lines)
    lines = ([name_of(design), flag[:80]] for design, _, flag in flagged)
    print_table("Flagged designs", ["Design", "Message"], lines)
    whole, singles, pairs = (families(plain, size) for size in range(3))
    for title, cells in ("Pairs", pairs), ("Options", singles), ("All", whole):
        print_table(title, header, ([k, *percentages(v)] for k, v in cells.items()))

    n_leaks = sum(each.rates[0] * ALPHAS[0] > LEAK for each in plain)
    print(
        f"\nOf {len(outcomes)} designs, {n_leaks} leak and {len(flagged)} are flagged."
    )
    verdicts = [
        are_within(whole, MEAN_BOUNDS),
        are_within(pairs, PAIR_BOUNDS),
        holds("the share of designs that leak", n_leaks / len(outcomes), MOST_LEAKS),
    ]
    if not is_quick:  # A short run cannot measure these.
        used = pairs["columns: continuous; time: none"][0, 0]
        verdicts += [
            holds("the share flagged", len(flagged) / len(outcomes), MOST_FLAGGED),
            holds("the level that continuous columns use", used, LEAST_USED, True),
        ]
    return all(verdicts)


def main(arguments: list[str] | None = None) -> int:
    command = parser(__doc__)
    command.add_argument("--seed", type=int, default=SEED)
    command.add_argument("--designs", type=int, default=N_DESIGNS)
    options = command.parse_args(arguments)
    n_designs = N_QUICK if options.quick else options.designs
    cases = [(options.seed, index) for index in range(n_designs)]
    outcomes = run_all(measure, cases, "Designs", options.quick)
    return int(not report(outcomes, options.quick))


if __name__ == "__main__":
    sys.exit(main())

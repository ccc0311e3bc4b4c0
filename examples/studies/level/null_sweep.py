"""Measure the level where features meet, on designs whose options are drawn apart.

A design is *flagged* if the test refuses it, or warns that its p-values may be too
small. The rates are those of the other designs. The exit status is 1 unless:

- the mean rate is at most 1.2 alpha at 0.05, and 1.6 alpha at 0.001;
- for each pair of options, it is at most 1.5 alpha and 4 alpha;
- at most 1 design in 200 passes over 13% of its noise at 0.05;
- none passes over 20% of it;
- at most 5% of the designs are flagged;
- without `time`, continuous columns use at least 0.7 of the level at 0.05;
- of the planted columns that can be found, 99% of the near copies pass at 0.05, and 90%
  of each other kind.

A near copy can be found unless the fit warns of too little evidence. The others must
also have a p-value under 1e-6 if time is left out.
"""

import re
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
from examples.studies.support.planted import planted_columns
from sklearn_gini_jel import GiniJELSelector, gini_jel_test

SEED, N_DESIGNS, N_COLUMNS = 2030, 1_000, 300
N_QUICK = 24
ALPHAS = np.array([0.05, 1e-3])
MEAN_BOUNDS, PAIR_BOUNDS = np.array([1.2, 1.6]), np.array([1.5, 4.0])
LEAK, MOST_LEAKS, MOST_FLAGGED, LEAST_USED = 0.13, 1 / 200, 0.05, 0.7
FEWEST_IN_PAIR = 8  # With fewer designs, chance alone would break the bounds.
FLAG = "may pass too often"
WORST_LEAK = 0.2
TOO_LITTLE = re.compile(
    "no column can reach|can hardly be under|every p-value is 1|too little evidence"
)


class Outcome(NamedTuple):
    design: Design
    rates: np.ndarray  # Over each of `ALPHAS`.
    flag: str  # The refusal or the warning, if any.
    signals: dict[str, float]  # The p-values of the planted columns that can be found.


def pvalues_of(sample: Sample) -> np.ndarray:
    """Any real columns come after those of noise."""
    options = dict(sample.options)
    if options.pop("interactions"):
        return GiniJELSelector(**sample.options).fit(sample.X, sample.y).pvalues_
    return gini_jel_test(sample.X, sample.y, **sample.of_rows, **options).pvalue


def planted_pvalues(rng: np.random.Generator, sample: Sample) -> dict[str, float]:
    X, options = planted_columns(rng, sample), sample.options | {"interactions": False}
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("error")
        warnings.simplefilter("always", UserWarning)
        pvalues = GiniJELSelector(**options).fit(X, sample.y, **sample.of_rows).pvalues_
        if any(TOO_LITTLE.search(str(each.message)) for each in seen):
            return {}
        timeless = {k: each for k, each in sample.of_rows.items() if k != "time"}
        can_be_found = np.ones(len(pvalues), bool)
        if len(pvalues) > 1:
            found = GiniJELSelector(**options).fit(X, sample.y, **timeless)
            can_be_found[1:] = found.pvalues_[1:] < 1e-6
    return dict(zip(X.columns[can_be_found], pvalues[can_be_found], strict=True))


def measure(seed: int, index: int) -> Outcome:
    """Columns that share a cause of censoring or a drift pass or fail together, so such
    a design spreads its columns over many samples."""
    rng = np.random.default_rng([seed, index])
    design, pvalues, flags = draw_design(rng), [], []
    is_shared = design.get("follow-up", "independent") != "independent"
    n_samples = 20 if is_shared or design["origin"] != "given" else 1
    signals = None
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
            signals = planted_pvalues(rng, sample) if signals is None else signals
    if 2 * len(flags) >= n_samples:
        return Outcome(design, np.full(len(ALPHAS), np.nan), flags[0], {})
    rates = np.less_equal.outer(pvalues, ALPHAS).mean(axis=0) / ALPHAS
    return Outcome(design, rates, "", signals or {})


def name_of(design: Design) -> str:
    return "; ".join(f"{name}: {choice}" for name, choice in design.items())


def percentages(cell: np.ndarray) -> list[str]:
    """`cell` is (rates over alpha, standard errors) x levels."""
    return list(map("{:.3f} ± {:.3f}".format, *(100 * ALPHAS * cell)))


def families(outcomes: list[Outcome], size: int) -> dict[str, np.ndarray]:
    """The mean rates of each combination of that many choices."""
    found = defaultdict(list)
    for design, rates, *_ in outcomes:
        for choices in combinations(design.items(), size):
            found[name_of(dict(choices))].append(rates)
    return {
        name or "all": mean_and_error(each)
        for name, each in sorted(found.items())
        if len(each) >= FEWEST_IN_PAIR
    }


def are_within(cells: dict[str, np.ndarray], bounds: np.ndarray) -> bool:
    verdicts = [
        holds(f"{name}, at {alpha:g}", rate, bound)
        for name, cell in cells.items()
        for alpha, rate, bound in zip(ALPHAS, cell[0], bounds, strict=True)
    ]
    return all(verdicts)


def are_found(outcomes: list[Outcome], is_quick: bool) -> bool:
    found, lost = defaultdict(list), []
    for each in outcomes:
        for name, pvalue in each.signals.items():
            found[name].append(pvalue <= ALPHAS[0])
            if not pvalue <= ALPHAS[0]:
                lost.append([name, f"{pvalue:.2g}", name_of(each.design)])
    print_table("Planted columns that were lost", ["Column", "p", "Design"], lost)
    shares = {name: np.mean(each) for name, each in found.items()}
    lines = (
        [
            name,
            len(found[name]),
            f"{p:.3f} ± {(p * (1 - p) / len(found[name])) ** 0.5:.3f}",
        ]
        for name, p in shares.items()
    )
    print_table("Planted columns", ["Column", "Designs", "Share found"], lines)
    verdicts = [
        holds(f"found, {name}", share, 0.99 if name == "a near copy" else 0.9, True)
        for name, share in shares.items()
        if name == "a near copy" or not is_quick
    ]
    return all(verdicts)


def report(outcomes: list[Outcome], is_quick: bool) -> bool:
    plain = sorted((o for o in outcomes if not o.flag), key=lambda o: -o.rates[0])
    flagged = [each for each in outcomes if each.flag]
    header = ["Designs", "% of noise passed at 0.05", "At 0.001"]
    errors = np.sqrt((1 / ALPHAS - 1) / N_COLUMNS)
    lines = ([name_of(d), *percentages(np.array([r, errors]))] for d, r, *_ in plain)
    print_table("Every design", header, lines)
    lines = ([name_of(design), flag[:80]] for design, _, flag, _ in flagged)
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
        holds("the worst design", plain[0].rates[0] * ALPHAS[0], WORST_LEAK),
        are_found(plain, is_quick),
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

"""Measure the level for numbers and survival times, on random designs.

The first sweep has independent rows, with random margins, gaps and strata. The others
have the confounding of `covariate_sweep.py`. The exit status is 1 if a mean rate, or
that of a family of designs, is outside its bound.
"""

import sys
from functools import partial

import numpy as np

from examples.studies.level.covariate_sweep import design_rates, report
from examples.studies.support.bounds import (
    figures,
    mean_and_error,
    rates,
    report_highest,
)
from examples.studies.support.common import WEIGHTINGS, parser, print_table, run_all
from examples.studies.support.target_data import (
    MARGINS,
    confounded_number,
    confounded_times,
    draw_target,
    kind_of,
)
from sklearn_gini_jel import gini_jel_test

SEED, N_PLAIN, N_CONFOUNDED, N_COLUMNS = 1, 300, 108, 1_000


def plain_rates(index: int, seed: int) -> tuple[list[str], np.ndarray]:
    """The design's traits, and its rates over alpha."""
    rng = np.random.default_rng([seed, index])
    n_rows = round(20 * 1000 ** rng.random() ** 2)
    times = f"{rng.integers(5, 91)}% events"
    target = rng.choice([*MARGINS, "a rare grade", times, times, times]).item()
    column, weighting = rng.choice(list(MARGINS)).item(), rng.choice(WEIGHTINGS).item()
    gaps, size = rng.choice([0, 0, 0.3]), rng.choice([0, 0, 4, 30])
    X = MARGINS[column](rng, (n_rows, N_COLUMNS)) * 1.0
    X[rng.random(X.shape) < gaps] = np.nan
    y = draw_target(rng, target, n_rows)
    is_varied = len(np.unique(y, axis=0)) > 4 and size > 0
    strata = (
        np.arange(n_rows) // size if is_varied and target != "mostly zero" else None
    )
    options = {"target_type": kind_of(y), "weighting": weighting, "nan_policy": "omit"}
    traits = [
        "target: " + ("survival times" if target == times else target),
        f"column: {column}",
        f"{10 ** int(np.log10(n_rows)):,} rows or more",
        "gaps" if gaps else "no gaps",
        "no strata" if strata is None else f"strata of {size}",
        weighting,
    ]
    return traits, rates(gini_jel_test(X, y, strata=strata, **options).pvalue)


def report_plain(results: list) -> bool:
    families: dict[str, list] = {}
    for traits, found in results:
        for name in "all", *traits:
            families.setdefault(name, []).append(found)
    means = {k: mean_and_error(v) for k, v in sorted(families.items()) if len(v) > 1}
    header = ["Designs", "Rate over alpha at 0.05 / 0.01 / 1e-3"]
    lines = ((f"{k} ({len(families[k])})", figures(m)) for k, m in means.items())
    print_table("Independent rows", header, lines)
    worst_first = sorted(results, key=lambda each: -each[1][0])
    errors = np.sqrt(np.array([19, 99, 999]) / N_COLUMNS)
    lines = ((", ".join(k), figures(np.array([r, errors]))) for k, r in worst_first)
    print_table("Every design", header, lines)
    table = np.array(list(means.values()))[:, :, np.newaxis]
    holds = report_highest(list(means), table, ["independent rows"], "approximate")
    return report_highest(["all"], means["all"][None, :, None], ["sweep"]) and holds


def main(arguments: list[str] | None = None) -> int:
    command = parser(__doc__)
    command.add_argument("--seed", type=int, default=SEED)
    options = command.parse_args(arguments)
    quick, seed = options.quick, options.seed
    cases = [(index, seed) for index in range(6 if quick else N_PLAIN)]
    verdicts = [report_plain(run_all(plain_rates, cases, "Independent rows", quick))]
    cases = [(index, seed) for index in range(0 if quick else N_CONFOUNDED)]
    for kind, draw in ("continuous", confounded_number), ("survival", confounded_times):
        if cases:
            rates_of = partial(design_rates, draw_target=draw, target_type=kind)
            verdicts.append(report(kind, run_all(rates_of, cases, kind, quick)))
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())

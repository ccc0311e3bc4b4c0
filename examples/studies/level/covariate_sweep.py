"""Measure the level with covariates, on random designs with nine kinds of confounding.

The exit status is 1 if the mean rate, or that of a family of designs, is outside its
bound. A family is a kind of confounding, what it acts on, or a kind of layout. The
`--target` is classes, numbers or survival times.
"""

import sys
import warnings

import numpy as np

from examples.studies.support.bounds import (
    figures,
    mean_and_error,
    rates,
    report_highest,
)
from examples.studies.support.common import parser, print_table, run_all
from examples.studies.support.random_confounding import (
    FAMILIES,
    Confounded,
    draw_classes,
    draw_design,
    draw_noise,
    draw_rows,
)
from examples.studies.support.target_data import confounded_number, confounded_times
from sklearn_gini_jel import gini_jel_test

TARGETS = {
    "classes": draw_classes,
    "continuous": confounded_number,
    "survival": confounded_times,
}
SEED, N_DESIGNS, N_SAMPLES, N_COLUMNS = 1, 360, 3, 200


def design_rates(
    index: int, seed: int, target_type: str
) -> tuple[Confounded, np.ndarray]:
    """The rates over alpha, and their standard errors over the samples."""
    rng, found = np.random.default_rng([seed, index]), []
    design = draw_design(rng, FAMILIES[index % len(FAMILIES)])
    for _ in range(N_SAMPLES):
        rows = draw_rows(rng, design)
        y = TARGETS[target_type](rng, design, rows)
        X = draw_noise(rng, design, rows, N_COLUMNS)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # A warned-of leak counts too.
            result = gini_jel_test(X, y, **rows.options, target_type=target_type)
        found.append(rates(result.pvalue))
    return design, mean_and_error(found)


def report(title: str, results: list, has_families: bool = True) -> bool:
    designs, cells = [each[0] for each in results], np.array([r[1] for r in results])
    families: dict[str, list] = {}
    for design, cell in zip(designs, cells, strict=True):
        layout = (
            design.groups or "no groups",
            "strata" if design.stratum_size else "no strata",
        )
        for name in (design.family, f"on {design.action}", *layout):
            families.setdefault(name, []).append(cell[0])
    means = {name: mean_and_error(f) for name, f in families.items() if len(f) > 1}
    whole = mean_and_error(cells[:, 0])
    header = ["Designs", "Rate over alpha at 0.05 / 0.01 / 1e-3"]
    lines = [
        (f"{name} ({len(families[name])})", figures(m))
        for name, m in sorted(means.items())
    ]
    print_table(title, header, [(f"All ({len(cells)})", figures(whole)), *lines])
    order = np.argsort(-cells[:, 0, 0])
    print_table(
        f"Every design: {np.sum(cells[:, 0, 0] > 2)} are over 2 alpha at 0.05",
        header,
        [(designs[at], figures(cells[at])) for at in order],
    )
    holds = report_highest(["all"], whole[None, :, None], [title], "mean of a sweep")
    if has_families:
        table = np.array(list(means.values()))[:, :, np.newaxis, :1]
        holds &= report_highest(list(means), table, [title], "approximate")
    return holds


def main(arguments: list[str] | None = None) -> int:
    command = parser(__doc__)
    command.add_argument("--seed", type=int, default=SEED)
    command.add_argument("--target", choices=TARGETS, default="classes")
    options = command.parse_args(arguments)
    cases = [
        (i, options.seed, options.target)
        for i in range(4 if options.quick else N_DESIGNS)
    ]
    results = run_all(design_rates, cases, "Designs", options.quick)
    return int(not report(options.target, results, not options.quick))


if __name__ == "__main__":
    sys.exit(main())

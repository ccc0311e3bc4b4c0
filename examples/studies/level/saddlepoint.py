"""Measure the level of the saddlepoint test, on the cells of the calibration study.

Any .npz files given, each with arrays X and y, add their columns, shuffled. The exit
status is 1 if a rate is outside its bound.
"""

import sys
from functools import partial
from itertools import product

import numpy as np
from scipy import special

from examples.studies.support.bounds import (
    BOUNDS,
    LEAST_USED,
    N_DRAWS,
    figures,
    holds,
    mean_and_error,
    rates,
    report_highest,
    uses_its_level,
)
from examples.studies.support.cells import (
    Case,
    all_cases,
    made_up,
    shuffles_of,
    testable_column,
)
from examples.studies.support.common import (
    WEIGHTINGS,
    labels_of,
    parser_with_files,
    print_table,
    run_all,
)
from examples.studies.support.far_rates import (
    N_FAR_COLUMNS,
    as_table,
    columns_of,
    far_rates,
)
from sklearn_gini_jel import gini_jel_test

FAR_ALPHAS = np.array([0.05, 0.01, 1e-3, 1e-6, 1e-9, 1e-12])
N_COLUMNS = 40
NEGLIGIBLE = 1e-18  # Rarer tables count as rejected, untested.


def pvalues_of(X: np.ndarray, y: np.ndarray, weighting: str) -> np.ndarray:
    """X has a row for each column to test."""
    options = {"method": "saddlepoint", "weighting": weighting, "nan_policy": "omit"}
    return gini_jel_test(as_table(X), y, **options).pvalue


def measure(case: Case) -> np.ndarray:
    """(Rates, standard errors) x weightings x levels, over alpha."""
    rng = case.rng()
    width = N_DRAWS // N_COLUMNS
    columns = [testable_column(rng, case) for _ in range(N_COLUMNS)]
    near = []
    for x, _ in columns:
        X = shuffles_of(rng, x, width)
        near.append(rates(np.array([pvalues_of(X, case.y, w) for w in WEIGHTINGS])))
    kept = [(x[used], case.y[used]) for x, used in columns[:N_FAR_COLUMNS]]
    tests = [partial(pvalues_of, weighting=w) for w in WEIGHTINGS]
    far = np.array([far_rates(rng, kept, test) for test in tests]).T
    return np.dstack([mean_and_error(near), far / 1e-6])


def all_tables(sizes: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Every classes x levels table with these margins. The first of each is largest."""
    shape = len(sizes) - 1, len(levels) - 1
    limits = np.minimum.outer(sizes[1:], levels[1:]).ravel() + 1
    tables = np.zeros((limits.prod(), len(sizes), len(levels)), np.int16)
    tables[:, 1:, 1:] = (
        np.indices(limits, np.int16).reshape(len(limits), -1).T.reshape(-1, *shape)
    )
    tables[:, 0, 1:] = levels[1:] - tables[:, :, 1:].sum(axis=1)
    tables[:, :, 0] = sizes - tables.sum(axis=2)
    return tables[(tables >= 0).all(axis=(1, 2))]


def chances_of(tables: np.ndarray) -> np.ndarray:
    logs = -special.gammaln(tables + 1.0).sum(axis=(1, 2))
    return np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()


def exact_rates(seed: int, most_tables: int) -> np.ndarray:
    """Weightings x `FAR_ALPHAS`, on a random design that the test does not list."""
    rng = np.random.default_rng(seed)
    while True:
        shape = [(2, 3), (2, 3), (2, 4), (2, 5), (3, 2), (4, 2), (3, 3)][seed % 7]
        n_rows = int(60 * 25 ** rng.random())
        sizes, levels = (
            -np.sort(-rng.multinomial(n_rows - 3 * n, rng.dirichlet([even] * n)) - 3)
            for n, even in zip(shape, rng.choice([0.7, 100], 2), strict=True)
        )
        if np.prod(np.minimum.outer(sizes[1:], levels[1:]) + 1.0) < 20 * most_tables:
            tables = all_tables(sizes, levels)
            if 5_000 < len(tables) <= most_tables:
                break
    chances = chances_of(tables)
    likely = chances > NEGLIGIBLE
    X = columns_of(tables[likely][:, :, rng.permutation(len(levels))])
    found = [
        chances[likely] @ (pvalues_of(X, labels_of(sizes), w)[:, None] <= FAR_ALPHAS)
        for w in WEIGHTINGS
    ]
    return (np.array(found) + chances[~likely].sum()) / FAR_ALPHAS


def report_cells(cases: list[Case], cells: np.ndarray) -> bool:
    """Print every cell, and say whether all are within their bounds."""
    names = [", ".join(case[:2]) for case in cases]
    print_table(
        "Rate over alpha at 0.05 / 0.01 / 1e-3 / 1e-6",
        ["Classes", "Column", *WEIGHTINGS],
        (
            [*case[:2], *map(figures, cell.swapaxes(0, 1))]
            for case, cell in zip(cases, cells, strict=True)
        ),
    )
    verdicts = [
        uses_its_level(
            f"saddlepoint, {name}", cell[0].min(axis=0), LEAST_USED["tiny class"]
        )
        for name, case, cell in zip(names, cases, cells, strict=True)
        if case.column == "continuous" and np.bincount(case.y).min() <= 10
    ]
    return report_highest(names, cells, WEIGHTINGS) and all(verdicts)


def main(arguments: list[str] | None = None) -> int:
    options = parser_with_files(__doc__).parse_args(arguments)
    quick = options.quick
    cases = [made_up("25+25", "floored")] if quick else all_cases(options.files)
    cells = np.array(run_all(measure, [(case,) for case in cases], "Cells", quick))
    are_within = report_cells(cases, cells)

    designs = list(product(range(1 if quick else 70), [8_000 if quick else 40_000]))
    exact = np.array(run_all(exact_rates, designs, "Exact laws", quick))
    print_table(
        f"Exact rate over alpha on {len(designs)} designs: mean (highest)",
        ["Weighting", *(f"{alpha:g}" for alpha in FAR_ALPHAS)],
        (
            [name, *map("{:.2f} ({:.2f})".format, each.mean(axis=0), each.max(axis=0))]
            for name, each in zip(WEIGHTINGS, exact.swapaxes(0, 1), strict=True)
        ),
    )
    far = holds("exact laws", exact[..., 3:].max(), BOUNDS["saddlepoint"][3])
    return int(not (are_within and far))


if __name__ == "__main__":
    sys.exit(main())

"""Measure the level for grades, numbers and survival times, in fixed cells.

The exit status is 1 if a rate is outside its bound, or if continuous data use too
little of their level.
"""

import itertools
import sys

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.feature_selection import f_regression

from examples.studies.support.bounds import (
    LEAST_USED,
    LEVELS,
    N_DRAWS,
    figures,
    mean_and_error,
    rates,
    report_highest,
    uses_its_level,
)
from examples.studies.support.common import WEIGHTINGS, parser, print_table, run_all
from examples.studies.support.target_data import (
    MARGINS,
    Rng,
    censored,
    cox_score_pvalues,
    draw_target,
    kind_of,
)
from sklearn_gini_jel import gini_jel_test

N_BATCHES = 20
NUMBERS = "normal", "counts", "mostly zero", "a rare grade"
TIMES = "5% events", "50% events", "90% events"
COLUMNS = "normal", "counts", "mostly zero", "2.5% ones"
CELLS = [
    *itertools.product([20, 100, 500], NUMBERS + TIMES, COLUMNS),
    (100, "lognormal", "lognormal"),
    *itertools.product(
        [20_000], ["normal", "mostly zero", "5% events"], ["1% nonzero"]
    ),
    (20_000, "normal", "normal"),
]


def noise(rng: Rng, name: str, n_rows: int, width: int) -> np.ndarray:
    if name == "1% nonzero":
        return sparse.random(n_rows, width, 0.01, "csc", random_state=rng)
    return MARGINS[name](rng, (n_rows, width)) * 1.0


def ours(X: np.ndarray, y: np.ndarray, **options: object) -> list[np.ndarray]:
    return [
        gini_jel_test(X, y, target_type=kind_of(y), weighting=w, **options).pvalue
        for w in WEIGHTINGS
    ]


def peer(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    if y.ndim == 1:
        return f_regression(X, y)[1]
    return cox_score_pvalues(X.toarray() if sparse.issparse(X) else X, y)


def independent_cell(index: int, n_draws: int) -> np.ndarray:
    (n_rows, target, column), found = CELLS[index], []
    rng, n_batches = np.random.default_rng([1, index]), N_BATCHES * (1 + n_rows // 5000)
    for _ in range(n_batches):
        y = draw_target(rng, target, n_rows)
        X = noise(rng, column, n_rows, n_draws // n_batches)
        found.append(rates(np.array([*ours(X, y), peer(X, y)])))
    return mean_and_error(found)


def follow_up(rng: Rng, width: int, share: float, scale: float) -> tuple:
    """Carriers, and times in which only the follow-up differs. One target for each."""
    x = (np.arange(200) < 200 * share) * 1.0
    return x[:, np.newaxis], censored(rng, np.ones(200), 0.6, scale**x), {}


def follow_up_by_number(rng: Rng, width: int, slope: float) -> tuple:
    x = rng.normal(size=200)
    y = censored(rng, np.ones(200), 0.6, np.exp(slope * x))
    return x[:, np.newaxis], y, {}


def donors(rng: Rng, width: int, n_groups: int, target: str, column: str) -> tuple:
    groups = np.repeat(
        np.arange(n_groups), rng.lognormal(2, 0.8, n_groups).astype(int) + 1
    )
    X = rng.normal(size=(n_groups, width))[groups] + rng.normal(
        size=(len(groups), width)
    )
    X = rng.poisson(np.exp(0.7 * X - 2)) if column == "counts" else X
    return X, draw_target(rng, target, n_groups)[groups], {"groups": groups}


def series(rng: Rng, width: int, n_groups: int, length: int, form: str) -> tuple:
    """Random walks from each subject's own start, in the target and the columns."""
    walks = rng.normal(size=(n_groups, length, width + 1)).cumsum(axis=1)
    walks += rng.normal(0, 2, (n_groups, 1, width + 1))
    walks, groups = walks.reshape(-1, width + 1), np.arange(n_groups * length) // length
    X, y, options = walks[:, 1:], walks[:, 0], {"groups": groups}
    if form == "times":
        y = censored(rng, np.exp(0.3 * y), 0.6)
    elif form == "column of the subject":
        X = X[groups * length]
    elif form == "rare column":
        X = np.quantile(X, 0.95) < X
    elif form in ("visit as covariate", "visit as stratum"):
        visits = np.arange(len(y)) % length
        X, y = X + visits[:, np.newaxis], y + visits
        options["covariates" if form.endswith("covariate") else "strata"] = visits
    elif form == "category":
        X = pd.DataFrame(np.floor(X / 2).astype(int) % 5).astype("category")
        options["non_numeric"] = "test"
    return X, y, options


FORMS = "walks", "times", "column of the subject", "rare column", "category"
FORMS += "visit as covariate", "visit as stratum"
DEPENDENT = [
    *((follow_up, share, scale) for share in (0.1, 0.5) for scale in (0.1, 10.0)),
    (follow_up_by_number, 1.5),
    *itertools.product([donors], [12, 60], ["normal", "50% events"], COLUMNS[:2]),
    *(
        (series, *shape, form)
        for shape in [(10, 20), (25, 10), (200, 3)]
        for form in FORMS
    ),
]


def dependent_cell(index: int, n_draws: int) -> np.ndarray:
    """The bound is at 0.05 alone, so fewer draws serve."""
    (draw, *arguments), rng = DEPENDENT[index], np.random.default_rng([2, index])
    n_batches = n_draws if draw in (follow_up, follow_up_by_number) else N_BATCHES
    found = []
    for _ in range(n_batches):
        X, y, options = draw(rng, n_draws // n_batches, *arguments)
        found.append(rates(np.array(ours(X, y, **options))))
    return mean_and_error(found)


# The rows, the target, and the values of the few rows in which the column is not zero.
ENUMERATED = [
    (10, "normal", range(1, 10)),
    (45, "normal", [1] * 5),
    (45, "70% events", [1] * 5),
    (36, "five grades", [1, 2, 3, 4]),
    (200, "mostly zero", [1] * 3),
]


def enumerated_cell(index: int) -> np.ndarray:
    """Exact rates over alpha at `LEVELS`, from every arrangement of the column."""
    n_rows, target, values = ENUMERATED[index]
    y = draw_target(np.random.default_rng([3, index]), target, n_rows)
    arrange = itertools.combinations if max(values) == 1 else itertools.permutations
    ways, passed, total = arrange(range(n_rows), len(values)), 0, 0
    while len(places := np.array(list(itertools.islice(ways, 50_000)))):
        X = np.zeros((n_rows, len(places)))
        X[places, np.arange(len(places))[:, np.newaxis]] = values
        pvalues = gini_jel_test(X, y, target_type=kind_of(y)).pvalue
        passed, total = (
            passed + (pvalues[:, None] <= LEVELS).sum(0),
            total + len(places),
        )
    return np.array([[passed / total / LEVELS], [0 * LEVELS]])


def report(title: str, names: list[str], cells: list, tests: list[str]) -> None:
    lines = (
        [name, *map(figures, cell.swapaxes(0, 1))]
        for name, cell in zip(names, cells, strict=True)
    )
    print_table(
        f"{title}: rate over alpha at 0.05 / 0.01 / 1e-3", ["Cell", *tests], lines
    )


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    indices = [28] if quick else range(len(CELLS))
    cases = [(index, N_DRAWS // (2 if quick else 1)) for index in indices]
    cells = run_all(independent_cell, cases, "Independent rows", quick)
    names = ["{:,} rows, {}, against {}".format(*CELLS[index]) for index in indices]
    report("Independent rows", names, cells, [*WEIGHTINGS, "f_regression or Cox"])
    verdicts = [report_highest(names, np.array(cells)[:, :, :2], WEIGHTINGS)]
    for index, name, cell in zip(indices, names, cells, strict=True):
        if CELLS[index][1:] == ("normal", "normal"):
            least = LEAST_USED["usual"][:1]
            verdicts.append(uses_its_level(name, cell[0, :2].min(axis=0), least))

    indices = [len(DEPENDENT) - 14] if quick else range(len(DEPENDENT))
    cases = [(index, 2_000 if quick else 4_000) for index in indices]
    cells = run_all(dependent_cell, cases, "Dependent rows", quick)
    names = [f"{DEPENDENT[i][0].__name__} {DEPENDENT[i][1:]}" for i in indices]
    report("Follow-up, donors and series", names, cells, WEIGHTINGS)
    verdicts.append(report_highest(names, np.array(cells), WEIGHTINGS, "approximate"))

    if not quick:
        cases = [(index,) for index in range(len(ENUMERATED))]
        cells = run_all(enumerated_cell, cases, "Enumeration", quick)
        names = [f"{n} rows, {y}, against {list(x)}" for n, y, x in ENUMERATED]
        report("Every arrangement, and 1e-6 too", names, cells, ["uniform"])
        verdicts.append(report_highest(names, np.array(cells), ["uniform"]))
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())

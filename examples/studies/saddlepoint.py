"""Measure the level of the saddlepoint test, on the cells of the calibration study.

Any .npz files given, each with arrays X and y, add their columns, shuffled. The exit
status is 1 if a rate is outside its bound.
"""

import sys
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from _cells import Case, Rng, all_cases, made_up, shuffles_of, testable_column
from _common import WEIGHTINGS, labels_of, parser_with_files, print_table, run_all
from calibration import ALPHAS, LEVEL_NAMES, MOST_RATE
from scipy import sparse
from scipy.special import gammaln

from sklearn_gini_jel import gini_jel_test

FAR_ALPHAS = np.array([0.05, 0.01, 1e-3, 1e-6, 1e-9, 1e-12])
N_COLUMNS = 40
N_MOVES = 3
NEGLIGIBLE = 1e-18  # Rarer tables count as rejected, untested.
SHOWN_CLASSES = ["150+150", "10+10", "6x20", "190+10", "197+3", "10 of 3 to 9"]
SHOWN_CLASSES += ["20x4", "100 Zipf", "1,000x4"]


def pvalues_of(X: np.ndarray, y: np.ndarray, weighting: str) -> np.ndarray:
    """X has a row for each column to test."""
    table = sparse.csc_array(X.T) if np.mean(X[0] == 0) > 0.75 else X.T
    options = {"method": "saddlepoint", "weighting": weighting, "nan_policy": "omit"}
    return gini_jel_test(table, y, **options).pvalue


def rare_rate(
    rng: Rng, x: np.ndarray, y: np.ndarray, test: Callable, alpha: float
) -> float:
    """P(p <= alpha) over the orders of x, by splitting that knows only the p-values."""

    def scores_of(X: np.ndarray) -> np.ndarray:
        return test(X, y) * (1 - 1e-9 * rng.random(len(X)))  # Breaks ties.

    n_survivors = 50 if len(x) < 4_000 else 15
    n_particles = 4 * n_survivors
    X = shuffles_of(rng, x, n_particles)
    scores, mass, n_swaps = scores_of(X), 1.0, len(x) / 10
    each, by_class = np.arange(n_particles), (1 / np.bincount(y)[y]).cumsum()
    while (bar := np.sort(scores)[n_survivors]) > alpha and mass > alpha / 30:
        parents = np.resize(np.argsort(scores)[:n_survivors], n_particles)
        X, scores, mass = X[parents], scores[parents], mass * n_survivors / n_particles
        for _ in range(N_MOVES):
            moved = X.copy()
            for _ in range(int(n_swaps) + 1):
                i = by_class.searchsorted(rng.uniform(0, by_class[-1], n_particles))
                j = rng.integers(len(x), size=n_particles)
                moved[each, i], moved[each, j] = moved[each, j], moved[each, i]
            proposed = scores_of(moved)
            kept = proposed < bar
            X[kept], scores[kept] = moved[kept], proposed[kept]
            n_swaps = min(n_swaps * np.exp(3 * (kept.mean() - 0.4)), len(x))
    return mass * np.mean(scores <= alpha)


def measure(case: Case, n_entries: int) -> np.ndarray:
    """Weightings x (rate, standard error) x levels, over alpha."""
    rng, n_rows = case.rng(), len(case.y)
    width = int(np.clip(n_entries / n_rows / N_COLUMNS, 60, 1_000))
    columns = [testable_column(rng, case) for _ in range(N_COLUMNS)]
    near = []
    for x, _ in columns:
        X = shuffles_of(rng, x, width)
        pvalues = np.array([pvalues_of(X, case.y, each) for each in WEIGHTINGS])
        near.append((pvalues[..., np.newaxis] <= ALPHAS[:3]).mean(axis=1))
    found = []
    for weighting, rates in zip(WEIGHTINGS, np.swapaxes(near, 0, 1), strict=True):
        test = partial(pvalues_of, weighting=weighting)
        far = [
            rare_rate(rng, x[used], case.y[used], test, ALPHAS[3])
            for x, used in columns[: 3 if n_rows <= 400 else 2 if n_rows < 4_000 else 1]
        ]
        errors = rates.std(axis=0, ddof=1) / np.sqrt(N_COLUMNS)
        far_error = np.std(far, ddof=1) / np.sqrt(len(far)) if far[1:] else 0.0
        found.append([[*rates.mean(axis=0), np.mean(far)], [*errors, far_error]])
    return np.array(found) / ALPHAS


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
    logs = -gammaln(tables + 1.0).sum(axis=(1, 2))
    return np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()


def columns_of(tables: np.ndarray) -> np.ndarray:
    values = np.resize(np.arange(tables.shape[2], dtype=np.int8), tables.size)
    return np.repeat(values, tables.ravel()).reshape(len(tables), -1)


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
    rates = [
        chances[likely] @ (pvalues_of(X, labels_of(sizes), w)[:, None] <= FAR_ALPHAS)
        for w in WEIGHTINGS
    ]
    return (np.array(rates) + chances[~likely].sum()) / FAR_ALPHAS


def report_cells(cases: list[Case], cells: np.ndarray) -> None:
    def figures(cell: np.ndarray) -> list[str]:
        return [" / ".join(f"{rate:.2f}" for rate in each[0]) for each in cell]

    header = ["Classes", "Column", *WEIGHTINGS]
    rows = [
        [*case[:2], *figures(cell)] for case, cell in zip(cases, cells, strict=True)
    ]
    print_table(f"Rate over alpha at {' / '.join(LEVEL_NAMES)}", header, rows)
    highest = [
        [name]
        + [
            "{:.2f} ± {:.2f} ({}, {})".format(*cells[at, w, :, level], *cases[at][:2])
            for w, at in enumerate(cells[:, :, 0, level].argmax(axis=0))
        ]
        for level, name in enumerate(LEVEL_NAMES)
    ]
    print_table(f"The highest of {len(cases)} cells", ["Level", *WEIGHTINGS], highest)
    shown = [row for name in SHOWN_CLASSES for row in rows if row[0] == name]
    kinds = "continuous", "10% ones"
    print_table("Small classes", header, [row for row in shown if row[1] in kinds])


def main(arguments: list[str] | None = None) -> int:
    options = parser_with_files(__doc__).parse_args(arguments)
    quick = options.quick
    cases = [made_up("25+25", "floored")] if quick else all_cases(options.files)
    efforts = list(product(cases, [500_000 if quick else 15_000_000]))
    cells = np.array(run_all(measure, efforts, "Cells", quick))
    for at in np.flatnonzero((cells[:, :, 0] > MOST_RATE).any(axis=(1, 2))):
        cells[at] = measure(cases[at], 5 * efforts[at][1])  # Chance, or a fault?
    report_cells(cases, cells)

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
    too_high = cells[:, :, 0] - 2 * cells[:, :, 1] > MOST_RATE
    return int(too_high.any() or exact[..., 3:].max() > MOST_RATE[3])


if __name__ == "__main__":
    sys.exit(main())

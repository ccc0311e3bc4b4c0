"""How often a test gives noise a p-value of 1e-6, which shuffling cannot reach."""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse, stats

from examples.studies.support.bounds import mean_and_error
from examples.studies.support.cells import Rng, shuffles_of
from examples.studies.support.common import labels_of

N_FAR_COLUMNS = 8
# One cell enumerates at most these: enough for 197 + 3 rows that all differ.
MOST_TABLES, MOST_ENTRIES = 1_400_000, 300_000_000
N_MOVES = 3


def as_table(X: np.ndarray) -> np.ndarray | sparse.csc_array:
    """X has a row for each column to test. Mostly zeros are quicker as a sparse one."""
    return sparse.csc_array(X.T) if np.mean(X[0] == 0) > 0.75 else X.T


def columns_of(tables: np.ndarray) -> np.ndarray:
    values = np.resize(np.arange(tables.shape[2], dtype=np.int16), tables.size)
    return np.repeat(values, tables.ravel()).reshape(len(tables), -1)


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


def n_tables(x: np.ndarray, y: np.ndarray) -> float:
    """For two classes, a bound on the ways to place the smaller among the levels."""
    sizes, n_levels = np.unique(y, return_counts=True)[1], len(np.unique(x))
    if len(sizes) > 2:
        return math.inf
    return math.comb(n_levels + int(sizes.min()) - 1, int(sizes.min()))


def enumerated_rate(
    x: np.ndarray, y: np.ndarray, test: Callable, alpha: float
) -> float:
    """P(p <= alpha) over the orders of x, exactly. There are two classes."""
    sizes = np.sort(np.unique(y, return_counts=True)[1])[::-1]
    levels = np.unique(x, return_counts=True)[1]
    picks = np.array(list(combinations_with_replacement(range(len(levels)), sizes[1])))
    every = stats.multivariate_hypergeom(levels, sizes[1])
    rejected = total = 0.0
    for some in np.array_split(picks, len(picks) * len(x) // 4_000_000 + 1):
        taken = np.zeros((len(some), len(levels)), int)
        np.add.at(taken, (np.arange(len(some))[:, np.newaxis], some), 1)
        taken = taken[(taken <= levels).all(axis=1)]
        if len(taken):
            ways = every.pmf(taken)
            X = columns_of(np.stack([levels - taken, taken], axis=1))
            rejected += ways @ (test(X, labels_of(sizes)) <= alpha)
            total += ways.sum()
    return rejected / total


def far_rates(rng: Rng, columns: list[tuple], test: Callable) -> np.ndarray:
    """The rate at 1e-6, and its standard error.

    Splitting fails where one table has about that chance, so few tables are enumerated:
    those of as many columns as the budget allows. One column alone has no error.
    """
    costs = np.cumsum([float(min(n_tables(*each), 1e18)) for each in columns])
    most = min(MOST_TABLES, MOST_ENTRIES / len(columns[0][0]))
    if n_listed := int(np.sum(costs <= most)):
        found = [enumerated_rate(*each, test, 1e-6) for each in columns[:n_listed]]
        return mean_and_error(found * (2 if n_listed == 1 else 1))
    return mean_and_error([rare_rate(rng, *each, test, 1e-6) for each in columns])

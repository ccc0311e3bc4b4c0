"""How many tables a sample has, and how small a p-value relabelling can give."""

import math

import numpy as np

from ..._runtime._compile import compiled, int64, kernel, span
from ..._runtime._random import log_factorial
from ..arrays._sample import Sample


def count_tables(sample: Sample, most: float) -> tuple[np.ndarray, np.ndarray]:
    """Whether each column surely has `most` tables or fewer, and its log chance."""
    budgets, log_chances = np.zeros((2, len(sample.first_stratum) - 1))
    budgets += math.log(most) + 1e-9 if most >= 1 else -1.0
    _count(sample, budgets, log_chances)
    return budgets >= 0.0, log_chances


@kernel
def log_ways(total: int, taken: int) -> float:
    return log_factorial(total) - log_factorial(taken) - log_factorial(total - taken)


@compiled
def _count(sample: Sample, budgets: np.ndarray, log_chances: np.ndarray) -> None:
    for column in range(len(budgets)):
        budget = budgets[column]
        log_chance = 0.0
        for stratum in span(sample.first_stratum, column):
            ties = span(sample.first_tie, stratum)
            size = sample.sizes[stratum]
            shares = span(sample.first_share, stratum)
            n_ties = int64(len(ties))
            n_shares = int64(len(shares))
            # The ways to split each class, or each tie. The margins fix the largest.
            labellings = log_factorial(int(size))
            by_class = by_tie = largest = 0.0
            for share in shares:
                count = int(sample.shares[share] * size + 0.5)
                labellings -= log_factorial(count)
                if budget >= 0.0:
                    ways = log_ways(count + n_ties - 1, count)
                    by_class = by_class + min(ways, largest)
                    largest = max(ways, largest)
            largest = 0.0
            for tie in ties:
                count = int(sample.counts[tie])
                log_chance += log_factorial(count)
                if by_tie <= budget:
                    ways = log_ways(count + n_shares - 1, count)
                    by_tie = by_tie + min(ways, largest)
                    largest = max(ways, largest)
            for cell in span(sample.first_cell, stratum):
                log_chance -= log_factorial(int(sample.cell_counts[cell]))
            budget -= min(min(by_class, by_tie), labellings)
            log_chance -= labellings
        budgets[column] = budget
        log_chances[column] = log_chance


def observed_chances(
    sample: Sample,
    log_chances: np.ndarray,
    pvalues: np.ndarray,
    is_wanted: np.ndarray,
    n_classes: int,
) -> np.ndarray:
    """The chance of the observed table, and of those that swapping classes gives.

    The swaps are counted only where they could raise the p-value.
    """
    logs = log_chances
    if (is_wanted & (np.log(pvalues) < logs + math.lgamma(n_classes + 1))).any():
        logs = logs + _log_swaps(sample, n_classes)
    return np.exp(np.minimum(logs, 0.0)) * is_wanted


def _log_swaps(sample: Sample, n_classes: int) -> np.ndarray:
    """Classes with the same size in every stratum can trade places, and W stays."""
    n_columns = len(sample.first_stratum) - 1
    n_strata = len(sample.sizes)
    strata = np.repeat(np.arange(n_strata), np.diff(sample.first_share))
    columns = np.repeat(np.arange(n_columns), np.diff(sample.first_stratum))[strata]
    classes = columns * n_classes + sample.labels
    shape = (n_columns, n_classes)
    sizes = np.rint(sample.shares * sample.sizes[strata])
    of_cells = classes.take(sample.cell_shares), sample.cell_ties, sample.cell_counts
    # Swapping classes that agree in every cell as well gives no new table.
    return _log_orderings(classes, strata, sizes, shape) - _log_orderings(
        *of_cells, shape
    )


def _log_orderings(
    classes: np.ndarray, places: np.ndarray, counts: np.ndarray, shape: tuple[int, int]
) -> np.ndarray:
    """The ways to permute the classes that have the same counts in the same places."""
    keys = np.random.default_rng(0).integers(1, 2**62, places.max() + 1)
    hashes = np.zeros(math.prod(shape), np.int64)
    np.add.at(hashes, classes, keys.take(places) * counts.astype(np.int64))
    hashes = np.sort(hashes.reshape(shape))
    order = np.arange(shape[1])
    is_first = (np.diff(hashes, prepend=0) != 0) | (hashes == 0)
    return np.log(order + 1 - np.maximum.accumulate(order * is_first, axis=1)).sum(
        axis=1
    )

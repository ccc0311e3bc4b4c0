"""The sums S of a column's scores times the target's, and their variances."""

import numpy as np

from ...._runtime._compile import compiled, compiled_summing, span
from ...arrays._sample import Sample, part_sums
from ...tail._forms import unless_flat
from ._table import Table


def products(
    places: np.ndarray,
    n_places: int,
    ties: np.ndarray,
    counts: np.ndarray,
    scores: np.ndarray,
    means: np.ndarray,
    rows: np.ndarray,
) -> np.ndarray:
    """Places x terms x target scores.

    Each cell has a place, a tie of `scores` or -1, a count and a row of `means`.
    """
    sums = np.zeros((n_places, len(scores), means.shape[1]))
    _add_products(places, ties, counts, scores, means, rows, sums)
    return sums


@compiled
def _add_products(
    places: np.ndarray,
    ties: np.ndarray,
    counts: np.ndarray,
    scores: np.ndarray,
    means: np.ndarray,
    rows: np.ndarray,
    sums: np.ndarray,
) -> None:
    for i in range(len(places)):
        if ties[i] >= 0:
            place, tie, row = np.uint64(places[i]), np.uint64(ties[i]), rows[i]
            for j in range(len(scores)):
                score = counts[i] * scores[j, tie]
                for m in range(means.shape[1]):
                    sums[place, j, m] += score * means[row, m]


def stratum_squares(sample: Sample, scores: np.ndarray) -> np.ndarray:
    """Terms x strata: the sums of the squared scores."""
    squares = np.empty((len(scores), len(sample.sizes)))
    _add_squares(sample.first_tie, sample.counts, scores, squares)
    return squares


@compiled_summing
def _add_squares(
    firsts: np.ndarray, counts: np.ndarray, scores: np.ndarray, squares: np.ndarray
) -> None:
    for j in range(len(scores)):
        for stratum in range(len(firsts) - 1):
            total = 0.0
            for tie in span(firsts, stratum):
                total += counts[tie] * scores[j, tie] * scores[j, tie]
            squares[j, stratum] = total


def stratum_subgroups(sample: Sample) -> np.ndarray:
    """One subgroup of each stratum."""
    return sample.subgroups.take(sample.first_share[:-1])


def by_column(sample: Sample, of_strata: np.ndarray) -> np.ndarray:
    """Sum the last axis over each column's strata, and put the columns first."""
    return np.moveaxis(part_sums(of_strata, sample.first_stratum), -1, 0)


def relabelling_variances(
    sample: Sample, squares: np.ndarray, table: Table
) -> np.ndarray:
    """V, as columns x terms x target scores. It is infinite where S cannot vary."""
    spreads = squares * sample.sizes / (sample.sizes - 1.0)
    of_target = table.squares.take(stratum_subgroups(sample), axis=1)
    return unless_flat(by_column(sample, spreads[:, np.newaxis] * of_target))

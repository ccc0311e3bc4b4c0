"""The sums S of a column's scores times the target's, and their variances."""

import numpy as np

from ...._runtime._compile import compiled, compiled_summing, kernel, span
from ...arrays._sample import Sample, part_sums
from ...scores._rank_scores import N_TERMS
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
    sums = np.zeros((n_places, len(scores), N_TERMS))
    _add_products(places, ties, counts, scores, means, rows, sums)
    return sums[..., : means.shape[1]]


@kernel
def four_scores(means: np.ndarray, row: int) -> tuple[float, float, float, float]:
    """A target has at most four. A loop of unknown length over so few is slow."""
    width = means.shape[1]
    return (
        means[row, 0],
        means[row, 1] if width > 1 else 0.0,
        means[row, 2] if width > 2 else 0.0,
        means[row, 3] if width > 3 else 0.0,
    )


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
            place = np.uint64(places[i])
            tie = np.uint64(ties[i])
            first, second, third, fourth = four_scores(means, rows[i])
            for j in range(len(scores)):
                score = counts[i] * scores[j, tie]
                sums[place, j, 0] += score * first
                sums[place, j, 1] += score * second
                sums[place, j, 2] += score * third
                sums[place, j, 3] += score * fourth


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

"""A plain permutation test of the undiscounted statistic, within strata."""

from typing import NamedTuple

import numpy as np

from ..._runtime._compile import compiled, int64, kernel, span
from ..._runtime._interrupt import raise_if_cancelled
from ..._runtime._random import below, random_bits
from ..arrays._sample import Sample
from ._quadratic import Terms, solve
from ._ratio import statistic_of

_UNITS_PER_CALL = 20_000_000  # Short calls let Ctrl-C through.


class _Null(NamedTuple):
    """One column, in an order that does not depend on its rows' order or on names."""

    sample: Sample  # Its cells are unused.
    scores: np.ndarray  # Ties x terms.
    spreads: np.ndarray
    masses: np.ndarray


def count_reaching(
    sample: Sample,
    scores: np.ndarray,
    terms: Terms,
    column: int,
    weights: np.ndarray,
    mean: float,
    least: float,
    seed: int,
    n_resamples: int,
) -> int:
    """How many random relabellings of the column have a W of `least` or more."""
    null = _canonical(sample, scores, terms, column)
    sizes = np.repeat(null.sample.sizes, np.diff(null.sample.first_share))
    labels = np.repeat(
        null.sample.labels, np.rint(null.sample.shares * sizes).astype(int)
    )
    n_terms, n_classes = null.masses.shape
    sums = np.empty((n_terms + 1, n_classes))
    scratch = np.empty((3, n_classes))
    stream = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    step = _UNITS_PER_CALL // (len(labels) + 100 * n_classes) + 1
    n_reaching = 0
    for done in range(0, n_resamples, step):
        raise_if_cancelled()
        number = min(step, n_resamples - done)
        n_reaching += _draw(
            null, weights, mean, least, number, stream, labels, sums, scratch
        )
    return n_reaching


def _canonical(sample: Sample, scores: np.ndarray, terms: Terms, column: int) -> _Null:
    """Sort ties, classes and strata by smooth fingerprints of their contents."""
    first, stop = sample.first_stratum[column : column + 2]
    ties, shares, cells = (slice(*each[[first, stop]]) for each in sample.firsts)
    lengths = [np.diff(each[first : stop + 1]) for each in sample.firsts]
    of_ties, of_shares, of_cells = (
        np.repeat(np.arange(stop - first), n) for n in lengths
    )
    counts = sample.counts[ties]
    labels = sample.labels[shares]
    parts = sample.shares[shares]
    n_terms, n_classes = terms.masses.shape[1:]

    def marks(own: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        by_tie = np.sqrt(np.arange(n_terms) + np.pi) @ own
        by_stratum = np.bincount(of_ties, counts * np.sin(7.0 * by_tie + 1.0))
        by_stratum += np.bincount(of_shares, np.sqrt(parts + 0.1))
        angles = (
            3.0 * by_tie[sample.cell_ties[cells] - ties.start] + by_stratum[of_cells]
        )
        by_cell = np.sqrt(sample.cell_counts[cells] + 0.3) * np.sin(angles)
        of_class = sample.labels[sample.cell_shares[cells]]
        return by_tie, by_stratum, np.bincount(of_class, by_cell, n_classes)

    # Negating a column negates its odd terms.
    signs = np.resize([-1.0, 1.0], n_terms)[:, np.newaxis]
    own = max(
        scores[:, ties],
        signs * scores[:, ties],
        key=lambda a: np.sin(marks(a)[2]).sum(),
    )
    by_tie, by_stratum, by_class = marks(own)
    classes = np.argsort(by_class)
    labels = np.argsort(classes).astype(np.uint32)[labels]
    by_stratum += np.bincount(of_shares, np.sqrt(parts) * np.sin(labels + 0.5))
    strata = np.argsort(by_stratum)
    places = np.argsort(strata)
    tie_order = np.lexsort((by_tie, places[of_ties]))
    share_order = np.lexsort((labels, places[of_shares]))
    ordered = sample._replace(
        first_stratum=np.array([0, len(strata)], np.int64),
        first_tie=np.append(0, lengths[0][strata].cumsum()),
        first_share=np.append(0, lengths[1][strata].cumsum()),
        sizes=sample.sizes[first + strata],
        counts=counts[tie_order],
        labels=labels[share_order],
        shares=parts[share_order],
    )
    arrays = (
        own.T[tie_order],
        terms.spreads[:, first + strata],
        terms.masses[column][:, classes],
    )
    return _Null(ordered, *map(np.ascontiguousarray, arrays))


@compiled
def _draw(
    null: _Null,
    weights: np.ndarray,
    mean: float,
    least: float,
    number: int,
    stream: np.ndarray,
    labels: np.ndarray,
    sums: np.ndarray,
    scratch: np.ndarray,
) -> int:
    """The last row of `sums` is scratch space too."""
    sample, scores, spreads, masses = null
    n_reaching = 0
    (n_terms, n_classes) = masses.shape
    for _ in range(number):
        for j in range(n_terms):
            for k in range(n_classes):
                sums[j, k] = 0.0
        first = 0
        for stratum in range(len(sample.sizes)):
            stop = first + int(sample.sizes[stratum])
            _relabel(sample, stratum, scores, labels[first:stop], stream, sums)
            first = stop
        total = variance = 0.0
        for j in range(n_terms):
            steps = 10 * n_classes
            quadratic = solve(
                sample,
                int64(0),
                spreads[j],
                masses[j],
                sums[j],
                sums[-1],
                scratch,
                steps,
            )
            total += weights[j] * quadratic
            variance += weights[j] * weights[j] * quadratic
        # A solve that ran out of steps counts as reaching, which is the safe side.
        n_reaching += not statistic_of(total, mean, variance) < least
    return n_reaching


@kernel
def _relabel(
    sample: Sample,
    stratum: int,
    scores: np.ndarray,
    labels: np.ndarray,
    stream: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add the stratum's sums. Its largest tie takes the labels that are left."""
    ties = span(sample.first_tie, stratum)
    counts = sample.counts
    largest = ties.start
    for tie in ties:
        largest = tie if counts[tie] > counts[largest] else largest
    for share in span(sample.first_share, stratum):
        size = sample.shares[share] * sample.sizes[stratum]
        for j in range(scores.shape[1]):
            sums[j, sample.labels[share]] += size * scores[largest, j]
    row = 0
    for tie in ties:
        for _ in range(int(counts[tie]) * (tie != largest)):
            other = row + int64(below(random_bits(stream), len(labels) - row))
            labels[row], labels[other] = labels[other], labels[row]
            for j in range(scores.shape[1]):
                sums[j, labels[row]] += scores[tie, j] - scores[largest, j]
            row += 1

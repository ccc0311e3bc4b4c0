"""Sorts scored rows or units into strata, and standardises their scores."""

from typing import NamedTuple

import numpy as np

from ..._runtime._compile import compiled, compiled_summing, span
from ..._tabulate._pools import Cells, Partition, sorted_again

_SAME_SCORE = 1e-12  # A smaller difference is rounding.
# Squared lengths under these are rounding: for each unit, and beside the longest.
NO_LENGTH = 1e-24
VANISHED = 1e-10


class Scored(NamedTuple):
    """Cells with any number of scores. In a stratum, equal scores lie side by side."""

    cells: Cells
    scores: np.ndarray  # Terms x cells.
    # For each column, whether a stratum's scores are smooth in its cells' order.
    is_ranked: np.ndarray


class Sample(NamedTuple):
    """The strata in which both the class and the scores vary, for many columns.

    A stratum is a table. Its rows are *ties*, the units that have the same scores.
    Its columns are *shares*, the units that have the same class. The arrays are flat:
    `first_stratum` says where each column begins, and the next three each stratum.
    """

    first_stratum: np.ndarray
    first_tie: np.ndarray
    first_share: np.ndarray
    first_cell: np.ndarray
    sizes: np.ndarray  # Of each stratum.
    counts: np.ndarray  # Of each tie.
    labels: np.ndarray  # Of each share.
    shares: np.ndarray  # As fractions of their stratum.
    cell_ties: np.ndarray
    cell_shares: np.ndarray
    cell_counts: np.ndarray
    subgroups: np.ndarray  # One for each share.
    tie_of: np.ndarray  # For each of the cells that were gathered; or -1.

    @property
    def firsts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.first_tie, self.first_share, self.first_cell

    def share_columns(self) -> np.ndarray:
        """The column of each share."""
        lengths = np.diff(self.first_share[self.first_stratum])
        return np.repeat(np.arange(len(lengths)), lengths)


class Standardised(NamedTuple):
    scores: np.ndarray  # Terms x ties; 0 for a term that has vanished.
    lengths: np.ndarray  # Columns x terms, squared.
    n_hidden: int = 0  # Further terms have Q = 0, but count in the null law.
    is_category: bool = False


def in_score_order(
    cells: Cells, scores: np.ndarray, is_ranked: np.ndarray | None = None
) -> Scored:
    """Sort the cells of columns that are not ranked. The first score leads."""
    blend = np.append(1.0, 1e-3 * np.sqrt(np.arange(1, len(scores)) + np.pi))
    keys = (np.einsum("j,ji->i", blend, scores) * 2.0**48).astype(np.int64)
    if is_ranked is None:
        is_ranked = np.zeros(len(cells.starts) - 1, bool)
    elif is_ranked.any():
        keys = np.where(is_ranked[cells.columns()], np.arange(len(keys)), keys)
    cells, order = sorted_again(cells, keys)
    return Scored(cells, scores.take(order, axis=1), is_ranked)


def gather(
    scored: Scored, strata: Partition, labels: np.ndarray, n_classes: int
) -> tuple[Sample, np.ndarray]:
    """Return the sample, and its ties' scores, centred in their strata."""
    cells = scored.cells
    n_cells = len(scored.cells.subgroups)
    n_columns = len(cells.starts) - 1
    most = min(n_cells // 2, n_columns * strata.n_sets) + 1
    firsts = np.zeros(n_columns + 1, np.int64), *np.zeros((3, most + 1), np.int64)
    counts, shares, cell_counts = np.empty((3, n_cells))
    share_labels, subgroups, *of_cells = np.empty((4, n_cells), np.uint32)
    of_shares = (share_labels, shares)
    tie_of = np.empty(n_cells, np.int32)
    sample = Sample._make(
        [
            *firsts,
            np.empty(most),
            counts,
            *of_shares,
            *of_cells,
            cell_counts,
            subgroups,
            tie_of,
        ]
    )
    order, stops = in_runs(cells, strata.codes, strata.n_sets)
    sources = np.empty(n_cells, np.uint32)
    latest = np.full((2, n_classes), -1)
    _fill(cells, scored.scores, labels, order, stops, latest, sample, sources)

    n_strata = sample.first_stratum[-1]
    n_ties, n_shares, n_cells = (each[n_strata] for each in sample.firsts)
    sample = sample._replace(
        first_tie=sample.first_tie[: n_strata + 1],
        first_share=sample.first_share[: n_strata + 1],
        first_cell=sample.first_cell[: n_strata + 1],
        sizes=sample.sizes[:n_strata],
        counts=counts[:n_ties],
        labels=share_labels[:n_shares],
        shares=shares[:n_shares],
        cell_ties=sample.cell_ties[:n_cells],
        cell_shares=sample.cell_shares[:n_cells],
        cell_counts=cell_counts[:n_cells],
        subgroups=subgroups[:n_shares],
    )
    scores = np.empty((len(scored.scores), n_ties))
    _centre(sample, scored.scores, sources, scores)
    return sample, scores


def in_runs(
    cells: Cells, codes: np.ndarray, n_sets: int
) -> tuple[np.ndarray, np.ndarray]:
    """Order each column's cells by their sets. Also say where each set ends."""
    order, stops = np.empty((2, len(cells.subgroups)), np.uint32)
    n_runs = _sort_by_stratum(cells, codes, np.zeros(n_sets, np.uint32), order, stops)
    return order, stops[:n_runs]


@compiled
def _sort_by_stratum(
    cells: Cells,
    strata: np.ndarray,
    places: np.ndarray,
    order: np.ndarray,
    stops: np.ndarray,
) -> int:
    """A stable counting sort of each column. Return how many runs it leaves."""
    starts = cells.starts
    subgroups = cells.subgroups
    n_runs = 0
    for column in range(len(starts) - 1):
        first_run = n_runs
        for i in span(starts, column):
            stratum = strata[subgroups[i]]
            if not places[stratum]:
                stops[n_runs] = stratum
                n_runs += 1
            places[stratum] += 1
        filled = starts[column]
        for run in range(first_run, n_runs):
            places[stops[run]], filled = filled, filled + places[stops[run]]
        for i in span(starts, column):
            stratum = strata[subgroups[i]]
            order[places[stratum]] = i
            places[stratum] += 1
        for run in range(first_run, n_runs):
            stratum = stops[run]
            stops[run] = places[stratum]
            places[stratum] = 0
    return n_runs


@compiled
def _fill(
    cells: Cells,
    scores: np.ndarray,
    labels: np.ndarray,
    order: np.ndarray,
    stops: np.ndarray,
    latest: np.ndarray,
    sample: Sample,
    sources: np.ndarray,
) -> None:
    """`latest` has each class's last share and cell; `sources`, each tie's cell."""
    source = np.uint32(0)
    one = np.uint64(1)
    n_strata = 0
    run = 0
    first = np.uint64(0)
    for column in range(len(cells.starts) - 1):
        while run < len(stops) and stops[run] <= cells.starts[column + 1]:
            first_tie = n_ties = np.uint64(sample.first_tie[n_strata])
            first_share = n_shares = sample.first_share[n_strata]
            tie_cell = n_cells = sample.first_cell[n_strata]
            size = 0.0
            stop = np.uint64(stops[run])
            for place in range(first, stop):
                i = order[place]
                label = labels[cells.subgroups[i]]
                count = cells.counts[i]
                is_new = n_ties == first_tie
                j = 0
                while not is_new and j < len(scores):
                    is_new = abs(scores[j, i] - scores[j, source]) > _SAME_SCORE
                    j += 1
                if is_new:
                    sources[n_ties] = source = i
                    sample.counts[n_ties] = 0.0
                    tie_cell = n_cells
                    n_ties += one
                if latest[0, label] < first_share:
                    sample.labels[n_shares] = label
                    sample.shares[n_shares] = 0.0
                    sample.subgroups[n_shares] = cells.subgroups[i]
                    latest[0, label] = n_shares
                    n_shares += 1
                share = np.uint64(latest[0, label])
                if latest[1, label] < tie_cell:
                    cell = np.uint64(n_cells)
                    sample.cell_ties[cell] = n_ties - one
                    sample.cell_shares[cell] = share
                    sample.cell_counts[cell] = 0.0
                    latest[1, label] = n_cells
                    n_cells += 1
                sample.cell_counts[np.uint64(latest[1, label])] += count
                sample.counts[n_ties - one] += count
                sample.shares[share] += count
                sample.tie_of[i] = n_ties - one
                size += count
            for own in range(first_share, n_shares):
                sample.shares[own] /= size
                latest[0, sample.labels[own]] = latest[1, sample.labels[own]] = -1
            if n_shares > first_share + 1 and n_ties > first_tie + one:
                sample.sizes[n_strata] = size
                n_strata += 1
                sample.first_tie[n_strata] = n_ties
                sample.first_share[n_strata] = n_shares
                sample.first_cell[n_strata] = n_cells
            else:
                for place in range(first, stop):
                    sample.tie_of[order[place]] = -1
            first = stop
            run += 1
        sample.first_stratum[column + 1] = n_strata


@compiled
def _centre(
    sample: Sample, scores: np.ndarray, sources: np.ndarray, out: np.ndarray
) -> None:
    for j in range(len(scores)):
        for stratum in range(len(sample.sizes)):
            total = 0.0
            for tie in span(sample.first_tie, stratum):
                out[j, tie] = scores[j, sources[tie]]
                total += sample.counts[tie] * out[j, tie]
            mean = total / sample.sizes[stratum]
            for tie in span(sample.first_tie, stratum):
                out[j, tie] -= mean


def part_sums(values: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """The sum of each part of the last axis. Parts may be empty."""
    sums = np.zeros((*values.shape[:-1], len(firsts) - 1))
    is_filled = firsts[1:] > firsts[:-1]
    sums[..., is_filled] = np.add.reduceat(values, firsts[:-1][is_filled], axis=-1)
    return sums


def tie_weights(sample: Sample) -> np.ndarray:
    """What a tie's squared score adds to the variances of all the class sums."""
    purities = part_sums(sample.shares**2, sample.first_share)
    weights = (1.0 - purities) * sample.sizes / (sample.sizes - 1.0)
    return np.repeat(weights, np.diff(sample.first_tie)) * sample.counts


def standardise(sample: Sample, scores: np.ndarray, orthogonal: bool) -> Standardised:
    """Measure the scores, after making each orthogonal to the earlier ones if asked."""
    firsts = sample.first_tie[sample.first_stratum]
    n_units = part_sums(sample.sizes, sample.first_stratum)
    return gram_schmidt(scores, firsts, tie_weights(sample), n_units, orthogonal)


def gram_schmidt(
    scores: np.ndarray,
    firsts: np.ndarray,
    weights: np.ndarray,
    n_units: np.ndarray,
    orthogonal: bool,
) -> Standardised:
    """`scores` are terms x entries, and `firsts` says where each column begins."""
    scores = scores.copy()
    lengths = np.empty((len(firsts) - 1, len(scores)))
    _gram_schmidt(firsts, weights, NO_LENGTH * n_units, orthogonal, scores, lengths)
    return Standardised(scores, lengths)


@compiled_summing
def _gram_schmidt(
    firsts: np.ndarray,
    weights: np.ndarray,
    least: np.ndarray,
    orthogonal: bool,
    scores: np.ndarray,
    lengths: np.ndarray,
) -> None:
    for column in range(len(lengths)):
        floor = least[column]
        for j in range(len(scores)):
            length = 0.0
            for tie in span(firsts, column):
                length += weights[tie] * scores[j, tie] * scores[j, tie]
            lengths[column, j] = length
            floor = max(floor, VANISHED * length)
        for j in range(len(scores)):
            for earlier in range(j * orthogonal):
                if lengths[column, earlier] > 0.0:
                    product = 0.0
                    for tie in span(firsts, column):
                        product += weights[tie] * scores[j, tie] * scores[earlier, tie]
                    slope = product / lengths[column, earlier]
                    for tie in span(firsts, column):
                        scores[j, tie] -= slope * scores[earlier, tie]
                    lengths[column, j] -= slope * product
            if lengths[column, j] <= floor:
                lengths[column, j] = 0.0
                for tie in span(firsts, column):
                    scores[j, tie] = 0.0

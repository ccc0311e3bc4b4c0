"""`ranking="stepwise"`: reads the candidates within a memory budget, to order them."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._inputs._columns import Columns
from .._runtime._messages import progress_bar
from .._scan._parallel import map_blocks
from .._scan._whole_table import Scan
from .._tabulate import LEFT_OUT, Labels
from ._forward import first_gains, forward_steps
from ._rank_vectors import RankVectors, rank_vectors

_MOST_BYTES = 300_000_000
_BYTES_PER_ENTRY = 4  # And as many again for a sparse entry's row.
_FEWEST_ROWS = 5_000
_FEWEST_PER_CLASS = 10


class StepwiseOrder(NamedTuple):
    """What `fit` found. A selector stores it as a plain tuple."""

    candidates: np.ndarray  # A mask of the columns that were significant.
    chosen: np.ndarray
    is_exact: bool  # No rows were sampled, and no candidates screened.

    def first(self, count: int, significant: np.ndarray) -> np.ndarray | None:
        """The columns that a new fit would choose first, or None if that is unknown."""
        count = min(count, int(significant.sum()))
        chosen = self.chosen[:count]
        # Losing a candidate that was not chosen changes no step.
        gained = (significant & ~self.candidates).any()
        lost = (self.candidates & ~significant).any()
        if count and (gained or (lost and not self.is_exact)):
            return None
        return chosen if len(chosen) == count and significant[chosen].all() else None


def stepwise_order(scan: Scan, candidates: np.ndarray, count: int) -> StepwiseOrder:
    count = min(count, int(candidates.sum()))
    if count == 0:
        return StepwiseOrder(candidates, np.empty(0, int), True)
    columns = scan.columns.subset(candidates)
    n_bytes = _bytes_needed(columns)
    rows = _rows_within(scan.labels, _MOST_BYTES / n_bytes.sum())
    codes = scan.labels.codes[rows]
    labels = Labels(codes, np.bincount(codes), scan.labels.min_class_size)

    def read(some: Columns) -> Iterator[tuple[np.ndarray, RankVectors]]:
        convert = partial(rank_vectors, rows=rows, labels=labels)
        title = "Ranks" if scan.verbose else None
        return map_blocks(convert, some, len(labels.class_sizes), scan.n_jobs, title)

    n_bytes *= len(rows) / columns.n_rows
    is_screened = n_bytes.sum() > _MOST_BYTES
    if is_screened:
        gains = np.full(len(candidates), -np.inf)
        for positions, vectors in read(columns):
            gains[positions] = first_gains(vectors)
        best = np.argsort(-gains, kind="stable")
        n_kept = max(count, np.count_nonzero(n_bytes[best].cumsum() <= _MOST_BYTES))
        columns = columns.subset(np.isin(np.arange(len(gains)), best[:n_kept]))

    parts, blocks = zip(*read(columns), strict=True)
    chosen = []
    with progress_bar("Stepwise" if scan.verbose else None, count) as advance:
        for position in forward_steps(np.concatenate(parts), blocks, labels, count):
            chosen.append(position)
            advance(1)
    is_sampled = len(rows) < scan.labels.class_sizes.sum()
    return StepwiseOrder(candidates, np.array(chosen), not (is_sampled or is_screened))


def _bytes_needed(columns: Columns) -> np.ndarray:
    """For the ranks of each column, with all rows."""
    n_bytes = np.zeros(columns.n_columns)
    for positions, _, n_entries in columns.groups:
        n_bytes[positions] = columns.n_rows if n_entries is None else 2.0 * n_entries
    return _BYTES_PER_ENTRY * n_bytes


def _rows_within(labels: Labels, share: float) -> np.ndarray:
    """A fixed sample of that share of the rows, in which small classes stay whole."""
    rows, sizes = np.flatnonzero(labels.codes != LEFT_OUT), labels.class_sizes
    wanted = max(
        share * len(labels.codes), _FEWEST_ROWS, _FEWEST_PER_CLASS * len(sizes)
    )
    if wanted >= len(rows):
        return rows
    # Each class in turn takes its even part of what the smaller ones have left.
    rising = np.sort(sizes)
    parts = (wanted - (rising.cumsum() - rising)) / np.arange(len(sizes), 0, -1)
    most = int(parts[np.argmax(parts < rising)])
    rows = np.random.default_rng(0).permutation(rows)
    rows = rows[np.argsort(labels.codes[rows], kind="stable")]
    place_in_class = np.arange(len(rows)) - np.repeat(sizes.cumsum() - sizes, sizes)
    return np.sort(rows[place_in_class < most])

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
from .._tabulate._block import Block
from ._forward import Vectors, first_gains, forward_steps
from ._rank_vectors import rank_vectors, row_weights
from ._stratified_vectors import BYTES_PER_ENTRY, Strata, strata_of, stratified_vectors

_MOST_BYTES = 300_000_000
_BYTES_PER_RANK = 4  # And as many again for a sparse entry's row.
_FEWEST_ROWS = 5_000
_FEWEST_PER_CLASS = 10
_ROWS_PER_TURN = 4


class StepwiseOrder(NamedTuple):
    """What `fit` found. A selector stores it as a plain tuple."""

    candidates: np.ndarray  # A mask of the columns that were significant.
    chosen: np.ndarray
    is_exact: bool  # No rows were sampled, and no candidates screened.
    gains: np.ndarray  # Of the chosen columns.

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
        return StepwiseOrder(candidates, np.empty(0, int), True, np.empty(0))
    columns, strata = scan.columns.subset(candidates), strata_of(scan.rows)
    n_bytes = _bytes_needed(columns, strata is not None)
    usable = np.flatnonzero((strata or scan.rows.labels).codes != LEFT_OUT)
    wanted = len(scan.rows.labels.codes) * _MOST_BYTES / n_bytes.sum()
    rows = _sample(usable, wanted, scan.rows.labels, strata)
    _, codes, sizes = np.unique(
        scan.rows.labels.codes[rows], return_inverse=True, return_counts=True
    )
    labels = Labels(codes.astype(np.int32), sizes, scan.rows.labels.min_class_size)
    strata = strata and strata.of_rows(rows)
    convert = partial(
        _vectors, rows=rows, labels=labels, strata=strata, weights=row_weights(labels)
    )

    def read(some: Columns) -> Iterator[tuple[np.ndarray, Vectors]]:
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
    steps = []
    with progress_bar("Stepwise" if scan.verbose else None, count) as advance:
        for step in forward_steps(np.concatenate(parts), blocks, labels, strata, count):
            steps.append(step)
            advance(1)
    chosen, shares = map(np.array, zip(*steps, strict=True))
    is_exact = len(rows) == len(usable) and not is_screened
    return StepwiseOrder(candidates, chosen, is_exact, shares)


def _vectors(
    block: Block,
    rows: np.ndarray,
    labels: Labels,
    strata: Strata | None,
    weights: np.ndarray,
) -> Vectors:
    """Use these rows of the block only. The other arguments are theirs."""
    if strata is None:
        return rank_vectors(block.of_rows(rows), labels)
    return stratified_vectors(block.of_rows(rows), labels, strata, weights)


def _bytes_needed(columns: Columns, is_stratified: bool) -> np.ndarray:
    """For the ranks of each column, with all rows."""
    n_bytes = np.zeros(columns.n_columns)
    for positions, _, n_entries in columns.groups:
        size = _BYTES_PER_RANK * (1 if n_entries is None else 2)
        n_bytes[positions] = columns.n_rows if n_entries is None else n_entries
        n_bytes[positions] *= BYTES_PER_ENTRY if is_stratified else size
    return n_bytes


def _sample(
    rows: np.ndarray, wanted: float, labels: Labels, strata: Strata | None
) -> np.ndarray:
    """A fixed sample of about that many rows, in which small classes stay whole."""
    sizes = np.bincount(labels.codes[rows])
    wanted = max(wanted, _FEWEST_ROWS, _FEWEST_PER_CLASS * len(sizes))
    if wanted >= len(rows):
        return rows
    # Each class in turn takes its even part of what the smaller ones have left.
    rising = np.sort(sizes)
    parts = (wanted - (rising.cumsum() - rising)) / np.arange(len(sizes), 0, -1)
    most = int(parts[np.argmax(parts < rising)])
    rng = np.random.default_rng(0)
    rows = rng.permutation(rows)
    if strata is not None:
        # A row is no use without others of its stratum, so take a few at a time.
        keys = strata.codes[rows] * len(sizes) + labels.codes[rows].astype(np.int64)
        rows = rows[np.argsort(keys, kind="stable")]
        turns = _places(np.unique(keys, return_counts=True)[1]) // _ROWS_PER_TURN
        luck = rng.random(strata.codes.max() + 1)[strata.codes[rows]]
        rows = rows[np.argsort(turns + luck, kind="stable")]
    rows = rows[np.argsort(labels.codes[rows], kind="stable")]
    return np.sort(rows[_places(sizes) < most])


def _places(sizes: np.ndarray) -> np.ndarray:
    """Each item's place in its run, for runs of these sizes."""
    return np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)

"""The scores of numeric columns, given covariates: probability-scale residuals."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._tabulate._block import Entries
from .._tabulate._pools import Cells, rank_in_pools, sort_columns
from .._tabulate._sorting import order_keys
from ._adjusted_design import AdjustedDesign
from .arrays._sample import Scored, in_score_order
from .arrays._sums import partition
from .scores._cells import in_turns
from .scores._latent import Intervals, given_covariates, normal_means
from .scores._rank_scores import aligned, interval_scores
from .tail._tilt import fits_unbinned

# Each batch reads the whole basis, so larger ones are faster, but need more memory.
_ENTRIES_PER_BATCH = 2**18


class AdjustedBatch(NamedTuple):
    """Columns that go through the stages together. A cell is one row of one column."""

    cells: Cells  # Their subgroups are places in an array of columns x rows.
    design: AdjustedDesign
    patterns: np.ndarray
    entries: Entries

    def intervals(self, for_effect: bool = False) -> Intervals:
        model = self.design.model
        cells = self.cells
        shape = len(self.patterns), len(model.used)
        present = np.broadcast_to(self.design.present, shape)
        fit = self.design.ranked_fit
        strata = model.ranked_in
        pools = partition(present, model.pools)
        everyone = np.ones(shape[0], bool)
        if model.is_aligned:
            cells = aligned(cells, pools, partition(present, strata), everyone)[0]
        if for_effect and model.ranks_within_groups:
            fit = self.design.fit
            tested = partition(present, model.tested_in)
            cells = aligned(cells, pools, tested, everyone)[0]
            pools = partition(present, 0 * strata)
        below, tied, rows = rank_in_pools(cells, pools)

        # Tied rows lie side by side, so each level's quantiles are found once.
        is_new = np.ones(len(below), bool)
        is_new[1:] = (below[1:] != below[:-1]) | (tied[1:] != tied[:-1])
        is_new[1:] |= rows[1:] != rows[:-1]
        below = below[is_new]
        tied = tied[is_new]
        rows = rows[is_new]
        low = ndtri(below / rows)
        high = -ndtri((rows - below - tied) / rows)
        means = normal_means(low, high, tied / rows)
        levels = np.full(math.prod(shape), len(below))
        levels[cells.subgroups] = is_new.cumsum() - 1
        low, high, means = (
            np.append(a, 0.0).take(levels).reshape(shape) for a in (low, high, means)
        )
        return given_covariates(low, high, means, fit)

    def scored(self, intervals: Intervals, weighting: str) -> Scored:
        middles, radii = intervals
        scores = interval_scores(middles.ravel(), radii.ravel(), weighting)
        scores = scores.reshape(len(scores), *middles.shape).swapaxes(0, 1)
        return residual_rows(scores, self.design, self.patterns)


def adjusted_batches(
    entries: Entries, complete: AdjustedDesign
) -> Iterator[AdjustedBatch]:
    """A sparse column is filled in, because its zeros score differently."""
    model = complete.model
    n_rows, n_terms = model.tested.basis.shape
    # A column with gaps has matrices of its own.
    own = n_terms * (n_terms + (n_rows if model.layout.has_groups else 0)) // 16
    costs = np.full(entries.n_columns, n_rows + own * (len(entries.missing) > 0))
    for first, stop in in_turns(costs, _ENTRIES_PER_BATCH):
        keys, present = dense_keys(entries.part(first, stop), model.used)
        design = complete.for_columns(present)
        patterns = np.arange(len(keys)) * (len(design.present) > 1)
        places = np.flatnonzero(np.broadcast_to(design.present, keys.shape))
        starts = places.searchsorted(len(model.used) * np.arange(len(keys) + 1))
        keys = keys.ravel()[places]
        places = places.astype(np.uint32)
        sort_columns(starts, keys, places)
        cells = Cells(starts, keys, places, np.ones(len(keys), np.int32))
        yield AdjustedBatch(cells, design, patterns, entries.part(first, stop))


def dense_keys(entries: Entries, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The keys of these rows, and which are present, as columns x rows."""
    if entries.is_sparse:
        entries = entries.filled_in(max(rows[-1], entries.rows.max(initial=0)) + 1)
    keys = order_keys(entries.values)
    missing = entries.missing if len(entries.missing) else np.zeros(len(keys), bool)
    keys, missing = (
        each.reshape(entries.n_columns, -1).take(rows, axis=1)
        for each in (keys, missing)
    )
    return keys, ~missing


def residual_rows(
    scores: np.ndarray, design: AdjustedDesign, patterns: np.ndarray
) -> Scored:
    """From scores as columns x terms x rows, to cells that have their residuals."""
    vectors = design.residuals(scores).swapaxes(0, 1).reshape(scores.shape[1], -1)
    cells, places = row_cells(design, patterns)
    vectors = vectors if len(places) == vectors.shape[1] else vectors[:, places]
    if design.model.rows_differ and fits_unbinned(
        scores.shape[2], design.target.n_labels
    ):
        # No two rows could be merged, so sorting them would gain nothing.
        return Scored(
            cells, np.ascontiguousarray(vectors), np.zeros(len(patterns), bool)
        )
    return in_score_order(cells, vectors)


def row_cells(design: AdjustedDesign, patterns: np.ndarray) -> tuple[Cells, np.ndarray]:
    """A cell for each present row, with its place in an array of columns x rows."""
    layout = design.model.layout
    subgroups = layout.subgroups + len(layout.sizes) * patterns[:, np.newaxis]
    places = np.flatnonzero(np.broadcast_to(design.present, subgroups.shape))
    starts = places.searchsorted(subgroups.shape[1] * np.arange(len(patterns) + 1))
    subgroups = subgroups.ravel()[places].astype(np.uint32)
    return Cells(starts, places, subgroups, np.ones(len(places), np.int32)), places

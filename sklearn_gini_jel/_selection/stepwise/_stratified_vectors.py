"""The vectors of `_rank_vectors`, ranked and centred within strata.

Centring ignores a stratum's constant, so its zeros are shifted to 0 and a sparse
column stays sparse. The stratum's mean is taken off only when a vector is used.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._saddlepoint._view import View
from ..._saddlepoint.arrays._sums import is_constant_in
from ..._tabulate import LEFT_OUT, Labels
from ..._tabulate._block import Block
from ..._tabulate._pools import Cells, Partition, rank_in_pools, sort_columns
from ..._tabulate._ranks import MidRanks, rank_block

BYTES_PER_ENTRY = 16
_VANISHED = 1e-10


class Strata(NamedTuple):
    """Each row's stratum for centring, or LEFT_OUT, and its pool for ranking."""

    codes: np.ndarray
    pools: np.ndarray

    def of_rows(self, rows: np.ndarray) -> "Strata":
        codes, pools = (np.unique(each[rows], return_inverse=True)[1] for each in self)
        return Strata(codes, pools)

    def centred(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        means = np.bincount(self.codes, weights * values) / np.bincount(
            self.codes, weights
        )
        return values - means[self.codes]


def strata_of(view: View) -> Strata | None:
    """Those of the test of the rows, or None if that has just one."""
    if (model := view.model) is not None:
        absorbed = model.untuned.strata
        n_rows = len(view.rows.labels.codes)
        if len(model.used) == n_rows and not absorbed.any():
            return None
        is_nested = not model.is_aligned and is_constant_in(model.ranked_in, absorbed)
        strata = Strata(np.full(n_rows, LEFT_OUT), np.zeros(n_rows, int))
        strata.codes[model.used] = absorbed
        if is_nested:
            strata.pools[model.used] = model.ranked_in
        return strata
    if view.rows.groups is None and view.rows.strata is None:
        return None
    layout = view.roles.layout
    roles = view.roles
    codes = roles.tested_in[0]
    pools = roles.ranked_in[0]
    used = roles.sizes[0] > 0
    is_aligned = roles.flags.is_aligned[0]
    if len(np.unique([codes[used], pools[used]], axis=1).T) > len(
        np.unique(codes[used])
    ):
        codes = pools  # Or a group's zeros would differ in rank by stratum.
    if used.all() and np.ptp(codes) == 0:
        return None
    row_codes = np.append(np.where(used, codes, LEFT_OUT), LEFT_OUT)[layout.subgroups]
    if is_aligned:
        pools = np.zeros_like(pools)
    return Strata(row_codes, pools[layout.subgroups])


class StratifiedVectors(NamedTuple):
    """As `RankVectors`."""

    matrix: sparse.csr_array  # Each column's first vector, then each one's second.
    strengths: np.ndarray
    strata: Strata
    weights: np.ndarray

    def dense(self, column: int, n_rows: int) -> np.ndarray:
        both = self.matrix[[column, len(self.strengths) + column]].toarray()
        return np.array([self.strata.centred(each, self.weights) for each in both])

    def products(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Each of `a` and `b` must sum to zero in every stratum."""
        return np.array([(self.matrix @ each).reshape(2, -1).T for each in (a, b)])


def stratified_vectors(
    block: Block, labels: Labels, strata: Strata, weights: np.ndarray
) -> StratifiedVectors:
    ranks = rank_block(block)
    (n_rows, n_columns) = block.values.shape
    columns = np.repeat(np.arange(n_columns), np.diff(ranks.starts))
    rows = ranks.rows if ranks.is_sparse else np.tile(np.arange(n_rows), n_columns)
    own, zeros = _ranks_in_pools(ranks, columns, rows, strata.pools)
    shifted = np.array(
        [own - zeros, (own**2 - zeros**2) * (ranks.n_levels > 2)[columns]]
    )

    # A cell is the entries of one column in one stratum.
    totals = np.bincount(strata.codes, weights)
    weight = weights[rows]
    keys, cells = np.unique(
        columns * len(totals) + strata.codes[rows], return_inverse=True
    )
    cell_columns, cell_strata = np.divmod(keys, len(totals))
    present = ranks.listed > 0
    known = totals[cell_strata] - np.bincount(cells, weight * ~present)
    sums = np.array([np.bincount(cells, weight * present * each) for each in shifted])
    means = sums / np.maximum(known, _VANISHED * totals[cell_strata])
    shifted = np.where(present, shifted, means[:, cells])

    def product(i: int, j: int) -> np.ndarray:
        of_means = totals[cell_strata] * means[i] * means[j]
        of_entries = np.bincount(columns, weight * shifted[i] * shifted[j], n_columns)
        return of_entries - np.bincount(cell_columns, of_means, n_columns)

    least = _VANISHED * np.bincount(
        columns, weight * (shifted**2).sum(axis=0), n_columns
    )
    for j in range(2):
        slope = j * product(0, 1)
        for values, places in (shifted, columns), (means, cell_columns):
            values[j] -= slope[places] * values[0]
        square = product(j, j)
        scale = np.where(square > least, square, np.inf) ** -0.5
        shifted[j] *= scale[columns]
        means[j] *= scale[cell_columns]

    def stacked(
        values: np.ndarray, i: np.ndarray, j: np.ndarray, width: int
    ) -> sparse.csr_array:
        places = (
            np.append(i, i + n_columns).astype(np.int32),
            np.tile(j, 2).astype(np.int32),
        )
        return sparse.csr_array((values.ravel(), places), (2 * n_columns, width))

    matrix = stacked(shifted, columns, rows, n_rows)
    n_classes = len(labels.class_sizes)
    of_rows = sparse.csr_array((weights, (np.arange(n_rows), labels.codes)))
    of_strata = sparse.csr_array((weights, (strata.codes, labels.codes)))
    by_class = matrix @ of_rows
    by_class -= stacked(means, cell_columns, cell_strata, len(totals)) @ of_strata
    strengths = by_class.power(2).sum(axis=1) * n_classes**2 / max(n_classes - 1, 1)
    return StratifiedVectors(
        matrix.astype(np.float32), strengths.reshape(2, -1).T, strata, weights
    )


def _ranks_in_pools(
    ranks: MidRanks, columns: np.ndarray, rows: np.ndarray, pools: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's mid-rank on (-1, 1), and that of the zeros of its pool."""
    sizes = np.bincount(pools)
    present = np.flatnonzero(ranks.listed)
    keys, sets = np.unique(columns * len(sizes) + pools[rows], return_inverse=True)
    n_zeros = sizes[keys % len(sizes)] - np.bincount(sets)
    n_present = n_zeros + np.bincount(sets[present], minlength=len(keys))

    # Ranks in the whole column, less that of its zeros, order the entries as keys do.
    order = (ranks.listed - ranks.unlisted[columns])[present].astype(np.int64)
    n_negative = np.bincount(sets[present], order < 0, len(keys))
    starts = present.searchsorted(ranks.starts)
    places = present.astype(np.uint32)
    sort_columns(starts, order, places)
    below, tied, whole = rank_in_pools(
        Cells(starts, order, places, np.ones(len(places), np.int32)),
        Partition(sets.astype(np.uint32), n_present[sets].astype(np.int32), len(keys)),
    )
    own = np.zeros(len(sets))
    own[places] = (2.0 * below + tied) / whole - 1
    return own, ((2 * n_negative + n_zeros) / np.maximum(n_present, 1) - 1)[sets]

"""Each entry's mid-rank within its column, left in the order of the rows."""

from typing import NamedTuple

import numpy as np

from ._block import Block, flatten
from ._pools import Cells, Partition, rank_in_pools, sort_columns
from ._sorting import order_keys


class MidRanks(NamedTuple):
    """Laid out as `Entries`. A rank is twice the rows below, plus those tied."""

    listed: np.ndarray  # 0 where the entry is missing.
    starts: np.ndarray
    rows: np.ndarray  # Empty for a dense block.
    is_sparse: bool
    unlisted: np.ndarray  # The rank of each sparse column's zeros; 0 if it has none.
    n_levels: np.ndarray


def rank_block(block: Block) -> MidRanks:
    entries = flatten(block)
    (n_rows, n_columns) = block.values.shape
    keys = order_keys(entries.values)
    starts = entries.starts
    places = np.arange(len(keys), dtype=np.uint32)
    if len(entries.missing):
        keys = keys[~entries.missing]
        places = places[~entries.missing]
        starts = places.searchsorted(starts)
    sort_columns(starts, keys, places)
    n_zeros = n_rows - np.diff(entries.starts)
    n_listed = np.diff(starts)
    columns = np.repeat(np.arange(n_columns, dtype=np.uint32), n_listed)
    pools = Partition(
        np.zeros(n_columns, np.uint32), (n_zeros + n_listed).astype(np.int32), 1
    )
    cells = Cells(starts, keys, columns, np.ones(len(keys), np.int32))
    below, tied, _ = rank_in_pools(cells, pools)

    listed = np.zeros(len(entries.values), np.int32)
    listed[places] = 2 * below + tied
    n_levels = np.rint(np.bincount(columns, 1.0 / tied, n_columns)).astype(np.int64)
    n_negative = (
        np.bincount(columns[keys < 0], minlength=n_columns) if n_zeros.any() else 0
    )
    unlisted = ((2 * n_negative + n_zeros) * (n_zeros > 0)).astype(np.int32)
    layout = entries.starts, entries.rows, entries.is_sparse
    return MidRanks(listed, *layout, unlisted, n_levels + (n_zeros > 0))

"""Each entry's mid-rank within its column, left in the order of the rows."""

from typing import NamedTuple

import numpy as np

from .._runtime._compile import compiled
from ._block import Block, flatten
from ._sorting import SortSpace, make_sort_space, order_keys, sort_by_key


class Ranks(NamedTuple):
    """Laid out as `Entries`. A rank is twice the rows below, plus those tied."""

    listed: np.ndarray  # 0 where the entry is missing.
    starts: np.ndarray
    rows: np.ndarray  # Empty for a dense block.
    is_sparse: bool
    unlisted: np.ndarray  # The rank of each sparse column's zeros; 0 if it has none.
    n_levels: np.ndarray


def rank_block(block: Block) -> Ranks:
    entries, (n_rows, n_columns) = flatten(block), block.values.shape
    ranks = Ranks(
        listed=np.zeros(len(entries.values), np.int32),
        starts=entries.starts,
        rows=entries.rows,
        is_sparse=entries.is_sparse,
        unlisted=np.zeros(n_columns, np.int32),
        n_levels=np.zeros(n_columns, np.int64),
    )
    longest = int(np.diff(entries.starts).max())
    places, space = np.empty(longest, np.int32), make_sort_space(longest)
    _rank(order_keys(entries.values), entries.missing, n_rows, places, space, ranks)
    return ranks


@compiled
def _rank(
    all_keys: np.ndarray,
    missing: np.ndarray,
    n_rows: int,
    places: np.ndarray,
    space: SortSpace,
    ranks: Ranks,
) -> None:
    for column in range(len(ranks.n_levels)):
        first, stop = ranks.starts[column], ranks.starts[column + 1]
        keys, listed = all_keys[first:stop], ranks.listed[first:stop]
        n_zeros, n_present = n_rows - len(keys), 0
        for i in range(len(keys)):
            keys[n_present], places[n_present] = keys[i], i
            n_present += not (len(missing) and missing[first + i])
        sort_by_key(keys[:n_present], places[:n_present], space)

        start = n_negative = 0
        for end in range(1, n_present + 1):
            if end == n_present or keys[end] != keys[start]:
                rank = start + end + (2 * n_zeros if keys[start] > 0 else 0)
                for i in range(start, end):
                    listed[places[i]] = rank
                n_negative = end if keys[start] < 0 else n_negative
                ranks.n_levels[column] += 1
                start = end
        if n_zeros:
            ranks.unlisted[column] = 2 * n_negative + n_zeros
            ranks.n_levels[column] += 1

"""Sorts the columns of a block, and ranks their rows within pools.

A *pool* is a set of rows that are ranked together. Both the saddlepoint test and the
stepwise ranking take their ranks from here.
"""

from typing import NamedTuple

import numpy as np

from .._runtime._compile import compiled, span
from ._sorting import SortSpace, make_sort_space, sort_by_key


class Cells(NamedTuple):
    """Rows that share a value and a subgroup, column after column, in rising order."""

    starts: np.ndarray  # Where each column begins, and where the last one ends.
    keys: np.ndarray  # As `order_keys` gives them.
    subgroups: np.ndarray  # Index the arrays of a `Partition`.
    counts: np.ndarray

    def part(self, first: int, stop: int) -> "Cells":
        """A view of those columns."""
        starts = self.starts[first : stop + 1]
        own = slice(starts[0], starts[-1])
        return Cells(starts - starts[0], *(each[own] for each in self[1:]))

    def columns(self) -> np.ndarray:
        """The column of each cell."""
        return np.repeat(
            np.arange(len(self.starts) - 1, dtype=np.int64), np.diff(self.starts)
        )


class Partition(NamedTuple):
    """Sets of subgroups, such as pools or strata."""

    codes: np.ndarray  # The set of each subgroup.
    rows: np.ndarray  # The rows that the subgroup's set has.
    n_sets: int


class Ranks(NamedTuple):
    """For each cell, how many rows of its pool are below it and tied with it."""

    below: np.ndarray
    tied: np.ndarray
    rows: np.ndarray  # Of the whole pool.


def sort_columns(starts: np.ndarray, keys: np.ndarray, cargo: np.ndarray) -> None:
    """Sort each column's keys in place, and carry the 32-bit `cargo` along."""
    space = make_sort_space(int(np.diff(starts).max()))
    _sort_columns(starts, keys, cargo.view(np.int32), space)


def sorted_again(cells: Cells, keys: np.ndarray) -> tuple[Cells, np.ndarray]:
    """The cells in the order of new keys, which get sorted, and their old places."""
    order = np.arange(len(keys), dtype=np.int32)
    sort_columns(cells.starts, keys, order)
    subgroups = cells.subgroups.take(order)
    counts = cells.counts.take(order)
    return Cells(cells.starts, keys, subgroups, counts), order


def rank_in_pools(cells: Cells, pools: Partition) -> Ranks:
    """The rows of a pool that no cell lists have the key 0, as in a sparse column."""
    ranks = Ranks(*np.empty((3, len(cells.keys)), np.int32))
    _rank(cells, pools, np.zeros(pools.n_sets, np.int32), ranks)
    return ranks


@compiled
def _sort_columns(
    starts: np.ndarray, keys: np.ndarray, cargo: np.ndarray, space: SortSpace
) -> None:
    for column in range(len(starts) - 1):
        first = starts[column]
        stop = starts[column + 1]
        sort_by_key(keys[first:stop], cargo[first:stop], space)


@compiled
def _rank(cells: Cells, pools: Partition, seen: np.ndarray, ranks: Ranks) -> None:
    starts, keys, subgroups, counts = cells
    below, tied, rows = ranks
    codes = pools.codes
    one = np.uint64(1)
    for column in range(len(starts) - 1):
        level = np.uint64(starts[column])
        stop = np.uint64(starts[column + 1])
        for i in span(starts, column):
            below[i] = seen[codes[subgroups[i]]]
            if i + one == stop or keys[i + one] != keys[i]:
                for j in range(level, i + one):
                    seen[codes[subgroups[j]]] += counts[j]
                for j in range(level, i + one):
                    tied[j] = seen[codes[subgroups[j]]] - below[j]
                level = i + one
        for i in span(starts, column):
            rows[i] = pools.rows[subgroups[i]]
            unlisted = rows[i] - seen[codes[subgroups[i]]]
            below[i] += unlisted * (keys[i] > 0)
            tied[i] += unlisted * (keys[i] == 0)
        for i in span(starts, column):
            seen[codes[subgroups[i]]] = 0


def tie_chances(cells: Cells, n_rows: np.ndarray) -> np.ndarray:
    """The sum of each column's squared shares of levels. Unlisted rows are zeros."""
    squares = np.zeros(len(n_rows))
    _add_squared_levels(cells, n_rows.astype(np.float64), squares)
    return squares / np.maximum(n_rows, 1) ** 2


@compiled
def _add_squared_levels(cells: Cells, n_rows: np.ndarray, squares: np.ndarray) -> None:
    starts, keys, _, counts = cells
    for column in range(len(squares)):
        n_zeros = n_rows[column]
        size = 0.0
        key = 0
        total = 0.0
        for i in span(starts, column):
            if keys[i] != 0:
                size = size * (keys[i] == key)
                key = keys[i]
                total += counts[i] * (2.0 * size + counts[i])
                size = size + counts[i]
                n_zeros = n_zeros - counts[i]
        squares[column] = total + n_zeros * n_zeros

"""A few columns as plain arrays: the unit of work and of memory."""

from typing import NamedTuple

import numpy as np
from scipy import sparse


class Block(NamedTuple):
    """Columns of one dtype, which is real or an object array of Python numbers."""

    positions: np.ndarray  # Where the columns stand in the user's table.
    values: np.ndarray | sparse.csc_array  # Rows x columns; NaN means missing.
    missing: np.ndarray | None = None  # Marks further entries as missing.
    is_missing_lowest: bool = False  # Then they are a value below all others.
    is_unordered: bool = False  # Then the values are codes of levels, from 0.

    def of_rows(self, rows: np.ndarray) -> "Block":
        """`rows` rise."""
        if len(rows) == self.values.shape[0]:
            return self
        missing = None if self.missing is None else self.missing[rows]
        return self._replace(values=self.values[rows], missing=missing)

    def __reduce__(self) -> tuple[type, tuple]:
        # joblib sends a view of a mapped file by name, which crashes on negative
        # strides and misses unsaved changes. Send the values themselves.
        return Block, (self.positions, self.values.copy(), *self[2:])


class Entries(NamedTuple):
    """A block laid out column after column. Sparse blocks list non-zeros only."""

    values: np.ndarray
    missing: np.ndarray  # Empty if nothing is missing.
    starts: np.ndarray  # Where each column begins, and where the last one ends.
    rows: np.ndarray  # The row of each entry; empty for a dense block.
    is_sparse: bool
    is_unordered: bool

    @property
    def n_columns(self) -> int:
        return len(self.starts) - 1

    def gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of each missing value."""
        places = np.flatnonzero(self.missing)
        columns = self.starts.searchsorted(places, "right") - 1
        return self.rows[places] if self.is_sparse else places - self.starts[
            columns
        ], columns

    def part(self, first: int, stop: int) -> "Entries":
        """A view of those columns."""
        starts = self.starts[first : stop + 1]
        own = slice(starts[0], starts[-1])
        values = self.values[own]
        missing = self.missing[own]
        rows = self.rows[own]
        return Entries(values, missing, starts - starts[0], rows, *self[4:])

    def take(self, columns: np.ndarray) -> "Entries":
        """A copy of those columns."""
        lengths = np.diff(self.starts)[columns]
        starts = np.append(0, lengths.cumsum())
        places = np.arange(starts[-1]) + np.repeat(
            self.starts[columns] - starts[:-1], lengths
        )
        missing = self.missing[places] if len(self.missing) else self.missing
        return self._replace(
            values=self.values[places],
            missing=missing if missing.any() else missing[:0],
            starts=starts,
            rows=self.rows[places] if self.is_sparse else self.rows,
        )

    def filled_in(self, n_rows: int) -> "Entries":
        """A sparse block's entries, with its zeros listed too."""
        starts = np.arange(self.n_columns + 1, dtype=np.int64) * n_rows
        places = np.repeat(starts[:-1], np.diff(self.starts)) + self.rows
        values = np.zeros(starts[-1], self.values.dtype)
        missing = self.missing
        values[places] = self.values
        if len(missing):
            missing = np.zeros(starts[-1], bool)
            missing[places] = self.missing
        return Entries(
            values,
            missing,
            starts,
            self.rows[:0],
            is_sparse=False,
            is_unordered=self.is_unordered,
        )

    def column(self, index: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return one column's values, their rows, and which are missing."""
        part = slice(self.starts[index], self.starts[index + 1])
        values = self.values[part]
        rows = self.rows[part] if self.is_sparse else np.arange(len(values))
        missing = (
            self.missing[part] if len(self.missing) else np.zeros(len(values), bool)
        )
        return values, rows, missing


def flatten(block: Block) -> Entries:
    """Copy the block into that layout; the user's arrays are only read."""
    values = block.values
    missing = block.missing
    if isinstance(values, np.ndarray):
        starts = np.arange(values.shape[1] + 1, dtype=np.int64) * len(values)
        rows = np.empty(0, np.int32)
        flat = _transposed(values)
        missing = None if missing is None else _transposed(missing)
    else:
        values = values.copy()
        values.sum_duplicates()
        values.eliminate_zeros()
        starts = values.indptr.astype(np.int64)
        rows = values.indices.astype(np.int32)
        flat = values.data
    if flat.dtype.kind == "f":
        missing = np.isnan(flat) if missing is None else missing | np.isnan(flat)
    if missing is None or not missing.any():
        missing = np.empty(0, bool)
    elif block.is_missing_lowest and block.is_unordered:
        flat = np.where(missing, 0, flat + 1)
        missing = np.empty(0, bool)
    elif block.is_missing_lowest:
        flat = _with_lowest(flat, missing)
        missing = np.empty(0, bool)
    return Entries(
        flat, missing, starts, rows, sparse.issparse(values), block.is_unordered
    )


def _with_lowest(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Values in the same order, with zero kept, and the missing ones below them all."""
    if values.dtype.kind != "f" or np.isneginf(values).any():
        known = np.where(missing, np.zeros(1, values.dtype), values)
        places = np.unique(np.append(known, known[missing][:1]), return_inverse=True)[1]
        values = (places[:-1] - places[-1]).astype(np.float64)
    return np.where(missing, values.dtype.type("-inf"), values)


def _transposed(array: np.ndarray) -> np.ndarray:
    if array.strides[0] <= array.strides[1] or array.shape[1] == 1:
        return array.T.flatten()
    # Row-major input is read once, in strips that stay in the processor's cache.
    out = np.empty(array.shape[::-1], array.dtype)
    for first in range(0, len(array), 512):
        out[:, first : first + 512] = array[first : first + 512].T
    return out.ravel()

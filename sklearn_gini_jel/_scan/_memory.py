"""Keeps what was found in a table on disk, for `memory=`."""

import hashlib
from collections.abc import Callable
from typing import Any

from .._inputs._columns import Columns
from .._runtime._machine_code import source_stamp
from .._tabulate._block import flatten
from .._tabulate._rows import Rows


class Store:
    """Results for one table and its rows. `memory` is as `joblib.Memory`."""

    def __init__(self, memory: Any, columns: Columns, rows: Rows) -> None:
        self._memory = memory
        self._data = None if memory is None else _fingerprint(columns, rows)

    def remembered(self, settings: tuple, compute: Callable[[], tuple]) -> tuple:
        """Call `compute`, unless it has run on this data with these settings."""
        if self._memory is None:
            return compute()
        cached = self._memory.cache(_filed_under, ignore=["compute"])
        return cached((source_stamp(), self._data, settings), compute)


def _filed_under(key: tuple, compute: Callable[[], tuple]) -> tuple:
    return tuple(compute())


def _fingerprint(columns: Columns, rows: Rows) -> str:
    """Hash the data a block at a time. joblib would copy it, and ignore masks."""
    digest = hashlib.sha256(repr((columns.n_rows, columns.n_columns)).encode())
    for array in rows.arrays():
        digest.update(
            b"None" if array is None else repr(array.shape).encode() + array.tobytes()
        )
    for block in columns.blocks():
        entries = flatten(block)
        digest.update(bytes(block.is_unordered))
        places = block.positions, entries.starts, entries.rows
        for array in (*places, entries.values, entries.missing):
            digest.update(f"{array.dtype.str}{array.shape}".encode())
            is_objects = array.dtype == object
            digest.update(
                repr(array.tolist()).encode() if is_objects else array.tobytes()
            )
    return digest.hexdigest()

"""Keeps what was found in a table on disk, for `memory=`."""

import hashlib
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import joblib
import numpy as np

from .._inputs._columns import Columns
from .._runtime._stamps import source_stamp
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
        found = cached((source_stamp(), self._data, settings), compute)
        # With `mmap_mode`, arrays are read-only maps of files that may be deleted.
        return tuple(np.array(a) if isinstance(a, np.ndarray) else a for a in found)


def _filed_under(key: tuple, compute: Callable[[], tuple]) -> tuple:
    return tuple(compute())


def _fingerprint(columns: Columns, rows: Rows) -> str:
    """Hash the data a block at a time. joblib would copy it, and ignore masks."""
    digest = hashlib.sha256(repr((columns.n_rows, columns.n_columns)).encode())
    for each in fields(rows):
        digest.update(str(joblib.hash(getattr(rows, each.name))).encode())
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

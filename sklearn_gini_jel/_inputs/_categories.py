"""Reads text and categorical columns as codes, or as their levels' indicators."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._tabulate import LEFT_OUT
from .._tabulate._block import Block
from ._adapters import Adapter
from ._factorize import CollectionsError, Factors, sorted_order
from ._objects import plain
from ._times import on_one_clock

_FEWEST_ROWS = 2  # A level of one row says nothing.


def read_categories(table: Adapter, is_unordered: bool, positions: np.ndarray) -> Block:
    """An ordered category's codes follow its order, so it is tested as a number is."""
    read = _unordered_codes if is_unordered else _ordered_codes
    parts = []
    for position in positions.tolist():
        try:
            parts.append(read(table, position))
        except CollectionsError:
            raise ValueError(
                f"Column {table.label(position)} of {table.argument} holds lists, "
                "tuples or records, which are not levels. Make it text, or drop it."
            ) from None
    codes = np.stack(parts).T
    return Block(positions, codes, codes == LEFT_OUT, is_unordered=is_unordered)


def places_of(labels: np.ndarray, categories: Sequence[Any]) -> np.ndarray:
    """Where each label stands in an ordered categorical's order."""
    categories = on_one_clock(np.fromiter(categories, object, len(categories))).tolist()
    order = {
        plain(each): place for place, each in reversed(list(enumerate(categories)))
    }
    if labels.dtype.kind in "mM":  # As the same objects that the categories are.
        labels = pd.Index(labels).to_numpy(object)
    return np.array([order[plain(label)] for label in labels], np.int64)


def _ordered_codes(table: Adapter, position: int) -> np.ndarray:
    codes, labels = table.factors(position)
    categories = table.ordered_categories(position)
    places = places_of(labels, [] if categories is None else categories)
    return np.append(places, LEFT_OUT)[codes]


def _unordered_codes(table: Adapter, position: int) -> np.ndarray:
    """Rare levels share the code 0, so that identifiers need no sorting."""
    codes, labels = table.factors(position)
    counts = np.bincount(codes + 1, minlength=len(labels) + 1)[1:]
    common = np.flatnonzero(counts >= _FEWEST_ROWS)
    new_codes = np.append(np.zeros(len(labels), np.int64), LEFT_OUT)
    new_codes[common[sorted_order(labels[common])]] = np.arange(1, len(common) + 1)
    return new_codes[codes]


class Levels:
    """The indicators of one category's levels, as sparse columns."""

    def __init__(self, factors: Factors, is_missing_a_level: bool) -> None:
        order = sorted_order(factors.labels)
        self.names = [str(plain(label)) for label in factors.labels[order]]
        codes = np.append(np.argsort(order), len(order))[factors.codes]
        self._rows = np.argsort(codes, kind="stable")
        self._starts = codes[self._rows].searchsorted(np.arange(len(order) + 2))
        self._gaps = self._rows[self._starts[-2] :]
        if len(self._gaps) and (is_missing_a_level or not self.names):
            self.names.append("missing")
            self._gaps = self._gaps[: 0 if is_missing_a_level else None]

    @property
    def n_entries(self) -> np.ndarray:
        return np.diff(self._starts)[: len(self.names)] + len(self._gaps)

    def block(self, levels: np.ndarray) -> Block:
        parts = [self._rows[self._starts[k] : self._starts[k + 1]] for k in levels]
        rows = np.concatenate([np.append(part, self._gaps) for part in parts])
        lengths = np.array([[len(part), len(self._gaps)] for part in parts])
        values = np.repeat(np.resize([1.0, np.nan], lengths.size), lengths.ravel())
        starts = np.append(0, lengths.sum(axis=1).cumsum())
        matrix = sparse.csc_array(
            (values, rows, starts), (len(self._rows), len(levels))
        )
        return Block(levels, matrix)

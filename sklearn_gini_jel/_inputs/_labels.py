"""Reads one label for each row: a class, a group or a stratum."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._tabulate import LEFT_OUT
from ._columns import Columns
from ._factorize import factorize
from ._label_checks import warn_of_reordered_index
from ._objects import is_number_type, plain

FEW_LABELS = 20  # More distinct numbers than this may be a measurement.


class Coded(NamedTuple):
    labels: np.ndarray  # Every label observed, sorted, in its own type.
    codes: np.ndarray  # Each row's place among them, or LEFT_OUT.
    sizes: np.ndarray
    is_declared: bool  # Its dtype is categorical.

    @property
    def is_numeric(self) -> bool:
        return all(map(is_number_type, set(map(type, self.labels))))

    @property
    def has_infinity(self) -> bool:
        return any(
            plain(label) in (math.inf, -math.inf) for label in self.labels[[0, -1]]
        )

    @property
    def is_fractional(self) -> bool:
        """Ask only if it is numeric."""
        if self.labels.dtype.kind in "biu":
            return False
        return self.has_infinity or any(label != int(label) for label in self.labels)


def read_labels(
    given: Any, column: Any, name: str, columns: Columns, allow_missing: bool = False
) -> Coded:
    """`column` is from `as_vector`, of the argument `given`."""
    if len(column) != columns.n_rows:
        raise ValueError(
            f"Found inconsistent numbers of samples: {name} has {len(column)} labels "
            f"for {columns.n_rows} rows. Give one label for each row."
        )
    warn_of_reordered_index(columns.index, given, columns.argument, name)
    codes, labels, is_declared = factorize(column, name)
    missing = np.flatnonzero(codes == LEFT_OUT)
    if len(missing) and not allow_missing:
        title = getattr(column, "name", None)
        advice = (
            "Check that it is the right column; a trailing separator adds an empty one."
            if len(missing) == len(codes)
            else "Drop or label those rows; blank lines in a file are a common cause."
        )
        raise ValueError(
            f"{name}{f' (column {title!r})' if title else ''} has {len(missing)} "
            f"missing label(s) (None or NaN), the first at position {missing[0]}. "
            + advice
        )
    order = _sorted_order(labels)
    codes = np.append(np.argsort(order), LEFT_OUT)[codes]
    sizes = np.bincount(codes + 1, minlength=len(labels) + 1)[1:]
    return Coded(labels[order], codes, sizes, is_declared)


def _sorted_order(labels: np.ndarray) -> np.ndarray:
    try:
        return np.argsort(labels)
    except TypeError:  # Labels of several types.
        return np.argsort([f"{type(label).__name__} {label}" for label in labels])

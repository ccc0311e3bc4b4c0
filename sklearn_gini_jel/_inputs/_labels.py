"""Reads one label for each row: a class, a group or a stratum."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._tabulate import LEFT_OUT
from ._adapters import Adapter, Kind, adapt
from ._columns import Columns
from ._factorize import multilabel_error, sorted_order
from ._label_checks import warn_of_reordered_index
from ._objects import is_number_type, plain

FEW_LABELS = 20  # More distinct numbers than this may be a measurement.

_SURVIVAL_ADVICE = (
    "For events and times, give gini_jel_test or a selector target_type='survival'."
)


class StructuredTargetError(ValueError, TypeError):
    """Programs may catch either kind."""


class Coded(NamedTuple):
    labels: np.ndarray  # Every label observed, sorted, in its own type.
    codes: np.ndarray  # Each row's place among them, or LEFT_OUT.
    sizes: np.ndarray
    is_declared: bool  # Its dtype is categorical.

    @property
    def is_numeric(self) -> bool:
        if self.labels.dtype != object:
            return self.labels.dtype.kind in "biuf"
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


def label_table(given: Any, name: str, columns: Columns) -> Adapter:
    """Check the shape of y, groups or strata. Only y must be a single column."""
    if name == "y" and getattr(getattr(given, "dtype", None), "names", None):
        raise StructuredTargetError(
            f"y is a structured array. {_SURVIVAL_ADVICE} Otherwise pass the one field "
            "that is the target."
        )
    table = adapt(given, name)
    width = table.shape[1:]
    if len(width) > 1 or width == (0,) or (name == "y" and width > (1,)):
        advice = f" {_SURVIVAL_ADVICE}" if width in ((2,), (3,)) else ""
        raise multilabel_error(name, f"its shape is {table.shape}", advice)
    check_rows(table, columns)
    return table


def check_rows(table: Adapter, columns: Columns) -> None:
    if (n_rows := table.shape[0]) != columns.n_rows:
        raise ValueError(
            f"Found inconsistent numbers of samples: {table.argument} has {n_rows} "
            f"labels for {columns.n_rows} rows. Give one label for each row."
        )
    warn_of_reordered_index(columns.table, table)


def read_labels(table: Adapter, column: int = 0, allow_missing: bool = False) -> Coded:
    codes, labels = table.factors(column)
    missing = np.flatnonzero(codes == LEFT_OUT)
    if len(missing) and not allow_missing:
        title = None if table.names is None else table.names[column]
        advice = (
            "Check that it is the right column; a trailing separator adds an empty one."
            if len(missing) == len(codes)
            else "Drop or label those rows; blank lines in a file are a common cause."
        )
        raise ValueError(
            f"{table.argument}{f' (column {title!r})' if title else ''} has "
            f"{len(missing)} missing label(s) (None or NaN), the first at position "
            f"{missing[0]}. {advice}"
        )
    order = sorted_order(labels)
    codes = np.append(np.argsort(order), LEFT_OUT)[codes]
    sizes = np.bincount(codes + 1, minlength=len(labels) + 1)[1:]
    return Coded(labels[order], codes, sizes, table.kind(column) is Kind.CATEGORIES)

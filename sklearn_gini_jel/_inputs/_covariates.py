"""Checks `covariates` and `given`, and turns their columns into integer codes."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from .._tabulate import LEFT_OUT
from .._tabulate._rows import Covariate
from ._adapters import Adapter, Kind, adapt
from ._columns import Columns
from ._label_checks import warn_of_reordered_index, warn_of_similar_labels
from ._labels import FEW_LABELS, read_labels
from ._objects import describe_text, kind_of, plain
from ._options import bad_argument, is_integer
from ._times import are_times

_LARGEST = 10**300


def read_covariates(covariates: Any, columns: Columns) -> list[Covariate]:
    _refuse_names(covariates, columns)
    table = adapt(covariates, "covariates")
    if len(table.shape) > 2 or table.shape[1:] == (0,):
        raise ValueError(
            "covariates must be one column, or a table with a column for each "
            f"covariate, but its shape is {table.shape}."
        )
    if table.shape[0] != columns.n_rows:
        is_turned = table.shape[1:] == (columns.n_rows,)
        raise ValueError(
            f"Found inconsistent numbers of samples: covariates has {table.shape[0]} "
            f"rows, and {columns.table.argument} has {columns.n_rows}. Give each "
            "covariate one value for each row."
            + (
                " To pass several, use numpy.column_stack or a DataFrame."
                if is_turned
                else ""
            )
        )
    warn_of_reordered_index(columns.table, table)
    return covariates_in(table, range((*table.shape, 1)[1]))


def _refuse_names(covariates: Any, columns: Columns) -> None:
    listed = [covariates] if isinstance(covariates, str) else covariates
    is_short = isinstance(listed, list | tuple | pd.Index) and (
        0 < len(listed) != columns.n_rows and len(listed) <= columns.n_columns
    )
    if is_short and all(isinstance(each, str) for each in listed):
        raise ValueError(
            f"covariates takes values, one for each row, but got {covariates!r}. To "
            "adjust for columns of X, pass those columns themselves. GiniJELSelector "
            "and gini_class_effects also take their names, as given=."
        )


def covariates_in(table: Adapter, positions: Iterable[int]) -> list[Covariate]:
    return [_covariate(table, position) for position in positions]


def _covariate(table: Adapter, position: int) -> Covariate:
    name = f"{table.label(position)} (in {table.argument})"
    coded = read_labels(table, position, allow_missing=True)
    if len(missing := np.flatnonzero(coded.codes == LEFT_OUT)):
        raise ValueError(
            f"The covariate {name} has {len(missing):,} missing value(s), the first at "
            f"position {missing[0]}. Drop those rows, or impute the covariate and add "
            "another that marks them."
        )
    is_number = not coded.is_declared and coded.is_numeric
    if is_number and coded.has_infinity:
        raise ValueError(
            f"The covariate {name} has infinite values. Drop those rows, or clip them."
        )
    if is_number or (not coded.is_declared and _are_in_time(coded.labels, name)):
        return Covariate(
            name, coded.codes, is_categorical=False, values=_scaled(coded.labels)
        )
    advice = ""
    if table.kind(position) is Kind.OBJECTS:
        fault = describe_text(table.objects(position))
        if fault.startswith("looks numeric"):
            advice = (
                f"The covariate {name} {fault}. If these are levels, make it a "
                "categorical."
            )
    if advice and len(coded.labels) > FEW_LABELS:
        raise ValueError(advice)
    warn_of_similar_labels(coded.labels, f"the covariate {name}")
    return Covariate(name, coded.codes, is_categorical=True, advice=advice)


def _are_in_time(labels: np.ndarray, name: str) -> bool:
    return are_times(labels, f"The covariate {name}") or kind_of(labels) == "time"


def _scaled(labels: np.ndarray) -> np.ndarray:
    """Sorted numbers or times as floats of at most 1, so that their squares fit."""
    if labels.dtype.kind in "mM":
        labels = labels.astype(np.int64)
    elif labels.dtype == object:
        labels = np.array([_as_number(plain(each), labels[0]) for each in labels])
    values = labels.astype(np.longdouble)
    return (values / (np.abs(values).max() or 1)).astype(np.float64)


def _as_number(value: Any, first: Any) -> float:
    if isinstance(value, time):
        return 3600 * value.hour + 60 * value.minute + value.second
    if isinstance(value, pd.Period):
        return value.ordinal
    if isinstance(value, date | timedelta | np.datetime64 | np.timedelta64):
        gap = value - first
        if isinstance(gap, timedelta):
            return gap.total_seconds()
        return gap / np.timedelta64(1, "s")
    return float(max(min(value, _LARGEST), -_LARGEST))


def find_given(given: Any, table: Adapter) -> np.ndarray:
    """Mark the columns that `given` lists. Integers are positions, not labels."""
    marks = np.zeros((*table.shape, 1)[1], bool)
    if given is None:
        return marks
    if isinstance(given, Iterator):
        raise bad_argument("given", "a list, since an iterator serves only once", given)
    hint = " If X came from a file, check read_csv's sep." if len(marks) == 1 else ""
    is_single = isinstance(given, str | bytes | Mapping) or not isinstance(
        given, Iterable
    )
    names = [] if table.names is None else list(table.names)
    for each in map(plain, [given] if is_single else given):
        if isinstance(each, str) and names.count(each) == 1:
            marks[names.index(each)] = True
        elif is_integer(each) and -len(marks) <= each < len(marks):
            marks[each] = True
        elif isinstance(each, str):
            fault = f"{names.count(each) or 'no'} columns of that name"
            cure = "Check its spelling." if names else "List positions instead."
            raise ValueError(
                f"given lists the covariate {each!r}, but X has {fault}. {cure}{hint}"
            )
        elif is_integer(each):
            raise ValueError(
                f"given lists the covariate at position {each}, but X has only "
                f"{len(marks)} column{('s' if len(marks) > 1 else '')}.{hint}"
            )
        else:
            expected = "None, or a list of the names or positions of columns of X"
            raise bad_argument("given", expected, given)
    return marks

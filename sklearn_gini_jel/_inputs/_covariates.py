"""Checks `covariates` and `given`, and turns their columns into integer codes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._tabulate import LEFT_OUT
from .._tabulate._rows import Covariate
from ._adapters import Adapter, Kind, adapt
from ._columns import Columns
from ._label_checks import warn_of_reordered_index, warn_of_similar_labels
from ._labels import FEW_LABELS, read_labels
from ._objects import describe_text, kind_of, plain
from ._options import bad_argument, is_integer

_IN_TIME = (
    "date",
    "datetime",
    "datetime64",
    "time",
    "timedelta",
    "timedelta64",
    "period",
)


def read_covariates(covariates: Any, columns: Columns) -> list[Covariate]:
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
            + " To pass several, use numpy.column_stack or a DataFrame."
            * is_turned
        )
    warn_of_reordered_index(columns.table, table)
    return covariates_in(table, range((*table.shape, 1)[1]))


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
            f"The covariate {name} has infinite values. Drop those rows, or clip them: "
            "only the order of a covariate's values counts."
        )
    if is_number or (not coded.is_declared and kind_of(coded.labels) in _IN_TIME):
        return Covariate(name, coded.codes, is_categorical=False)
    if table.kind(position) is Kind.OBJECTS and len(coded.labels) > FEW_LABELS:
        fault = describe_text(table.objects(position))
        if fault.startswith("looks numeric"):
            raise ValueError(
                f"The covariate {name} {fault}. If these are levels, make it a "
                "categorical."
            )
    warn_of_similar_labels(coded.labels, f"the covariate {name}")
    return Covariate(name, coded.codes, is_categorical=True)


def find_given(given: Any, table: Adapter) -> np.ndarray:
    """Mark the columns that `given` lists. Integers are positions, not labels."""
    marks = np.zeros(table.shape[1], bool)
    if given is None:
        return marks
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
                f"given lists the covariate {each!r}, but X has {fault}. {cure}"
            )
        elif is_integer(each):
            raise ValueError(
                f"given lists the covariate at position {each}, but X has only "
                f"{len(marks)} columns."
            )
        else:
            expected = "None, or a list of the names or positions of columns of X"
            raise bad_argument("given", expected, given)
    return marks

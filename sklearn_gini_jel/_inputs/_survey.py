"""Which columns of a table are numbers, and how to read them."""

from collections.abc import Callable, Hashable
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from .._tabulate._block import Block
from ._adapters import Adapter, Kind
from ._categories import read_categories
from ._objects import (
    as_numbers,
    complex_error,
    describe_text,
    holds_numbers,
    kind_of,
    present,
)


class Group(NamedTuple):
    """Columns that share a dtype, so that stacking them rounds nothing."""

    positions: np.ndarray
    read: Callable[[np.ndarray], Block]
    n_entries: np.ndarray | None = None  # For each column, if not all rows.
    is_unordered: bool = False


class NonNumeric(NamedTuple):
    kind: str  # As `pandas.api.types.infer_dtype` names its values.
    fault: str  # For messages, such as "is datetime64[ns]".
    could_be_tested: bool = False  # So leaving it so is most likely a mistake.


class Survey(NamedTuple):
    groups: list[Group]
    non_numeric: dict[int, NonNumeric]  # Of the columns in no group.
    categories: dict[int, str]  # The kind of each category that is in one.


def survey(table: Adapter, reads_categories: bool) -> Survey:
    found = Survey([], {}, {})
    objects = []
    for dtype, positions in table.columns_by_dtype().items():
        kind = table.kind(first := int(positions[0]))
        if kind is Kind.COMPLEX:
            raise complex_error(_where(table, first))
        if kind is Kind.NUMBERS:
            found.groups.append(Group(positions, table.block, table.n_entries()))
        elif reads_categories and kind is Kind.CATEGORIES:
            found.categories.update(dict.fromkeys(positions.tolist(), "categorical"))
        elif kind is Kind.OBJECTS:
            objects += positions.tolist()
        else:
            # polars would go on to list every category.
            name = str(dtype).split("(")[0]
            found.non_numeric.update(
                {j: _of_dtype(table, j, name) for j in positions.tolist()}
            )

    numeric = []
    for position in sorted(objects):
        if reads_categories and any(
            isinstance(each, str) for each in table.head(position)
        ):
            found.categories[position] = "string"
        elif holds_numbers(column := table.objects(position), _where(table, position)):
            numeric.append(position)
        elif reads_categories and _holds_levels(column):
            found.categories[position] = kind_of(column)
        else:
            found.non_numeric[position] = _of_objects(table, position, column)
    if numeric:
        found.groups.append(Group(np.array(numeric), partial(_read_objects, table)))
    for is_unordered in False, True:
        alike = [
            j
            for j in found.categories
            if (table.ordered_categories(j) is None) == is_unordered
        ]
        if alike:
            read = partial(read_categories, table, is_unordered)
            found.groups.append(Group(np.sort(alike), read, None, is_unordered))
    return found


def _holds_levels(column: np.ndarray) -> bool:
    return any(issubclass(kind, str | bytes | Enum) for kind in set(map(type, column)))


def _where(table: Adapter, position: int) -> str:
    return f"column {table.label(position)} of {table.argument}"


def _of_dtype(table: Adapter, position: int, name: str) -> NonNumeric:
    if table.kind(position) is not Kind.CATEGORIES:
        return NonNumeric("mixed", f"is {name}")
    if table.ordered_categories(position) is None:
        return NonNumeric("categorical", f"is {name}")
    advice = f"to test it, pass its {table.codes_of_categories}"
    return NonNumeric(
        "categorical", f"is {name}, with an order: {advice}", could_be_tested=True
    )


def _of_objects(table: Adapter, position: int, column: np.ndarray) -> NonNumeric:
    for value in present(column) if table.refuses_collections else ():
        if not isinstance(value, Hashable):
            raise TypeError(
                f"Each value in the {table.argument} argument must be a string or a "
                f"number, but column {position} holds a {type(value).__name__}."
            )
    fault = describe_text(column)
    return NonNumeric(kind_of(column), fault, fault.startswith("looks numeric"))


def _read_objects(table: Adapter, positions: np.ndarray) -> Block:
    stacked = np.stack([table.objects(position) for position in positions.tolist()]).T
    return Block(positions, *as_numbers(stacked))

"""Which columns of a table are numbers, and how to read them."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._tabulate._block import Block
from ._adapters import Adapter, Kind
from ._objects import (
    as_numbers,
    complex_error,
    describe_text,
    holds_numbers,
    kind_of,
    present,
)


class Group(NamedTuple):
    """Numeric columns that share a dtype, so that stacking them rounds nothing."""

    positions: np.ndarray
    read: Callable[[np.ndarray], Block]
    n_entries: np.ndarray | None = None  # For each column, if not all rows.


class NonNumeric(NamedTuple):
    kind: str  # As `pandas.api.types.infer_dtype` names its values.
    fault: str  # For messages, such as "is datetime64[ns]".
    could_be_tested: bool = False  # So leaving it so is most likely a mistake.


def survey(table: Adapter) -> tuple[list[Group], dict[int, NonNumeric]]:
    groups, non_numeric, objects = [], dict[int, NonNumeric](), []
    for dtype, positions in table.columns_by_dtype().items():
        kind = table.kind(first := int(positions[0]))
        if kind is Kind.COMPLEX:
            raise complex_error(_where(table, first))
        if kind is Kind.NUMBERS:
            groups.append(Group(positions, table.block, table.n_entries()))
        elif kind is Kind.OBJECTS:
            objects += positions.tolist()
        else:
            # polars would go on to list every category.
            name = str(dtype).split("(")[0]
            non_numeric |= {j: _of_dtype(table, j, name) for j in positions.tolist()}

    for position in objects:
        column = table.objects(position)
        if not holds_numbers(column, _where(table, position)):
            non_numeric[position] = _of_objects(table, position, column)
    if numeric := sorted(set(objects) - non_numeric.keys()):
        groups.append(Group(np.array(numeric), partial(_read_objects, table)))
    return groups, non_numeric


def _where(table: Adapter, position: int) -> str:
    return f"column {table.label(position)} of {table.argument}"


def _of_dtype(table: Adapter, position: int, name: str) -> NonNumeric:
    if table.kind(position) is not Kind.CATEGORIES:
        return NonNumeric("mixed", f"is {name}")
    if table.ordered_categories(position) is None:
        return NonNumeric("categorical", f"is {name}")
    advice = f"to test it, pass its {table.codes_of_categories}"
    return NonNumeric("categorical", f"is {name}, with an order: {advice}", True)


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

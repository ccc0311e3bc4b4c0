"""For each kind of container: which columns are numbers, and how to read them."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._tabulate._block import Block
from ._containers import CATEGORICAL_DTYPES, REAL_KINDS, as_objects
from ._objects import (
    as_numbers,
    complex_error,
    describe_text,
    holds_numbers,
    kind_of,
    present,
)
from ._series import Numbers, has_numbers, numbers_of, objects_of, stored_dtype


class Group(NamedTuple):
    """Numeric columns that share a dtype, so that stacking them rounds nothing."""

    positions: np.ndarray
    read: Callable[[np.ndarray], Block]
    n_entries: np.ndarray | None = None  # For each column, if not all rows.


class NonNumeric(NamedTuple):
    kind: str  # As `pandas.api.types.infer_dtype` names its values.
    fault: str  # For messages, such as "is datetime64[ns]".


class Survey(NamedTuple):
    groups: list[Group]
    non_numeric: dict[int, NonNumeric]  # By position.


def survey_array(array: np.ndarray, name: str) -> Survey:
    positions, kind = np.arange(array.shape[1]), array.dtype.kind
    if kind in REAL_KINDS:
        return Survey([Group(positions, partial(_read_array, array))], {})
    if kind == "c":
        raise complex_error(name)
    if kind not in "OSUT":
        return Survey([], dict.fromkeys(positions.tolist(), _of_dtype(array.dtype)))

    def read(position: int) -> np.ndarray:
        return as_objects(array[:, position])

    survey = _survey_objects(
        positions.tolist(), read, lambda j: f"column {j} of {name}"
    )
    for position in survey.non_numeric:
        for value in present(read(position)):
            if not isinstance(value, Hashable):
                raise TypeError(
                    f"Each value in the {name} argument must be a string or a number, "
                    f"but column {position} holds a {type(value).__name__}."
                )
    return survey


def _read_array(array: np.ndarray, positions: np.ndarray) -> Block:
    run = slice(positions[0], positions[-1] + 1)  # A view, if there are no gaps.
    part = array[:, run if run.stop - run.start == len(positions) else positions]
    missing = np.ma.getmaskarray(part) if np.ma.is_masked(part) else None
    return Block(positions, np.asarray(np.ma.getdata(part)), missing)


def survey_sparse(matrix: Any, name: str) -> Survey:
    if matrix.dtype.kind == "c":
        raise complex_error(name)
    matrix = matrix.tocsc()

    def read(positions: np.ndarray) -> Block:
        return Block(positions, sparse.csc_array(matrix[:, positions]))

    return Survey([Group(np.arange(matrix.shape[1]), read, np.diff(matrix.indptr))], {})


def survey_pandas(frame: pd.DataFrame, name: str) -> Survey:
    def where(position: int) -> str:
        return f"column {frame.columns[position]!r} of {name}"

    def read_whole(positions: np.ndarray) -> Block:
        return Block(positions, frame.iloc[:, positions].to_numpy())

    by_column = partial(_stack, lambda j: numbers_of(frame.iloc[:, j]))
    groups, non_numeric, objects = [], {}, []
    for dtype, positions in _by_dtype(frame.dtypes).items():
        kind = stored_dtype(dtype).kind
        if kind == "c":
            raise complex_error(where(positions[0]))
        if kind in REAL_KINDS:
            read = read_whole if isinstance(dtype, np.dtype) else by_column
            groups.append(Group(np.array(positions), read))
        elif kind in "OSU":
            objects += positions
        else:
            non_numeric.update(dict.fromkeys(positions, _of_dtype(dtype)))
    rest = _survey_objects(objects, lambda j: objects_of(frame.iloc[:, j]), where)
    return Survey(groups + rest.groups, non_numeric | rest.non_numeric)


def survey_polars(frame: Any, name: str) -> Survey:
    import polars as pl

    def where(position: int) -> str:
        return f"column {frame.columns[position]!r} of {name}"

    by_column = partial(_stack, lambda j: numbers_of(frame.to_series(j)))
    groups, non_numeric, objects = [], {}, []
    for dtype, positions in _by_dtype(frame.dtypes).items():
        if has_numbers(frame.to_series(positions[0])):
            groups.append(Group(np.array(positions), by_column))
        elif dtype.is_numeric() or dtype in (pl.Decimal, pl.String, pl.Object, pl.Null):
            objects += positions
        else:
            non_numeric.update(dict.fromkeys(positions, _of_dtype(dtype.base_type())))
    rest = _survey_objects(objects, lambda j: objects_of(frame.to_series(j)), where)
    return Survey(groups + rest.groups, non_numeric | rest.non_numeric)


def _of_dtype(dtype: Any) -> NonNumeric:
    is_categorical = str(dtype).lower().startswith(CATEGORICAL_DTYPES)
    return NonNumeric("categorical" if is_categorical else "mixed", f"is {dtype}")


def _survey_objects(
    positions: list[int],
    read: Callable[[int], np.ndarray],
    where: Callable[[int], str],
) -> Survey:
    """Judge columns by their contents."""
    numeric, non_numeric = [], {}
    for position in sorted(positions):
        column = read(position)
        if holds_numbers(column, where(position)):
            numeric.append(position)
        else:
            non_numeric[position] = NonNumeric(kind_of(column), describe_text(column))

    def read_block(positions: np.ndarray) -> Block:
        stacked = np.stack([read(position) for position in positions.tolist()]).T
        return Block(positions, *as_numbers(stacked))

    return Survey(
        [Group(np.array(numeric), read_block)] if numeric else [], non_numeric
    )


def _by_dtype(dtypes: Any) -> dict[Any, list[int]]:
    positions = defaultdict(list)
    for position, dtype in enumerate(dtypes):
        positions[dtype].append(position)
    return positions


def _stack(read: Callable[[int], Numbers], positions: np.ndarray) -> Block:
    values, masks = zip(*map(read, positions.tolist()), strict=True)
    missing = None if masks[0] is None else np.stack(masks).T
    return Block(positions, np.stack(values).T, missing)

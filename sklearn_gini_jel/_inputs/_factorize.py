"""Turns a column of labels, in any container, into integer codes."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._tabulate import LEFT_OUT
from ._containers import CATEGORICAL_DTYPES, as_container, is_plain_number, is_polars
from ._objects import complex_error, find_missing, plain
from ._series import objects_of


def as_vectors(given: Any, name: str) -> list[Any]:
    """The columns of a table of labels, or the one column that it is."""
    if isinstance(given, pd.MultiIndex):
        given = given.to_frame(index=False)
    table = as_container(given, name)
    if sparse.issparse(table):
        table = table.toarray()
    if len(table.shape) == 1:
        return [table]
    if len(table.shape) > 2 or not table.shape[1]:
        raise _multilabel_error(name, f"its shape is {table.shape}")
    is_pandas = isinstance(table, pd.DataFrame)
    return [(table.iloc if is_pandas else table)[:, j] for j in range(table.shape[1])]


def as_vector(given: Any, name: str) -> Any:
    if given is None:
        raise ValueError("This test requires y to be passed, but the target y is None.")
    table = as_container(given, name)
    if table.shape[1:] not in ((), (1,)):
        raise _multilabel_error(name, f"its shape is {table.shape}")
    return as_vectors(table, name)[0]


def _multilabel_error(name: str, evidence: str) -> ValueError:
    advice = {
        "y": "Multilabel and multi-output targets are not supported: test one target "
        "at a time, and check that the arguments are not swapped.",
        "groups": "If groups are nested, pass the outermost.",
        "strata": "To combine several labels, pass a DataFrame with a column for each.",
    }
    return ValueError(
        f"{name} must hold one label for each row, but {evidence}. {advice[name]}"
    )


def factorize(column: Any, name: str) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return codes, the labels they index, and whether the dtype is categorical."""
    is_declared = str(column.dtype).lower().startswith(CATEGORICAL_DTYPES)
    if is_polars(column):
        return *_factorize_polars(column.alias(""), name), is_declared
    if isinstance(column, pd.Series):
        if isinstance(column.dtype, pd.ArrowDtype) and "view" in str(column.dtype):
            column = pd.Series(objects_of(column), dtype=object)
        missing = column.isna().to_numpy()
        values = np.asarray(column[~missing])
    else:
        missing = np.ma.getmaskarray(column)
        values = np.asarray(np.ma.getdata(column))[~missing]
    return *_codes_of(values, missing, name), is_declared


def _factorize_polars(column: Any, name: str) -> tuple[np.ndarray, np.ndarray]:
    import polars as pl

    if column.dtype.is_nested():
        raise _multilabel_error(name, f"its dtype is {column.dtype}")
    missing, labels = column.is_null().to_numpy(), column.drop_nulls()
    if is_plain_number(column.dtype):
        return _codes_of(labels.to_numpy(), missing, name)
    if column.dtype == pl.Object or labels.is_empty():
        return _codes_of(objects_of(labels), missing, name)

    # Integers stand for the labels, so that only the distinct ones become objects.
    is_text = column.dtype in (pl.String, pl.Categorical, pl.Enum)
    keys = labels.cast(pl.Categorical) if column.dtype == pl.String else labels
    keys = keys.to_physical() if is_text else keys.rank("dense")
    found, distinct = pd.factorize(keys.to_numpy())
    examples = np.empty(len(distinct), np.int64)
    examples[found] = np.arange(len(found))
    renamed, classes = _distinct(objects_of(labels.gather(examples)), name)
    codes = np.full(len(column), LEFT_OUT)
    codes[~missing] = renamed[found]
    return codes, classes


def _codes_of(
    values: np.ndarray, missing: np.ndarray, name: str
) -> tuple[np.ndarray, np.ndarray]:
    """`values` are those of the rows that are not marked as `missing`."""
    if values.dtype.kind == "c":
        raise complex_error(name)
    rows, absent = np.flatnonzero(~missing), find_missing(values)
    codes = np.full(len(missing), LEFT_OUT)
    codes[rows[~absent]], classes = _distinct(values[~absent], name)
    return codes, classes


def _distinct(values: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    if values.dtype != object:
        classes = np.unique(values)
        return np.searchsorted(classes, values), classes
    try:
        codes, classes = pd.factorize(values)
    except TypeError:
        raise _multilabel_error(name, "it holds lists or other collections") from None
    kinds = {type(plain(label)) for label in classes}
    if any(issubclass(kind, tuple | frozenset) for kind in kinds):
        raise _multilabel_error(name, "it holds tuples or sets")
    if kinds in ({bool}, {int}, {float}):
        typed = np.array(classes.tolist())
        if typed.tolist() == classes.tolist():
            return codes, typed
    return codes, classes

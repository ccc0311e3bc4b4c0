"""Reads one pandas or polars column exactly, whatever its dtype."""

from typing import Any

import numpy as np
import pandas as pd

from ._containers import REAL_KINDS, is_plain_number, is_polars

Numbers = tuple[np.ndarray, np.ndarray | None]  # The values, and what is missing.


def stored_dtype(dtype: Any) -> np.dtype:
    """The NumPy dtype that holds a pandas column exactly; void if it has no numbers."""
    if isinstance(dtype, np.dtype):
        return dtype
    if isinstance(dtype, pd.SparseDtype):
        has_gaps = dtype.subtype.kind in "biu" and pd.isna(dtype.fill_value)
        return np.dtype(object if has_gaps else dtype.subtype)
    if isinstance(dtype, pd.StringDtype):
        return np.dtype(object)
    is_categorical = str(dtype).startswith("dictionary")
    return np.dtype("V" if is_categorical else getattr(dtype, "numpy_dtype", "V"))


def has_numbers(column: Any) -> bool:
    """Whether its dtype alone says that `numbers_of` can read it."""
    if is_polars(column):
        return is_plain_number(column.dtype) or str(column.dtype) == "Boolean"
    return stored_dtype(column.dtype).kind in REAL_KINDS


def numbers_of(column: Any) -> Numbers:
    """There is a mask if the dtype can be missing in any way but as NaN."""
    if is_polars(column):
        if not column.null_count():
            return column.to_numpy(), np.zeros(len(column), bool)
        column = column.alias("")  # polars would read some names as patterns.
        filled = (
            column.fill_null(strategy="zero")
            if column.dtype.is_numeric()
            else column.fill_null(False)
        )
        return filled.to_numpy(), column.is_null().to_numpy()
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy(), None

    dtype, array = stored_dtype(column.dtype), column.array
    if isinstance(column.dtype, pd.SparseDtype):
        # pandas would go through floats, to make room for the fill value.
        values = np.full(
            len(array),
            array.fill_value if pd.notna(array.fill_value) else np.nan,
            dtype,
        )
        values[array.sp_index.indices] = array.sp_values
        return values, None
    missing = column.isna().to_numpy()
    if isinstance(column.dtype, pd.ArrowDtype) and dtype.kind == "f":
        return np.asarray(
            array.__arrow_array__()
        ), missing  # Half floats cannot be filled.
    return column.to_numpy(dtype=dtype, na_value=dtype.type(0).item()), missing


def objects_of(column: Any) -> np.ndarray:
    """Its values as Python objects. An array of objects passes through."""
    if isinstance(column, np.ndarray):
        return column
    if isinstance(column.dtype, pd.ArrowDtype):
        # pandas cannot convert every Arrow type, such as the string views of polars.
        listed = column.array.__arrow_array__().to_pylist()
    elif is_polars(column) or isinstance(column.dtype, pd.CategoricalDtype):
        listed = column.to_list()
    else:
        return column.to_numpy(object)
    return np.fromiter(listed, object, len(column))

"""Reduces the containers that users bring to a few that the readers know."""

import re
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ._objects import from_sequence, with_none

REAL_KINDS = "biuf"
CATEGORICAL_DTYPES = ("categor", "enum", "dictionary")  # In pandas, polars and Arrow.
_ARRAY_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")
_POLARS_NUMBER = re.compile(r"(U?Int|Float)(8|16|32|64)")


def _is_from(library: str, value: Any, *class_names: str) -> bool:
    """Test for an optional library's classes without importing it."""
    module = sys.modules.get(library)
    return module is not None and any(
        isinstance(value, getattr(module, name)) for name in class_names
    )


def is_polars(value: Any) -> bool:
    return _is_from("polars", value, "DataFrame", "Series")


def is_plain_number(dtype: Any) -> bool:
    """Whether `to_numpy` gives real numbers for a pandas or polars dtype."""
    if isinstance(dtype, np.dtype):
        return dtype.kind in REAL_KINDS
    is_polars_dtype = _is_from("polars", dtype, "DataType")
    return is_polars_dtype and bool(_POLARS_NUMBER.fullmatch(str(dtype)))


def row_index(value: Any) -> pd.Index | None:
    return value.index if isinstance(value, pd.DataFrame | pd.Series) else None


def as_container(value: Any, name: str) -> Any:
    """Return a pandas or polars frame or series, a sparse matrix, or an ndarray."""
    if isinstance(value, pd.DataFrame | pd.Series) or is_polars(value):
        return value
    if sparse.issparse(value):
        return value
    if isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(value)
    if _is_from("pyarrow", value, "Table", "RecordBatch", "Array", "ChunkedArray"):
        return value.to_pandas(types_mapper=pd.ArrowDtype)
    if _is_from("polars", value, "LazyFrame"):
        raise TypeError(f"{name} is a polars LazyFrame. Call .collect() on it first.")
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return from_sequence(value, name)

    if hasattr(value, "X") and hasattr(value, "obs"):
        raise TypeError(
            f"{name} is an {type(value).__name__} object, not an array. Pass its .X "
            "as the data, and a column of its .obs as y."
        )
    array = value if isinstance(value, np.ma.MaskedArray) else _as_array(value)
    if array is None or array.ndim == 0:
        raise TypeError(
            f"{name} must be an array, a list, a DataFrame or a sparse matrix, not "
            f"{type(value).__name__}. If it holds your data, pass that part of it."
        )
    if array.dtype.names:
        raise TypeError(
            f"{name} is a structured array. Wrap it in pandas.DataFrame first."
        )
    return array


def _as_array(value: Any) -> np.ndarray | None:
    if not any(hasattr(value, protocol) for protocol in _ARRAY_PROTOCOLS):
        # NumPy would index it item by item, without end if each item is like it.
        try:
            item = value[0]
            for _ in range(2):
                item = item[0] if type(item) is type(value) else item
        except (TypeError, LookupError):
            return None
        if type(item) is type(value):
            return None
    return np.asarray(value)


def as_objects(array: np.ndarray) -> np.ndarray:
    """A plain object array, with None for masked entries."""
    return with_none(np.asarray(np.ma.getdata(array)), np.ma.getmaskarray(array))

"""Takes the selected columns out of the user's table, and looks at no others."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ._containers import as_objects, is_polars
from ._objects import find_missing, is_number_type
from ._readers import REAL_KINDS


def take_columns(table: Any, positions: np.ndarray, output: str) -> Any:
    """`output` is scikit-learn's `set_output` choice: it wraps what is returned."""
    if sparse.issparse(table):
        by_column = table if table.format in ("csr", "csc") else table.tocsr()
        return by_column[:, positions]
    if isinstance(table, np.ndarray):
        kept = table[:, positions]
        if kept.dtype == object:
            return _tidy(as_objects(kept))
        if isinstance(kept, np.ma.MaskedArray) and output != "default":
            return _tidy(as_objects(kept))  # A frame would lose the mask.
        return kept

    if is_polars(table):
        kept = table.select([table.to_series(j) for j in positions.tolist()])
        if output == "polars":
            return kept
    else:
        kept = table.iloc[:, positions]
        if output == "pandas":
            return kept
        if len(positions) and all(map(_is_plain_number, set(kept.dtypes))):
            return _from_plain_pandas(kept, output)
    return _convert(_to_arrays(kept), len(table), output)


def _is_plain_number(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in REAL_KINDS


def _from_plain_pandas(frame: pd.DataFrame, output: str) -> Any:
    if output == "polars":
        return _convert(_to_arrays(frame), len(frame), output)
    return frame.to_numpy(dtype=np.result_type(*set(frame.dtypes)), copy=True)


def _to_arrays(frame: Any) -> list[np.ndarray]:
    """Each column as numbers if it can be, and otherwise as objects."""
    arrays = []
    for column in frame if is_polars(frame) else (item[1] for item in frame.items()):
        if is_polars(column):
            is_plain = str(column.dtype).rstrip("123468") in ("Float", "Int", "UInt")
            is_plain = is_plain and not str(column.dtype).endswith("128")
        else:
            is_plain = _is_plain_number(column.dtype)
        if is_plain:
            arrays.append(column.to_numpy())
        else:
            arrays.append(_tidy(np.fromiter(column.to_list(), object, len(column))))
    return arrays


def _convert(arrays: list[np.ndarray], n_rows: int, output: str) -> Any:
    """Join columns in a container other than the one they came in."""
    if not arrays:
        return np.empty((n_rows, 0))
    if output == "pandas":
        return pd.DataFrame(dict(enumerate(arrays)))
    if output == "polars":
        import polars as pl

        return pl.DataFrame(
            [
                pl.Series(
                    str(j), _with_nulls(a) if a.dtype == object else a, strict=False
                )
                for j, a in enumerate(arrays)
            ]
        )
    return np.stack(arrays).T


def _with_nulls(objects: np.ndarray) -> list[Any]:
    return np.where(find_missing(objects), None, objects).tolist()


def _tidy(objects: np.ndarray) -> np.ndarray:
    """Numbers become a numeric array, with NaN where missing; the rest stays."""
    missing = find_missing(objects)
    if not all(map(is_number_type, set(map(type, objects[~missing])))):
        return objects
    filled = np.where(missing, np.nan, objects)
    typed = np.array(filled.tolist()).reshape(objects.shape)
    return typed.astype(np.float64) if typed.dtype == object else typed

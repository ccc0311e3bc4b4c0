"""Takes the selected columns out of the user's table, and looks at no others."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ._containers import as_objects, is_plain_number, is_polars
from ._objects import find_missing, is_number_type, with_none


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
        columns = kept.get_columns()
    else:
        kept = table.iloc[:, positions]
        if output == "pandas":
            return kept
        dtypes = set(kept.dtypes)
        if output == "default" and dtypes and all(map(is_plain_number, dtypes)):
            return kept.to_numpy(dtype=np.result_type(*dtypes), copy=True)
        columns = [column for _, column in kept.items()]
    return _join(list(map(_to_array, columns)), len(table), output)


def _to_array(column: Any) -> np.ndarray:
    if is_plain_number(column.dtype):
        return column.to_numpy()
    return _tidy(np.fromiter(column.to_list(), object, len(column)))


def _join(arrays: list[np.ndarray], n_rows: int, output: str) -> Any:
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
    return with_none(objects, find_missing(objects)).tolist()


def _tidy(objects: np.ndarray) -> np.ndarray:
    """Numbers become a numeric array, with NaN where missing; the rest stays."""
    missing = find_missing(objects)
    if not all(map(is_number_type, set(map(type, objects[~missing])))):
        return objects
    filled = np.where(missing, np.nan, objects)
    typed = np.array(filled.tolist()).reshape(objects.shape)
    return typed.astype(np.float64) if typed.dtype == object else typed

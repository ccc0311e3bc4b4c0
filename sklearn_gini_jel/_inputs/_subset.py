"""Takes the selected columns out of the user's table, and looks at no others.

The types of the result follow from those of the table and from what `fit` found,
never from the values at hand. So any batch of rows suits the next step.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ._containers import as_objects, is_plain_number, is_polars
from ._convert import Column, to_numpy, to_pandas, to_polars


def take_columns(
    table: Any, positions: np.ndarray, non_numeric: Mapping[int, str], output: str
) -> Any:
    """`output` is scikit-learn's `set_output` choice: it wraps what is returned.

    `non_numeric` gives the kind of each column that was not numeric in `fit`.
    """
    if sparse.issparse(table):
        by_column = table if table.format in ("csr", "csc") else table.tocsr()
        return by_column[:, positions]
    kinds = [non_numeric.get(position) for position in positions.tolist()]
    if isinstance(table, np.ndarray):
        kept = table[:, positions]
        loses_mask = isinstance(kept, np.ma.MaskedArray) and output != "default"
        if kept.dtype != object and not loses_mask and not any(kinds):
            return kept
        series = list(as_objects(kept).T)
    elif is_polars(table):
        series = [table.to_series(position) for position in positions.tolist()]
        if output == "polars" and series:
            return type(table)(series)  # `select` would read some names as patterns.
    else:
        kept = table.iloc[:, positions]
        if output == "pandas":
            return kept
        dtypes = set(kept.dtypes)
        is_plain = dtypes and all(map(is_plain_number, dtypes)) and not any(kinds)
        if output == "default" and is_plain:
            return kept.to_numpy(dtype=np.result_type(*dtypes), copy=True)
        series = [column for _, column in kept.items()]

    names = getattr(table, "columns", range(table.shape[1]))
    columns = list(map(Column, series, (names[j] for j in positions.tolist()), kinds))
    return _join(columns, len(table), output)


def _join(columns: list[Column], n_rows: int, output: str) -> Any:
    """Join columns in a container other than the one they came in."""
    if not columns:
        return np.empty((n_rows, 0))
    if output == "pandas":
        return pd.DataFrame(dict(enumerate(map(to_pandas, columns))))
    if output == "polars":
        import polars as pl

        return pl.DataFrame({str(j): to_polars(each) for j, each in enumerate(columns)})
    as_object = any(column.kind for column in columns)
    return np.stack([to_numpy(column, as_object) for column in columns]).T

"""Gives the selected columns to `transform`, and looks at no others.

The types of the result follow from those of the table and from what `fit` found,
never from the values at hand. So any batch of rows suits the next step.

A `kind` is as `pandas.api.types.infer_dtype` names it, or None for numbers.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._objects import describe_text, find_missing, holds_numbers, kind_of, with_none
from ._adapter import Adapter, Kind, object_array

UNKNOWN_KIND = "unknown"  # Selectors of format 1 did not record the kinds.
_NEAREST_IN_POLARS = {"e": np.float32, "g": np.float64}


def take_columns(
    table: Adapter, positions: np.ndarray, kinds: Mapping[int, str], output: str
) -> Any:
    """`output` is scikit-learn's `set_output` choice: it wraps what is returned."""
    columns = [(table, j, kinds.get(j)) for j in positions.tolist()]
    are_numeric = not any(kind for _, _, kind in columns)
    if (kept := table.take(positions, output, are_numeric)) is not None:
        return kept
    if not columns:
        return np.empty((table.shape[0], 0))
    if output == "pandas":
        return pd.DataFrame({j: _to_pandas(*each) for j, each in enumerate(columns)})
    if output == "polars":
        import polars as pl

        return pl.DataFrame(
            {str(j): _named_in_errors(*c) for j, c in enumerate(columns)}
        )
    return np.stack([_to_numpy(*each, not are_numeric) for each in columns]).T


def _named_in_errors(table: Adapter, column: int, kind: str | None) -> Any:
    import polars as pl

    try:
        return to_polars(table, column, kind)
    except pl.exceptions.PolarsError as error:
        raise ValueError(
            f"Column {table.label(column)} of X has a type that polars cannot hold. "
            "Convert or drop it, or ask for pandas output."
        ) from error


def _to_numpy(
    table: Adapter, column: int, kind: str | None, as_object: bool = False
) -> np.ndarray:
    """Numbers that could be missing become floats with NaN, unless `as_object`."""
    if kind:
        objects = table.objects(column)
        is_na = np.fromiter((value is pd.NA for value in objects), bool, len(objects))
        return with_none(objects, is_na)  # scikit-learn's encoders refuse pandas.NA.
    if table.kind(column) is Kind.NUMBERS:
        values, missing = table.numbers(column)
        if missing is None:
            return values.astype(object) if as_object else values
    else:
        values = table.objects(column)
        if not holds_numbers(values, f"column {table.label(column)} of X"):
            raise ValueError(
                f"Column {table.label(column)} of X was numeric in fit, but now it "
                f"{describe_text(values)}."
            )
        missing = find_missing(values)
    if as_object:
        return np.where(missing, np.nan, values.astype(object))
    return np.where(missing, np.nan, values).astype(np.float64)


def _to_pandas(table: Adapter, column: int, kind: str | None) -> pd.Series:
    if (series := table.exported(column, "pandas")) is not None:
        return series
    if table.kind(column) is Kind.NUMBERS and not kind:
        values, missing = table.numbers(column)
        if missing is not None:
            is_bool = values.dtype == bool
            nullable = pd.arrays.BooleanArray if is_bool else pd.arrays.IntegerArray
            return pd.Series(nullable(values, missing, copy=True))
    values = _to_numpy(table, column, kind)
    return pd.Series(values, dtype=values.dtype)  # Or pandas would guess from them.


def to_polars(table: Adapter, column: int, kind: str | None) -> Any:
    """polars' own converters need pyarrow, which is not a dependency."""
    import polars as pl

    if table.kind(column) is Kind.NUMBERS and not kind:
        values, missing = table.numbers(column)
        dtype = _NEAREST_IN_POLARS.get(values.dtype.char, values.dtype)
        series = pl.Series(
            values.astype(dtype)
        )  # A copy: polars would share the memory.
        if missing is None or not missing.any():
            return series
        return series.scatter(np.flatnonzero(missing), None)
    if not kind:
        return pl.Series(_to_numpy(table, column, kind))
    if (series := table.exported(column, "polars")) is not None:
        return series

    objects = table.objects(column)
    targets = {
        "string": pl.String,
        "categorical": pl.String,
        "bytes": pl.Binary,
        "date": pl.Date,
        "time": pl.Time,
        "datetime": pl.Datetime,
        "timedelta": pl.Duration,
    }
    target = targets.get(kind_of(objects) if kind == UNKNOWN_KIND else kind, pl.Object)
    listed = with_none(objects, find_missing(objects)).tolist()
    if target == pl.Object:  # Its constructor would unwrap the members of an enum.
        padded = pl.Series(object_array([object(), *listed]), dtype=target)
        return padded.gather(np.arange(1, len(padded)))  # Polars 1.0 slices it wrongly.
    if target == pl.String:
        listed = [value if value is None else str(value) for value in listed]
    return pl.Series(listed, dtype=target, strict=False)

"""Moves one column to NumPy, pandas or polars, in a type that suits any of its rows."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._containers import is_polars
from ._objects import (
    describe_text,
    find_missing,
    holds_numbers,
    kind_of,
    plain,
    with_none,
)
from ._series import has_numbers, numbers_of, objects_of, stored_dtype

UNKNOWN_KIND = "unknown"  # Selectors of format 1 did not record the kinds.


class Column(NamedTuple):
    values: Any  # A pandas or polars Series, or an array of objects.
    name: Any
    kind: str | None  # As `pandas.api.types.infer_dtype` names it; None for numbers.


def to_numpy(column: Column, as_object: bool = False) -> np.ndarray:
    """Numbers that could be missing become floats with NaN, unless `as_object`."""
    if column.kind:
        objects = objects_of(column.values)
        is_na = np.fromiter((value is pd.NA for value in objects), bool, len(objects))
        return with_none(objects, is_na)  # scikit-learn's encoders refuse pandas.NA.
    if has_numbers(column.values):
        values, missing = numbers_of(column.values)
        if missing is None:
            return values.astype(object) if as_object else values
    else:
        values = objects_of(column.values)
        if not holds_numbers(values, f"column {plain(column.name)!r} of X"):
            raise ValueError(
                f"Column {plain(column.name)!r} of X was numeric in fit, but now it "
                f"{describe_text(values)}."
            )
        missing = find_missing(values)
    if as_object:
        return np.where(missing, np.nan, values.astype(object))
    if is_polars(column.values) and values.dtype.kind == "f":
        return np.where(missing, values.dtype.type("nan"), values)
    return np.where(missing, np.nan, values).astype(np.float64)


def to_pandas(column: Column) -> pd.Series:
    """From polars or from objects."""
    source = column.values
    if has_numbers(source) and not column.kind:
        values, missing = numbers_of(source)
        if values.dtype.kind != "f":
            is_bool = values.dtype == bool
            nullable = pd.arrays.BooleanArray if is_bool else pd.arrays.IntegerArray
            return pd.Series(nullable(values, missing, copy=True))
    elif is_polars(source) and str(source.dtype).startswith(("Datetime", "Duration")):
        times = pd.Series(source.to_numpy())
        zone = getattr(source.dtype, "time_zone", None)
        return times.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else times
    values = to_numpy(column)
    return pd.Series(values, dtype=values.dtype)  # Or pandas would guess from them.


def to_polars(column: Column) -> Any:
    """From pandas or from objects."""
    import polars as pl

    source, dtype = column.values, column.values.dtype
    if has_numbers(source) and not column.kind:
        values, missing = numbers_of(source)
        series = pl.Series(
            values.astype(np.float32) if values.dtype == "f2" else values
        )
        if missing is None or not missing.any():
            return series
        return series.clone().scatter(np.flatnonzero(missing), None)
    if not column.kind:
        return pl.Series(to_numpy(column))
    if isinstance(dtype, pd.CategoricalDtype) and len(dtype.categories):
        labels = dtype.categories.to_series()
        kind = None if has_numbers(labels) else pd.api.types.infer_dtype(labels)
        codes = pl.Series(source.cat.codes.to_numpy(np.int64)).replace(-1, None)
        return to_polars(Column(labels, column.name, kind)).gather(codes)
    if isinstance(dtype, pd.ArrowDtype):
        return pl.Series(source.array.__arrow_array__())
    if isinstance(dtype, pd.DatetimeTZDtype):
        naive = to_polars(column._replace(values=source.dt.tz_convert(None)))
        return naive.dt.replace_time_zone("UTC").dt.convert_time_zone(str(dtype.tz))
    if stored_dtype(dtype).kind in "mM":
        return pl.Series(
            source.dt.as_unit(
                "ms" if source.dt.unit == "s" else source.dt.unit
            ).to_numpy()
        )

    objects = objects_of(source)
    targets = {
        "string": pl.String,
        "categorical": pl.String,
        "bytes": pl.Binary,
        "date": pl.Date,
        "time": pl.Time,
        "datetime": pl.Datetime,
        "timedelta": pl.Duration,
    }
    kind = kind_of(objects) if column.kind == UNKNOWN_KIND else column.kind
    listed = with_none(objects, find_missing(objects)).tolist()
    if targets.get(kind) == pl.String:
        listed = [value if value is None else str(value) for value in listed]
    return pl.Series(listed, dtype=targets.get(kind), strict=False)

"""pyarrow tables and arrays. Every column counts, even one that was a pandas index."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np
import pandas as pd

from .._factorize import Factors, factorize
from ._adapter import Adapter, Kind, Numbers, is_from, object_array


class ArrowAdapter(Adapter):
    codes_of_categories = ".combine_chunks().indices, which is like pandas' .cat.codes"

    @staticmethod
    def accepts(value: Any) -> bool:
        return is_from(
            "pyarrow", value, "Table", "RecordBatch", "Array", "ChunkedArray"
        )

    def __init__(self, value: Any, argument: str) -> None:
        import pyarrow as pa  # type: ignore[import-untyped]

        super().__init__(value, argument)
        if isinstance(value, pa.RecordBatch):
            value = pa.Table.from_batches([value])
        if isinstance(value, pa.Table):
            self.native = value
            self.shape = value.shape
            self.names = value.column_names
        else:
            self.native = pa.table([value], [""])
            self.shape = (len(value),)

    def dtypes(self) -> Iterable[Hashable]:
        # A user's extension type need not be hashable.
        return (
            each if each.__hash__ else repr(each) for each in self.native.schema.types
        )

    def kind(self, column: int) -> Kind:
        from pyarrow import types

        dtype = self.native.column(column).type
        if (
            types.is_integer(dtype)
            or types.is_floating(dtype)
            or types.is_boolean(dtype)
        ):
            return Kind.NUMBERS
        if types.is_dictionary(dtype):
            return Kind.CATEGORIES
        return Kind.OTHER if types.is_temporal(dtype) else Kind.OBJECTS

    def numbers(self, column: int) -> Numbers:
        from pyarrow import types

        array = self.native.column(column)
        if not array.null_count:
            return np.asarray(array), np.zeros(len(array), bool)
        missing = np.asarray(array.is_null())
        if not types.is_floating(array.type):  # Half floats cannot be filled.
            array = array.fill_null(False if types.is_boolean(array.type) else 0)
        return np.asarray(array), missing

    def raw_objects(self, column: int) -> np.ndarray:
        return _objects_of(self.native.column(column))

    def factors(self, column: int) -> Factors:
        import pyarrow as pa

        if self.kind(column) is Kind.NUMBERS:
            return super().factors(column)
        try:  # Only the distinct labels become objects.
            coded = self.native.column(column).dictionary_encode().combine_chunks()
        except pa.ArrowException:
            return super().factors(column)
        found, used = pd.factorize(np.asarray(coded.indices.drop_null()))
        distinct = coded.dictionary
        if distinct.type == pa.time64("ns"):  # Python's times have no nanoseconds.
            ticks = distinct.cast(pa.int64())
            if (np.asarray(ticks) % 1000).any():
                distinct = ticks.cast(pa.duration("ns"))
        labels = factorize(_objects_of(distinct)[used], None, self.argument)
        return labels.of(found).spread(np.asarray(coded.indices.is_valid()))

    def ordered_categories(self, column: int) -> Sequence[Any] | None:
        array = self.native.column(column)
        if not getattr(array.type, "ordered", False):
            return None
        return [label for c in array.chunks for label in _objects_of(c.dictionary)]

    def exported(self, column: int, library: str) -> Any:
        array = self.native.column(column)
        if library == "pandas":
            return pd.Series(pd.arrays.ArrowExtensionArray(array))
        import polars as pl
        import pyarrow as pa
        from pyarrow import compute

        if pa.types.is_run_end_encoded(array.type):
            array = compute.run_end_decode(array)
        if pa.types.is_dictionary(array.type) and not _is_text(array.type.value_type):
            parts = [chunk.dictionary.take(chunk.indices) for chunk in array.chunks]
            array = pa.chunked_array(parts, array.type.value_type)
        if _pandas_kind(array.type):
            labels = _objects_of(array)
            return pl.Series(
                [v if v is None else str(v) for v in labels], dtype=pl.String
            )
        if getattr(array.type, "tz", None):
            with suppress(pl.exceptions.PolarsError):  # It knows few fixed offsets.
                return pl.Series(array)
            array = array.cast(pa.timestamp(array.type.unit, "UTC"))
        return pl.Series(array)

    def as_fitted(self, n_columns: int) -> Self:
        """A fit on the pandas frame, or by version 0.2, did not count its index."""
        index = (self.native.schema.pandas_metadata or {}).get("index_columns", [])
        kept = [j for j, name in enumerate(self.names or []) if name not in index]
        if len(kept) != n_columns:
            return self
        return type(self)(self.native.select(kept), self.argument)


def _is_text(dtype: Any) -> bool:
    return "string" in str(dtype)


def _pandas_kind(dtype: Any) -> str | None:
    """Arrow holds pandas' intervals and periods as records and as integers."""
    dtype = dtype.value_type if hasattr(dtype, "index_type") else dtype
    name = getattr(dtype, "extension_name", None)
    return name if name in ("pandas.interval", "pandas.period") else None


def _objects_of(array: Any) -> np.ndarray:
    values = array.to_pylist()
    dtype = getattr(array.type, "value_type", array.type)
    if (kind := _pandas_kind(array.type)) == "pandas.interval":
        values = [
            v and pd.Interval(v["left"], v["right"], dtype.closed) for v in values
        ]
    elif kind:
        values = [
            v if v is None else pd.Period(ordinal=v, freq=dtype.freq) for v in values
        ]
    return object_array(values)

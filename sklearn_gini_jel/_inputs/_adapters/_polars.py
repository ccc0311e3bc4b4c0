"""polars frames and Series. Columns go by position, as some names are patterns."""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._factorize import Factors, factorize, multilabel_error
from ._adapter import Adapter, Kind, Numbers, is_from, object_array

_IN_NUMPY = re.compile(r"(U?Int|Float)(8|16|32|64)|Boolean")


class PolarsAdapter(Adapter):
    codes_of_categories = ".to_physical(), which is like pandas' .cat.codes"

    @staticmethod
    def accepts(value: Any) -> bool:
        return is_from("polars", value, "DataFrame", "Series", "LazyFrame")

    def __init__(self, value: Any, argument: str) -> None:
        super().__init__(value, argument)
        if is_from("polars", value, "LazyFrame"):
            raise TypeError(
                f"{argument} is a polars LazyFrame. Call .collect() on it first."
            )
        self.shape = value.shape
        self.native = value.to_frame() if len(self.shape) == 1 else value
        if len(self.shape) > 1 or value.name:
            self.names = self.native.columns

    def dtypes(self) -> Iterable[Hashable]:
        return self.native.dtypes

    def kind(self, column: int) -> Kind:
        import polars as pl

        dtype = self._series(column).dtype
        if _IN_NUMPY.fullmatch(str(dtype)):
            return Kind.NUMBERS
        if dtype.is_numeric() or dtype in (pl.Decimal, pl.String, pl.Object, pl.Null):
            return Kind.OBJECTS
        return Kind.CATEGORIES if dtype in (pl.Categorical, pl.Enum) else Kind.OTHER

    def numbers(self, column: int) -> Numbers:
        series = self._series(column)
        if series.dtype.is_float():
            return series.to_numpy(), None
        if not series.null_count():
            return series.to_numpy(), np.zeros(len(series), bool)
        series = series.alias("")
        filled = series.fill_null(0 if series.dtype.is_integer() else False)
        return filled.cast(series.dtype).to_numpy(), series.is_null().to_numpy()

    def raw_objects(self, column: int) -> np.ndarray:
        return object_array(self._series(column).to_list())

    def missing(self, column: int) -> np.ndarray:
        marks: np.ndarray = self._series(column).is_null().to_numpy()
        return marks

    def factors(self, column: int) -> Factors:
        import polars as pl

        series = self._series(column).alias("")
        if series.dtype.is_nested():
            raise multilabel_error(self.argument, f"its dtype is {series.dtype}")
        labels = series.drop_nulls()
        is_plain = self.kind(column) is Kind.NUMBERS
        if is_plain or series.dtype == pl.Object or labels.is_empty():
            return super().factors(column)

        # Integers stand for the labels, so that only the distinct ones become objects.
        keys = (
            labels.to_physical()
            if self.kind(column) is Kind.CATEGORIES
            else labels.rank("dense")
        )
        found, distinct = pd.factorize(keys.to_numpy())
        examples = np.empty(len(distinct), np.int64)
        examples[found] = np.arange(len(found))
        objects = object_array(labels.gather(examples).to_list())
        codes, classes = factorize(objects, None, self.argument)
        if len(classes) < len(objects) and series.dtype.is_temporal():
            # Python's times have no nanoseconds.
            exact = (
                labels.cast(pl.Duration("ns")) if series.dtype == pl.Time else labels
            )
            codes, classes = factorize(
                exact.gather(examples).to_numpy(), None, self.argument
            )
        return Factors(codes[found], classes).spread(series.is_not_null().to_numpy())

    def ordered_categories(self, column: int) -> Sequence[Any] | None:
        dtype = self._series(column).dtype
        return dtype.categories.to_list() if is_from("polars", dtype, "Enum") else None

    def take(self, columns: np.ndarray, output: str, are_numeric: bool) -> Any:
        if output == "polars" and len(columns):
            # Built under other names first, as polars would rename an empty one.
            kept = type(self.native)(
                {str(j): self._series(j) for j in columns.tolist()}
            )
            names = self.native.columns
            kept.columns = [names[j] for j in columns.tolist()]
            return kept
        return None

    def exported(self, column: int, library: str) -> Any:
        """Only pandas asks. polars' own `to_pandas` needs pyarrow."""
        series = self._series(column)
        if not is_from("polars", series.dtype, "Datetime", "Duration"):
            return None
        times = pd.Series(series.to_numpy())
        zone = getattr(series.dtype, "time_zone", "")
        return times.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else times

    def _series(self, column: int) -> Any:
        return self.native.to_series(column)

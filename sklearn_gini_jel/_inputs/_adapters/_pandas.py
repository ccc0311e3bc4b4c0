"""pandas frames, Series, indexes and arrays, whatever holds their values."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._tabulate._block import Block
from .._factorize import Factors, factorize
from .._objects import in_native_order
from ._adapter import (
    HEAD_ROWS,
    REAL_KINDS,
    Adapter,
    Kind,
    Numbers,
    kind_of_dtype,
    object_array,
)
from ._arrow import ArrowAdapter
from ._convert import to_polars


class PandasAdapter(Adapter):
    codes_of_categories = ".cat.codes, in which a missing value is -1"

    @staticmethod
    def accepts(value: Any) -> bool:
        arrays = pd.Index | pd.api.extensions.ExtensionArray
        return isinstance(value, pd.DataFrame | pd.Series | arrays)

    def __init__(self, value: Any, argument: str) -> None:
        super().__init__(value, argument)
        if isinstance(value, pd.MultiIndex):
            value = value.to_frame(index=False, allow_duplicates=True)
        elif isinstance(value, pd.DataFrame | pd.Series):
            self.index = value.index
        else:
            value = pd.Series(value, dtype=value.dtype)  # Or pandas would guess anew.
        self.shape = value.shape
        is_series = isinstance(value, pd.Series)
        self.native = _in_native_order(value.to_frame() if is_series else value)
        if not is_series or value.name is not None:
            self.names = self.native.columns
        self._dtypes = self.native.dtypes.tolist()

    def dtypes(self) -> Iterable[Hashable]:
        return self._dtypes

    def kind(self, column: int) -> Kind:
        dtype = self._dtypes[column]
        if isinstance(dtype, pd.CategoricalDtype):
            return Kind.CATEGORIES
        if isinstance(dtype, pd.ArrowDtype):
            return self._arrow(column).kind(0)
        return kind_of_dtype(_stored_dtype(dtype))

    def numbers(self, column: int) -> Numbers:
        dtype = self._dtypes[column]
        if isinstance(dtype, pd.ArrowDtype):
            return self._arrow(column).numbers(0)
        series = self.native.iloc[:, column]
        stored = _stored_dtype(dtype)
        if isinstance(dtype, np.dtype):
            return series.to_numpy(), None
        if isinstance(dtype, pd.SparseDtype):
            # pandas would go through floats, to make room for the fill value.
            array = series.array
            fill = dtype.fill_value
            values = np.full(len(array), fill if pd.notna(fill) else np.nan, stored)
            values[array.sp_index.indices] = array.sp_values
            return values, None
        values = series.to_numpy(dtype=stored, na_value=stored.type(0).item())
        return values, series.isna().to_numpy()

    def raw_objects(self, column: int) -> np.ndarray:
        if isinstance(self._dtypes[column], pd.ArrowDtype):
            return self._arrow(column).raw_objects(0)
        series = self.native.iloc[:, column]
        if self.kind(column) is Kind.CATEGORIES:
            return object_array(series.to_list())
        return series.to_numpy(object)

    def missing(self, column: int) -> np.ndarray:
        marks: np.ndarray = self.native.iloc[:, column].isna().to_numpy()
        return marks

    def head(self, column: int) -> np.ndarray:
        return PandasAdapter(
            self.native.iloc[:HEAD_ROWS, column], self.argument
        ).objects(0)

    def block(self, columns: np.ndarray) -> Block:
        if isinstance(self._dtypes[columns[0]], np.dtype):
            return Block(columns, self.native.iloc[:, columns].to_numpy())
        return super().block(columns)

    def factors(self, column: int) -> Factors:
        if isinstance(self._dtypes[column], pd.ArrowDtype):
            return self._arrow(column).factors(0)
        series = self.native.iloc[:, column]
        storage = getattr(series.dtype, "storage", "")
        if self.kind(column) is Kind.CATEGORIES or storage.startswith("pyarrow"):
            places, distinct = series.array.factorize()  # Only these become objects.
            return factorize(np.asarray(distinct), None, self.argument).of(places)
        if series.dtype == object:
            return super().factors(column)
        present = series.notna().to_numpy()
        return factorize(np.asarray(series[present]), None, self.argument).spread(
            present
        )

    def ordered_categories(self, column: int) -> Sequence[Any] | None:
        dtype = self._dtypes[column]
        if isinstance(dtype, pd.ArrowDtype):
            return self._arrow(column).ordered_categories(0)
        return dtype.categories if getattr(dtype, "ordered", False) else None

    def take(self, columns: np.ndarray, output: str, are_numeric: bool) -> Any:
        if output == "pandas":
            return self.native.iloc[:, columns]
        dtypes = {self._dtypes[column] for column in columns.tolist()}
        is_plain = all(isinstance(d, np.dtype) and d.kind in REAL_KINDS for d in dtypes)
        if output == "default" and dtypes and is_plain and are_numeric:
            kept = self.native.iloc[:, columns]
            return kept.to_numpy(dtype=np.result_type(*dtypes), copy=True)
        return None

    def exported(self, column: int, library: str) -> Any:
        """Only polars asks. Without pyarrow, it converts none of these itself."""
        import polars as pl

        series = self.native.iloc[:, column]
        dtype = self._dtypes[column]
        if isinstance(dtype, pd.ArrowDtype):
            return self._arrow(column).exported(0, library)
        if isinstance(dtype, pd.CategoricalDtype) and len(dtype.categories):
            labels = PandasAdapter(dtype.categories, self.argument)
            is_numeric = labels.kind(0) is Kind.NUMBERS
            kind = None if is_numeric else pd.api.types.infer_dtype(dtype.categories)
            codes = pl.Series(series.cat.codes.to_numpy(np.int64)).replace(-1, None)
            found = to_polars(labels, 0, kind)
            if found.dtype == pl.Object:  # No file format can hold that.
                found = pl.Series([str(label) for label in dtype.categories])
            return found.gather(codes)
        if isinstance(dtype, pd.IntervalDtype | pd.PeriodDtype):
            texts = [str(value) if pd.notna(value) else None for value in series]
            return pl.Series(texts, dtype=pl.String)
        if isinstance(dtype, pd.DatetimeTZDtype):
            with suppress(ImportError, pl.exceptions.PolarsError):
                return pl.from_pandas(series)
            times = _polars_times(series.dt.tz_convert(None)).dt.replace_time_zone(
                "UTC"
            )
            with suppress(pl.exceptions.PolarsError):  # It knows no fixed offsets.
                return times.dt.convert_time_zone(str(dtype.tz))
            return times
        if isinstance(dtype, pd.SparseDtype) and dtype.subtype.kind in "mM":
            series = series.sparse.to_dense()
        return _polars_times(series) if _stored_dtype(dtype).kind in "mM" else None

    def _arrow(self, column: int) -> ArrowAdapter:
        array = self.native.iloc[:, column].array.__arrow_array__()
        return ArrowAdapter(array, self.argument)


def _polars_times(series: pd.Series) -> Any:
    import polars as pl

    unit = "ms" if series.dt.unit == "s" else series.dt.unit
    return pl.Series(series.dt.as_unit(unit).to_numpy(copy=True))


def _stored_dtype(dtype: Any) -> np.dtype:
    """The NumPy dtype that holds a column exactly; void if it has no numbers."""
    if isinstance(dtype, np.dtype):
        return dtype
    if isinstance(dtype, pd.SparseDtype):
        has_gaps = dtype.subtype.kind in "biu" and pd.isna(dtype.fill_value)
        return np.dtype(object if has_gaps else dtype.subtype)
    if isinstance(dtype, pd.StringDtype):
        return np.dtype(object)
    return np.dtype(getattr(dtype, "numpy_dtype", "V"))


def _in_native_order(frame: pd.DataFrame) -> pd.DataFrame:
    """pandas can hold big-endian columns, but cannot take them out again."""
    frame = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, np.dtype) and not dtype.isnative:
            frame.isetitem(position, in_native_order(frame.iloc[:, position].values))
    return frame

"""NumPy arrays, masked or not, and whatever turns into one."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..._tabulate._block import Block
from .._factorize import Factors, factorize
from .._objects import as_objects, from_sequence, in_native_order, with_none
from ._adapter import Adapter, Kind, Numbers, kind_of_dtype

_ARRAY_PROTOCOLS = ("__array__", "__array_interface__", "__array_struct__")


class ArrayAdapter(Adapter):
    refuses_collections = True

    def __init__(self, value: Any, argument: str) -> None:
        super().__init__(value, argument)
        array = _as_array(value, argument)
        self.shape = array.shape
        self.native = array[:, np.newaxis] if array.ndim == 1 else array

    def dtypes(self) -> list[Hashable]:
        return [self.native.dtype] * self.native.shape[1]

    def columns_by_dtype(self) -> dict[Hashable, np.ndarray]:
        return {self.native.dtype: np.arange(self.native.shape[1])}

    def kind(self, column: int) -> Kind:
        return kind_of_dtype(self.native.dtype)

    def numbers(self, column: int) -> Numbers:
        values, mask = self._data_and_mask(column)
        if not isinstance(self.native, np.ma.MaskedArray):
            return in_native_order(values), None
        if values.dtype.kind != "f":
            return in_native_order(values), mask
        return np.where(mask, np.nan, values.astype(np.float64)), None

    def raw_objects(self, column: int) -> np.ndarray:
        values, mask = self._data_and_mask(column)
        return with_none(as_objects(values), mask)

    def block(self, columns: np.ndarray) -> Block:
        run = slice(columns[0], columns[-1] + 1)  # A view, if there are no gaps.
        part = self.native[:, run if run.stop - run.start == len(columns) else columns]
        missing = np.ma.getmaskarray(part) if np.ma.is_masked(part) else None
        return Block(columns, np.asarray(np.ma.getdata(part)), missing)

    def factors(self, column: int) -> Factors:
        if self.native.dtype == object:
            return super().factors(column)
        return factorize(*self._data_and_mask(column), self.argument)

    def take(self, columns: np.ndarray, output: str, are_numeric: bool) -> Any:
        dtype = self.native.dtype
        # A frame has no mask, and not every dtype.
        suits_frames = dtype.isnative and (dtype.char != "g" or output == "pandas")
        suits_frames &= not isinstance(self.native, np.ma.MaskedArray)
        if are_numeric and dtype.kind != "O" and (output == "default" or suits_frames):
            return self.native[:, columns]
        return None

    def _data_and_mask(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        part = self.native[:, column]
        values = np.asarray(np.ma.getdata(part)).ravel()
        return values, np.ma.getmaskarray(part).ravel()


def _as_array(value: Any, name: str) -> np.ndarray:
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return from_sequence(value, name)
    if hasattr(value, "X") and hasattr(value, "obs"):
        raise TypeError(
            f"{name} is an {type(value).__name__} object, not an array. Pass its .X "
            "as the data, and a column of its .obs as y."
        )
    array = value if isinstance(value, np.ma.MaskedArray) else _by_numpy(value)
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


def _by_numpy(value: Any) -> np.ndarray | None:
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

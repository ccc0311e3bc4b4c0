"""One adapter for each container. To add one, subclass `Adapter` and list it here."""

from typing import Any

from ._adapter import Adapter, Kind
from ._array import ArrayAdapter
from ._arrow import ArrowAdapter
from ._pandas import PandasAdapter
from ._polars import PolarsAdapter
from ._sparse import SparseAdapter

__all__ = ["Adapter", "Kind", "adapt", "as_table"]

_ADAPTERS = PandasAdapter, PolarsAdapter, ArrowAdapter, SparseAdapter


def adapt(value: Any, argument: str) -> Adapter:
    """Anything that no other adapter knows is read as an array, or refused."""
    if isinstance(value, Adapter):
        return value
    for adapter in _ADAPTERS:
        if adapter.accepts(value):
            return adapter(value, argument)
    return ArrayAdapter(value, argument)


def as_table(X: Any) -> Adapter:
    table = adapt(X, "X")
    if len(table.shape) != 2:
        raise ValueError(
            f"X must have 2 dimensions, but its shape is {table.shape}. Reshape your "
            "data to rows x columns; for a single column, use X.reshape(-1, 1) or "
            "X.to_frame()."
        )
    return table

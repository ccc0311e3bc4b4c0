"""What the rest of the package asks of a container."""

import sys
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from enum import Enum, auto
from typing import Any, Self

import numpy as np
import pandas as pd

from ..._tabulate._block import Block
from .._factorize import Factors, factorize
from .._objects import plain, unwrapped

REAL_KINDS = "biuf"
HEAD_ROWS = 200

Numbers = tuple[np.ndarray, np.ndarray | None]  # The values, and what is missing.


class Kind(Enum):
    """What a dtype says of its column."""

    NUMBERS = auto()
    OBJECTS = auto()  # Only the values can tell.
    COMPLEX = auto()
    CATEGORIES = auto()
    OTHER = auto()


class Adapter(ABC):
    """A table, or one column seen as a table. It copies and changes nothing."""

    native: Any  # In two dimensions, unless it was given more.
    shape: tuple[int, ...]  # As it was given.
    names: Sequence[Any] | None = None
    index: pd.Index | None = None  # The row labels.
    codes_of_categories = ""  # How users get the ranks of ordered categories.
    refuses_collections = False  # As cells. scikit-learn asks that of arrays.

    def __init__(self, value: Any, argument: str) -> None:
        self.argument = argument  # What the caller named it, for messages.

    @abstractmethod
    def dtypes(self) -> Iterable[Hashable]: ...

    @abstractmethod
    def kind(self, column: int) -> Kind: ...

    @abstractmethod
    def numbers(self, column: int) -> Numbers:
        """Exactly. There is a mask if the dtype can be missing other than as NaN."""

    @abstractmethod
    def raw_objects(self, column: int) -> np.ndarray: ...

    def take(self, columns: np.ndarray, output: str, are_numeric: bool) -> Any:
        """These columns as `transform` returns them, or None to have them converted."""
        return None

    def label(self, column: int) -> str:
        """For messages."""
        return repr(column if self.names is None else plain(self.names[column]))

    def outline(self) -> Any:
        """What shows scikit-learn the table's width and names."""
        empty = np.empty((0, self.shape[1]))
        return empty if self.names is None else pd.DataFrame(empty, columns=self.names)

    def objects(self, column: int) -> np.ndarray:
        return unwrapped(self.raw_objects(column))

    def missing(self, column: int) -> np.ndarray:
        """Mark the gaps of a column that does not hold numbers."""
        marks: np.ndarray = pd.isna(self.objects(column))
        return marks

    def head(self, column: int) -> np.ndarray:
        """The first objects of a column, which often show its kind."""
        return type(self)(self.native[:HEAD_ROWS], self.argument).objects(column)

    def columns_by_dtype(self) -> dict[Hashable, np.ndarray]:
        found = defaultdict(list)
        for column, dtype in enumerate(self.dtypes()):
            found[dtype].append(column)
        return {dtype: np.array(columns) for dtype, columns in found.items()}

    def n_entries(self) -> np.ndarray | None:
        """Of each column, if they list only some of their rows."""
        return None

    def block(self, columns: np.ndarray) -> Block:
        """Columns of numbers that share a dtype."""
        values, masks = zip(*map(self.numbers, columns.tolist()), strict=True)
        missing = None if masks[0] is None else np.stack(masks).T
        return Block(columns, np.stack(values).T, missing)

    def factors(self, column: int) -> Factors:
        """The column as labels."""
        if self.kind(column) is Kind.NUMBERS:
            return factorize(*self.numbers(column), self.argument)
        return factorize(self.objects(column), None, self.argument)

    def ordered_categories(self, column: int) -> Sequence[Any] | None:
        return None

    def exported(self, column: int, library: str) -> Any:
        """A Series of that library, if this dtype has its own way there, or None."""
        return None

    def as_fitted(self, n_columns: int) -> Self:
        """The table as a selector that was fitted on that many columns saw it."""
        return self


def is_from(library: str, value: Any, *class_names: str) -> bool:
    """Test for an optional library's classes without importing it."""
    module = sys.modules.get(library)
    return module is not None and any(
        isinstance(value, getattr(module, name)) for name in class_names
    )


def kind_of_dtype(dtype: np.dtype) -> Kind:
    if dtype.kind in REAL_KINDS:
        return Kind.NUMBERS
    if dtype.kind in "OSUT":
        return Kind.OBJECTS
    return Kind.COMPLEX if dtype.kind == "c" else Kind.OTHER


def object_array(values: Sequence[Any]) -> np.ndarray:
    return np.fromiter(values, object, len(values))

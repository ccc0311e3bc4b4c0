"""The user's table as a checked source of blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._runtime._messages import listing
from .._tabulate._block import Block
from ._containers import as_container, is_polars, row_index
from ._objects import plain
from ._readers import (
    Group,
    NonNumeric,
    survey_array,
    survey_pandas,
    survey_polars,
    survey_sparse,
)

_MAX_ROWS = 2**30  # Counts are 32-bit, and their products 64-bit.
_BLOCKS_PER_WORKER = 16
_FEWEST_ENTRIES = 2**14  # Below this, the cost of starting a block shows.
_FEWEST_WHEN_SHARED = 2**10  # Small columns can need long simulations.
_CACHED_ENTRIES = 2**17
_MOST_ENTRIES = 2**21
_CACHE_LINE_COLUMNS = 16


@dataclass(frozen=True)
class Columns:
    """A table whose numeric columns can be read a few at a time."""

    argument: str  # What the caller named it, for messages.
    n_rows: int
    n_columns: int
    is_vector: bool
    names: Sequence[Any] | None
    groups: list[Group]
    non_numeric: dict[int, NonNumeric]
    index: pd.Index | None  # The row labels, if it came from pandas.

    def label(self, position: int) -> str:
        return repr(position if self.names is None else plain(self.names[position]))

    def feature_names(self) -> list[str]:
        """By scikit-learn's rule: its own names if all are text, or else x0, x1, ..."""
        if self.names is not None and all(isinstance(name, str) for name in self.names):
            return list(self.names)
        return [f"x{position}" for position in range(self.n_columns)]

    def subset(self, wanted: np.ndarray) -> "Columns":
        """The same table, whose blocks hold only the marked columns."""
        groups = []
        for positions, read, n_entries in self.groups:
            if (kept := wanted[positions]).any():
                counts = None if n_entries is None else n_entries[kept]
                groups.append(Group(positions[kept], read, counts))
        return replace(self, groups=groups)

    def name_some(self, marked: np.ndarray) -> str:
        """Such as "columns 'a', 'b' of X"."""
        if self.is_vector:
            return self.argument
        positions = np.flatnonzero(marked).tolist()
        labels = listing([self.label(position) for position in positions])
        return f"column{'s' * (len(positions) > 1)} {labels} of {self.argument}"

    def describe_non_numeric(self) -> str:
        # Numbers that arrived as text come first: they are most likely a mistake.
        faults = sorted((j, each.fault) for j, each in self.non_numeric.items())
        faults.sort(key=lambda fault: not fault[1].startswith("looks numeric"))
        lines = [f"column {self.label(position)} {fault}" for position, fault in faults]
        return "\n- " + listing(lines, separator="\n- ")

    def require_numeric(self) -> "Columns":
        if self.non_numeric:
            raise ValueError(
                f"{self.argument} must be numeric. Convert or drop these columns:"
                + self.describe_non_numeric()
            )
        return self

    def blocks(self, n_workers: int = 1, n_classes: int = 0) -> Iterator[Block]:
        """Cut the numeric columns into blocks: small, but several for each worker."""
        for positions, read, n_entries in self.groups:
            if n_entries is None:
                sizes = np.full(len(positions), self.n_rows)
                most = _CACHE_LINE_COLUMNS * self.n_rows
            else:
                sizes, most = n_entries.astype(np.int64) + n_classes + 1, 0
            # Each block looks up its nulls anew, so one worker takes large dense ones.
            alone = _CACHED_ENTRIES if n_entries is None else _FEWEST_ENTRIES
            ends = sizes.cumsum()
            target = np.clip(
                ends[-1] // (_BLOCKS_PER_WORKER * n_workers),
                alone if n_workers == 1 else _FEWEST_WHEN_SHARED,
                np.clip(most, _CACHED_ENTRIES, _MOST_ENTRIES),
            )
            cuts = np.flatnonzero(np.diff((ends - sizes) // target)) + 1
            yield from map(read, np.split(positions, cuts))


def read_columns(x: Any, argument: str) -> Columns:
    """Check one column or a table. Nothing is copied but a non-CSC sparse matrix."""
    table = as_container(x, argument)
    shape = table.shape
    if len(shape) > 2:
        raise ValueError(
            f"{argument} must have 1 or 2 dimensions, but its shape is {shape}."
        )
    if len(shape) == 1:
        is_series = isinstance(table, pd.Series) or is_polars(table)
        table = table.to_frame() if is_series else table.reshape((shape[0], 1))
    n_rows, n_columns = table.shape
    for count, unit in ((n_rows, "sample"), (n_columns, "feature")):
        if count == 0:
            unsplit = n_rows > 0 and isinstance(table, pd.DataFrame)
            raise ValueError(
                f"{argument} is empty: it has 0 {unit}(s) (shape={shape}) while a "
                "minimum of 1 is required."
                + " If it came from a file, check read_csv's sep."
                * unsplit
            )
    if n_rows > _MAX_ROWS:
        raise ValueError(f"{argument} has {n_rows:,} rows; the limit is {_MAX_ROWS:,}.")

    if isinstance(table, pd.DataFrame):
        names, survey = table.columns, survey_pandas(table, argument)
    elif is_polars(table):
        names, survey = table.columns, survey_polars(table, argument)
    elif sparse.issparse(table):
        names, survey = None, survey_sparse(table, argument)
    else:
        names, survey = None, survey_array(table, argument)

    columns = Columns(
        argument, n_rows, n_columns, len(shape) == 1, names, *survey, row_index(x)
    )
    if not columns.groups:
        swapped = "\nIf it holds the classes, swap it with y." * columns.is_vector
        faults = columns.describe_non_numeric()
        raise ValueError(f"{argument} has no numeric column:{faults}{swapped}")
    return columns

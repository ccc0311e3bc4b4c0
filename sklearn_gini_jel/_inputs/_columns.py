"""The user's table as a checked source of blocks."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from .._runtime._messages import listing, warn
from .._tabulate._block import Block
from ._adapters import Adapter, adapt
from ._adapters._adapter import HEAD_ROWS, object_array
from ._factorize import CollectionsError
from ._label_checks import warn_of_similar_labels
from ._objects import describe_text, is_plain_number, present
from ._survey import Group, NonNumeric, survey

HOW_TO_TEST_CATEGORIES = (
    "\nTo test text and categorical columns, pass non_numeric='test'."
)
_MAX_COLUMNS = 2**31 - 1
_MAX_ROWS = 2**30  # Counts are 32-bit, and their products 64-bit.
_BLOCKS_PER_WORKER = 16
_FEWEST_ENTRIES = 2**14  # Below this, the cost of starting a block shows.
_FEWEST_WHEN_SHARED = 2**10  # Small columns can need long simulations.
_CACHED_ENTRIES = 2**17
_MOST_ENTRIES = 2**21
_CACHE_LINE_COLUMNS = 16
_FEW_LEVELS = 20
_MANY_ROWS = 10_000


@dataclass(frozen=True)
class Columns:
    """A table whose numbers, and perhaps categories, can be read a few at a time."""

    table: Adapter
    groups: list[Group]
    non_numeric: dict[int, NonNumeric]
    categories: dict[int, str]  # Those that are read, with their kinds.
    is_missing_lowest: bool

    @property
    def n_rows(self) -> int:
        return self.table.shape[0]

    @property
    def n_columns(self) -> int:
        return 1 if self.is_vector else self.table.shape[1]

    @property
    def is_vector(self) -> bool:
        return len(self.table.shape) == 1

    def feature_names(self) -> list[str]:
        """By scikit-learn's rule: its own names if all are `str`, or else x0, x1..."""
        names = self.table.names
        if names is not None and all(type(name) is str for name in names):
            return list(names)
        return [f"x{position}" for position in range(self.n_columns)]

    def subset(self, wanted: np.ndarray) -> "Columns":
        """The same table, whose blocks hold only the marked columns."""
        groups = []
        for positions, read, n_entries, is_unordered in self.groups:
            if (kept := wanted[positions]).any():
                counts = None if n_entries is None else n_entries[kept]
                groups.append(Group(positions[kept], read, counts, is_unordered))
        non_numeric = {j: each for j, each in self.non_numeric.items() if wanted[j]}
        categories = {j: kind for j, kind in self.categories.items() if wanted[j]}
        return replace(
            self, groups=groups, non_numeric=non_numeric, categories=categories
        )

    def kinds(self) -> dict[int, str]:
        """Of all the columns that do not hold numbers."""
        return {j: each.kind for j, each in self.non_numeric.items()} | self.categories

    def are_unordered(self) -> np.ndarray:
        marks = np.zeros(self.n_columns, bool)
        for group in self.groups:
            marks[group.positions] = group.is_unordered
        return marks

    def name_some(self, marked: np.ndarray) -> str:
        """Such as "columns 'a', 'b' of X"."""
        if self.is_vector:
            return self.table.argument
        positions = np.flatnonzero(marked).tolist()
        labels = listing([self.table.label(position) for position in positions])
        noun = "columns" if len(positions) > 1 else "column"
        return f"{noun} {labels} of {self.table.argument}"

    def describe_non_numeric(self) -> str:
        faults = self.non_numeric
        order = sorted(faults, key=lambda j: (not faults[j].could_be_tested, j))
        lines = [f"column {self.table.label(j)} {faults[j].fault}" for j in order]
        return "\n- " + listing(lines, separator="\n- ")

    def require_numeric(self, advice: str = "") -> "Columns":
        if self.non_numeric:
            raise ValueError(
                f"{self.table.argument} must be numeric. Convert or drop these columns:"
                + self.describe_non_numeric()
                + advice
            )
        return self

    def blocks(
        self, n_workers: int = 1, n_classes: int = 0, growth: int = 1
    ) -> Iterator[Block]:
        """Cut the numeric columns into blocks: small, but several for each worker.

        `growth` enlarges them, for work that takes long to start on each block.
        """
        for positions, read, n_entries, _ in self.groups:
            if n_entries is None:
                sizes = np.full(len(positions), self.n_rows)
                most = _CACHE_LINE_COLUMNS * self.n_rows
            else:
                sizes = n_entries.astype(np.int64) + n_classes + 1
                most = 0
            # Each block looks up its nulls anew, so one worker takes large dense ones.
            alone = _CACHED_ENTRIES if n_entries is None else _FEWEST_ENTRIES
            ends = sizes.cumsum()
            target = np.clip(
                ends[-1] // (_BLOCKS_PER_WORKER * n_workers),
                growth * (alone if n_workers == 1 else _FEWEST_WHEN_SHARED),
                np.clip(most, growth * _CACHED_ENTRIES, _MOST_ENTRIES),
            )
            cuts = np.flatnonzero(np.diff((ends - sizes) // target)) + 1
            for block in map(read, np.split(positions, cuts)):
                yield block._replace(is_missing_lowest=self.is_missing_lowest)


def read_columns(
    x: Any,
    argument: str,
    nan_policy: str = "omit",
    reads_categories: bool = False,
    advice: str = "",
) -> Columns:
    """Check one column or a table. Nothing is copied but a non-CSC sparse matrix.

    `advice` is for a table that has nothing to read.
    """
    table = adapt(x, argument)
    shape = table.shape
    if len(shape) > 2:
        raise ValueError(
            f"{argument} must have 1 or 2 dimensions, but its shape is {shape}."
        )
    for count, unit in zip(shape, ("sample", "feature"), strict=False):
        if count == 0:
            unsplit = shape[0] > 0 and table.index is not None
            raise ValueError(
                f"{argument} is empty: it has 0 {unit}(s) (shape={shape}) while a "
                "minimum of 1 is required."
                + (" If it came from a file, check read_csv's sep." if unsplit else "")
            )
    for count, most, unit in zip(
        shape, (_MAX_ROWS, _MAX_COLUMNS), ("rows", "columns"), strict=False
    ):
        if count > most:
            raise ValueError(f"{argument} has {count:,} {unit}; the limit is {most:,}.")

    columns = Columns(table, *survey(table, reads_categories), nan_policy == "lowest")
    if not columns.groups:
        could_be_y = columns.is_vector and not columns.non_numeric[0].could_be_tested
        swapped = "\nIf it holds the classes, swap it with y." if could_be_y else ""
        faults = columns.describe_non_numeric()
        raise ValueError(f"{argument} has no numeric column:{faults}{advice}{swapped}")
    return columns


def warn_of_odd_levels(columns: Columns) -> None:
    """Of categories that are probably not what was meant."""
    _warn_of_numbers_as_levels(columns)
    for position in columns.categories:
        with suppress(CollectionsError):  # Reading the column gives a clearer one.
            table = columns.table
            # Identifiers would take long to compare, and no level of one row counts.
            is_long = table.shape[0] >= _MANY_ROWS
            if is_long and len(set(map(str, table.head(position)))) == HEAD_ROWS:
                continue
            codes, labels = table.factors(position)
            is_free_text = len(labels) > max(_FEW_LEVELS, np.sum(codes >= 0) / 2)
            if not is_free_text:
                name = f"column {table.label(position)} of {table.argument}"
                warn_of_similar_labels(labels, name)


def _warn_of_numbers_as_levels(columns: Columns) -> None:
    """One stray word makes a measurement text, whose order a category would ignore."""
    for position, kind in columns.categories.items():
        head = present(columns.table.head(position)) if kind == "string" else ()
        texts = object_array(sorted(set(map(str, head))))
        if len(texts) <= _FEW_LEVELS or not _looks_numeric(texts):
            continue
        # Digits alone are codes, such as postcodes: a file's reader would parse them.
        values = present(columns.table.objects(position))
        if not all(isinstance(value, str) and value.isdigit() for value in values):
            strays = (v for v in map(str, values) if not is_plain_number(v))
            example = object_array(
                [*filter(is_plain_number, texts), *islice(strays, 1)]
            )
            example = example if _looks_numeric(example) else texts
            warn(
                f"Column {columns.table.label(position)} is tested as a category. It "
                f"{describe_text(example)}. If these are levels, make it a "
                "categorical."
            )


def _looks_numeric(texts: np.ndarray) -> bool:
    return describe_text(texts).startswith("looks numeric")

"""From a block of columns to one table of cells for each column."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._runtime._compile import compiled, kernel
from . import LEFT_OUT, Labels
from ._block import Entries
from ._cells import NO_MODE, Workspace, cells_from_labels, make_workspace
from ._margins import Margins, Ties
from ._sorting import SortSpace, make_sort_space, order_keys, sort_by_key


class Tables(NamedTuple):
    """A block's entries, the buffers to tabulate them, and the margins found."""

    keys: np.ndarray
    missing: np.ndarray
    starts: np.ndarray
    rows: np.ndarray
    is_sparse: bool
    sorted_labels: np.ndarray
    sort_space: SortSpace
    new_codes: np.ndarray
    margins: Margins


def prepare(entries: Entries, labels: Labels) -> tuple[Tables, Workspace]:
    """Return the arguments that `tabulate` needs."""
    n_columns = entries.n_columns
    n_classes = len(labels.class_sizes)
    longest = int(np.diff(entries.starts).max())
    tables = Tables(
        keys=order_keys(entries.values),
        missing=entries.missing,
        starts=entries.starts,
        rows=entries.rows,
        is_sparse=entries.is_sparse,
        sort_space=make_sort_space(longest),
        sorted_labels=np.empty(longest, np.int32),
        new_codes=np.empty(n_classes, np.int32),
        margins=Margins(
            class_sizes=np.tile(labels.class_sizes, (n_columns, 1)),
            ties=np.zeros((n_columns, len(Ties._fields)), np.int64),
            n_levels=np.zeros(n_columns, np.int64),
            level_starts=entries.starts[:-1] + np.arange(n_columns),
            level_sizes=np.empty(len(entries.values) + n_columns, np.int32),
        ),
    )
    return tables, make_workspace(longest, labels.class_sizes)


@kernel
def tabulate(
    column: int,
    tables: Tables,
    labels: Labels,
    workspace: Workspace,
) -> tuple[int, int]:
    """Fill the workspace with a column's table; return its cells and classes.

    There are no cells if the column is constant or has under two classes. This
    sorts the column's keys in place, so call it once for each column.
    """
    margins = tables.margins
    first = tables.starts[column]
    stop = tables.starts[column + 1]
    keys = tables.keys[first:stop]
    missing = tables.missing[first:stop]
    rows = tables.rows[first:stop]
    codes = labels.codes
    class_sizes = margins.class_sizes[column]
    new_codes = tables.new_codes
    classes = workspace.classes
    sorted_labels = tables.sorted_labels

    for i in range(len(missing)):
        if missing[i]:
            code = codes[rows[i] if tables.is_sparse else i]
            if code != LEFT_OUT:
                class_sizes[code] -= 1
    n_classes = n_rows = 0
    for code in range(len(class_sizes)):
        if class_sizes[code] < labels.min_class_size:
            class_sizes[code] = 0
            new_codes[code] = LEFT_OUT
        else:
            classes[n_classes].rows = class_sizes[code]
            new_codes[code] = n_classes
            n_classes += 1
            n_rows += class_sizes[code]

    n_kept = 0
    for i in range(len(keys)):
        code = codes[np.uint64(rows[i] if tables.is_sparse else i)]
        if code != LEFT_OUT and not (len(missing) and missing[i]):
            code = new_codes[np.uint32(code)]
            keys[np.uint64(n_kept)] = keys[i]
            sorted_labels[np.uint64(n_kept)] = code
            n_kept += code != LEFT_OUT
    keys = keys[:n_kept]
    sorted_labels = sorted_labels[:n_kept]
    sort_by_key(keys, sorted_labels, tables.sort_space)

    level_sizes = margins.level_sizes[margins.level_starts[column] :]
    n_levels, mode_level = _count_levels(keys, n_rows - n_kept, level_sizes)
    margins.n_levels[column] = n_levels
    if n_levels < 2 or n_classes < 2:
        return 0, n_classes
    n_cells = cells_from_labels(
        sorted_labels,
        level_sizes[:n_levels],
        mode_level,
        classes[:n_classes],
        workspace.cells,
    )
    return n_cells, n_classes


@kernel
def _count_levels(
    keys: np.ndarray, n_zeros: int, level_sizes: np.ndarray
) -> tuple[int, int]:
    """Write the size of each run of sorted keys, with unlisted zeros in their place."""
    n_levels = n_negative = run = 0
    for i in range(len(keys)):
        run += 1
        level_sizes[np.uint64(n_levels)] = run
        ends = i + 1 == len(keys) or keys[np.uint64(i + 1)] != keys[i]
        n_levels += ends
        n_negative += ends & (keys[i] < 0)
        run = 0 if ends else run
    if n_zeros == 0:
        return n_levels, NO_MODE
    for level in range(n_levels, n_negative, -1):
        level_sizes[level] = level_sizes[level - 1]
    level_sizes[n_negative] = n_zeros
    return n_levels + 1, n_negative


tabulate_one = compiled(tabulate)


def each_table(
    tables: Tables,
    labels: Labels,
    workspace: Workspace,
) -> Iterator[tuple[int, Workspace]]:
    """Yield each testable column with its table, which the next one overwrites."""
    for column in range(len(tables.starts) - 1):
        n_cells, n_classes = tabulate_one(column, tables, labels, workspace)
        cells, classes, values, counts = workspace
        if n_cells:
            yield (
                column,
                Workspace(
                    cells[:n_cells],
                    classes[:n_classes],
                    values[:n_cells],
                    counts[:n_cells],
                ),
            )

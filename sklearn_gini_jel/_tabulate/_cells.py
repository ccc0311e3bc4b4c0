"""A column as a levels x classes table, stored as a list of its occupied cells.

Dense columns, sparse columns and permutation draws all end up in this form. Cells
are in level order. The lowest and the highest level list every class, even with a
count of zero, because the likelihood's range depends on those cells.
"""

from typing import NamedTuple

import numpy as np

from .._runtime._compile import int64, kernel

MIN_CLASS_SIZE = 3  # A leave-one-out estimate needs a pair of rows in each class.
MIN_ROWS = 4  # For the paper's estimate, a triple must remain.
NO_MODE = -1

_CELL = np.dtype(
    [(name, np.int32) for name in ("label", "count", "rows_below", "level_size")],
    align=True,
)
_CLASS = np.dtype(
    [
        ("rows", np.int64),
        # The rest is scratch space for the kernels.
        ("in_level", np.int64),
        ("in_mode", np.int64),
        ("below", np.int64),
        ("placements", np.int64),
        ("placements_below", np.int64),
        ("wrapped_straddles", np.uint64),
        ("rough_straddles", np.float64),
        ("share", np.float64),
        ("weight", np.float64),
        ("weight_without_row", np.float64),
        ("score_sum", np.float64),
        ("distances", np.float64),
        ("gaps", np.float64),
    ],
    align=True,
)


class Workspace(NamedTuple):
    """Buffers for one table at a time, so that the kernels never allocate."""

    cells: np.ndarray
    classes: np.ndarray
    pseudo_values: np.ndarray
    counts: np.ndarray


def make_workspace(max_occupied: int, class_sizes: np.ndarray) -> Workspace:
    """Make room for `max_occupied` cells and the two full end levels."""
    capacity = max_occupied + 3 * len(class_sizes) + 1
    classes = np.zeros(len(class_sizes), _CLASS)
    classes["rows"] = class_sizes
    return Workspace(
        np.empty(capacity, _CELL), classes, np.empty(capacity), np.empty(capacity)
    )


@kernel
def _put(cell: np.record, label: int, count: int, rows_below: int, size: int) -> None:
    cell.label = label
    cell.count = count
    cell.rows_below = rows_below
    cell.level_size = size


@kernel
def cells_from_labels(
    labels: np.ndarray,
    level_sizes: np.ndarray,
    mode_level: int,
    classes: np.ndarray,
    cells: np.ndarray,
) -> int:
    """Tally labels that are in level order, and return the number of cells.

    The rows of `mode_level` are not in `labels`: they are what is left of each
    class. So the zeros of a sparse column cost nothing. O(labels + classes).
    """
    for group in classes:
        group.in_mode = group.rows

    n_cells = row = rows_below = int64(0)
    for level in range(len(level_sizes)):
        size = int64(level_sizes[level])
        is_end = level == 0 or level == len(level_sizes) - 1
        if level == mode_level:
            for label in labels[row:]:
                classes[np.uint32(label)].in_mode -= 1
            for label in range(len(classes)):
                count = classes[label].in_mode
                _put(cells[np.uint64(n_cells)], label, count, rows_below, size)
                n_cells += is_end | (count > 0)
        elif size == 1 and not is_end:
            label = int64(labels[np.uint64(row)])
            classes[np.uint64(label)].in_mode -= 1
            _put(cells[np.uint64(n_cells)], label, size, rows_below, size)
            n_cells += 1
            row += 1
        else:
            for i in range(row, row + size):
                classes[np.uint32(labels[np.uint64(i)])].in_level += 1
            by_class = is_end or size >= len(classes)
            for i in range(len(classes) if by_class else size):
                label = i if by_class else labels[np.uint64(row + i)]
                group = classes[np.uint64(label)]
                count = group.in_level
                group.in_level = 0
                group.in_mode -= count
                _put(cells[np.uint64(n_cells)], label, count, rows_below, size)
                n_cells += is_end | (count > 0)
            row += size
        rows_below += size
    return n_cells


@kernel
def cells_from_table(
    table: np.ndarray, level_sizes: np.ndarray, merges_runs: bool, cells: np.ndarray
) -> int:
    """List the cells of a flattened levels x classes table; return their number.

    If it `merges_runs`, inner levels that follow each other and hold only the last
    class become one. That changes no pseudo-value of the default weighting.
    """
    n_classes = len(table) // len(level_sizes)
    n_cells = rows_below = run = int64(0)
    for level in range(len(level_sizes)):
        size = int64(level_sizes[level])
        last = n_classes - 1
        is_end = level == 0 or level == len(level_sizes) - 1
        if table[np.uint64(level * n_classes + last)] == size and not is_end:
            n_cells -= run > 0
            _put(
                cells[np.uint64(n_cells)],
                last,
                run + size,
                rows_below - run,
                run + size,
            )
            n_cells = n_cells + 1
            run = (run + size) * merges_runs
        else:
            run = 0
            for label in range(n_classes):
                count = int64(table[np.uint64(level * n_classes + label)])
                _put(cells[np.uint64(n_cells)], label, count, rows_below, size)
                n_cells += is_end | (count > 0)
        rows_below += size
    return n_cells

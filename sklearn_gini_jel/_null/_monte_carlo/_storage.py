"""How a random table is held: as a flat *state*, in the cheapest of three forms.

- BY_LEVEL has each row's class, with the rows in the order of their levels.
- BY_CLASS has each row's level, with the rows in the order of their classes.
- COUNTS is the levels x classes table. A draw's cost does not depend on the rows.

In the first two, the largest level or class comes last. It is whatever the others
leave, so a draw costs only the rows that are *listed* before it.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime._compile import kernel
from ..._tabulate._cells import cells_from_labels, cells_from_table
from .._design import Design, staircase_table

BY_LEVEL, BY_CLASS, COUNTS = range(3)

# The cost of each form, in units of the time to shuffle one listed row.
_COPY = 1 / 12
_CELL = 1 / 3
_VARIATE = 40


class Storage(NamedTuple):
    form: int
    n_rows: int
    n_listed: int
    mode_level: int
    level_sizes: np.ndarray
    starts: np.ndarray  # Where each level or class begins among the rows.
    start: np.ndarray  # Any valid state.
    table: np.ndarray  # Scratch space for BY_CLASS.
    merges_runs: bool  # As `cells_from_table` takes it.


def cheapest_form(design: Design) -> int:
    n_levels = len(design.level_sizes)
    traits = design.traits
    n_others = traits.n_rows - traits.largest
    n_cells = n_levels + min(n_levels, n_others) * (traits.n_classes - 1)
    costs = [
        _COPY * traits.n_rows + traits.n_outside,
        _COPY * traits.n_rows + n_others + _CELL * n_cells,
        _VARIATE * (n_levels - 1) * (traits.n_classes - 1),
    ]
    return costs.index(min(costs))


def make_storage(design: Design) -> Storage:
    class_sizes = design.class_sizes
    level_sizes = design.level_sizes
    form = cheapest_form(design)
    n_rows = design.n_rows
    groups = level_sizes
    held = class_sizes
    if form == BY_CLASS:
        groups, held = held, groups
    last = len(groups) - 1 if form == BY_CLASS else int(groups.argmax())
    starts = groups.cumsum(dtype=np.int64) - groups
    n_listed = n_rows - groups[last]
    starts[last + 1 :] -= groups[last]
    starts[last] = n_listed
    if form == COUNTS:
        start = staircase_table(class_sizes, level_sizes).astype(np.int32).ravel()
    else:
        start = np.arange(len(held), dtype=np.int32).repeat(held)
    table = np.empty(len(groups) * len(held) * (form == BY_CLASS), np.int32)
    merges = design.weighting == "uniform"
    return Storage(
        form, n_rows, int(n_listed), last, level_sizes, starts, start, table, merges
    )


@kernel
def list_cells(
    storage: Storage, state: np.ndarray, classes: np.ndarray, cells: np.ndarray
) -> int:
    """Write the cells of a state, and return their number."""
    form, _, n_listed, mode_level, sizes, starts, _, table, merges = storage
    if form == BY_LEVEL:
        return cells_from_labels(state[:n_listed], sizes, mode_level, classes, cells)
    if form == BY_CLASS:
        n_classes = np.uint64(len(classes))
        last = np.uint64(len(classes) - 1)
        for cell in range(len(table)):
            table[cell] = 0
        for level in range(len(sizes)):
            table[np.uint64(level) * n_classes + last] = sizes[level]
        for label in range(last):
            for row in range(starts[label], starts[label + 1]):
                first = np.uint64(state[np.uint64(row)]) * n_classes
                table[first + np.uint64(label)] += 1
                table[first + last] -= 1
    return cells_from_table(table if form == BY_CLASS else state, sizes, merges, cells)

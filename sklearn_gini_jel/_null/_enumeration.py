"""The exact permutation tail, from every table with the design's margins."""

import numpy as np

from .._runtime._compile import compiled_per_weighting, int64, kernel
from .._runtime._interrupt import raise_if_cancelled
from .._runtime._random import log_factorial
from .._statistic._jel import estimate_and_statistic
from .._tabulate._cells import Workspace, cells_from_table, make_workspace
from ._design import Design, staircase_table
from ._tail import Segment

_CELLS_PER_CALL = 2_000_000


@kernel
def _fill_from(
    position: int, table: np.ndarray, level_left: np.ndarray, class_left: np.ndarray
) -> None:
    """Complete the table from `position` on, with the smallest counts possible."""
    n_classes = len(class_left)
    for cell in range(position, len(table)):
        level, label = divmod(cell, n_classes)
        room_in_later_classes = 0
        for later in range(label + 1, n_classes):
            room_in_later_classes += class_left[later]
        table[cell] = max(0, level_left[level] - room_in_later_classes)
        level_left[level] -= table[cell]
        class_left[label] -= table[cell]


@kernel
def _advance(table: np.ndarray, level_left: np.ndarray, class_left: np.ndarray) -> bool:
    """Step to the next table in lexicographic order, if there is one."""
    for cell in range(len(table) - 1, -1, -1):
        level, label = divmod(cell, len(class_left))
        if level_left[level] > 0 and class_left[label] > 0:
            table[cell] += 1
            level_left[level] -= 1
            class_left[label] -= 1
            _fill_from(cell + 1, table, level_left, class_left)
            return True
        level_left[level] += table[cell]
        class_left[label] += table[cell]
    return False


@compiled_per_weighting
def _score_tables(
    table: np.ndarray,
    level_sizes: np.ndarray,
    workspace: Workspace,
    level_left: np.ndarray,
    class_left: np.ndarray,
    out: np.ndarray,
    outside_share: float,
    level_scores: np.ndarray | None,
) -> tuple[int, bool]:
    """Write (W, log weight) from `table` on; return how many, and if more remain."""
    cells, classes, values, counts = workspace
    for i in range(len(out)):
        n_cells = cells_from_table(table, level_sizes, cells)
        out[i, 0] = estimate_and_statistic(
            cells[:n_cells], classes, values, counts, outside_share, level_scores
        )[1]
        out[i, 1] = 0.0
        for count in table:
            out[i, 1] -= log_factorial(int64(count))
        if not _advance(table, level_left, class_left):
            return i + 1, False
    return len(out), True


def exact_tail(design: Design) -> Segment:
    """Return P(W* >= w) at every w that the design can give."""
    class_sizes, level_sizes = design.class_sizes, design.level_sizes
    workspace = make_workspace(design.n_cells, class_sizes)
    # The first table in lexicographic order fills the last class first.
    first = staircase_table(class_sizes[::-1], level_sizes)[:, ::-1]
    table = first.astype(np.int32).ravel()

    batch = _CELLS_PER_CALL // len(table)
    parts, more = [], True
    while more:
        raise_if_cancelled()
        out = np.empty((batch + 1, 2))
        count, more = _score_tables(
            table,
            level_sizes,
            workspace,
            np.zeros(len(level_sizes), np.int64),
            np.zeros(len(class_sizes), np.int64),
            out,
            design.outside_share,
            design.level_scores,
        )
        parts.append(out[:count])
    statistics, log_weights = np.concatenate(parts).T

    statistics, atom = np.unique(statistics, return_inverse=True)
    weights = np.bincount(atom, np.exp(log_weights - log_weights.max()))
    tails = np.cumsum(weights[::-1])[::-1]
    return Segment(statistics, tails / tails[0])

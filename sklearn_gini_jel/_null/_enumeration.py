"""The permutation tail from a walk through the tables with the design's margins."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._runtime._compile import compiled, compiled_per_variant, int64, kernel
from .._runtime._interrupt import raise_if_cancelled
from .._runtime._random import log_factorial
from .._statistic._jel import estimate_and_statistic
from .._tabulate._cells import Workspace, cells_from_table, make_workspace
from ._curve import Curve
from ._design import Design, staircase_table

# Tables x cells. Past this, even listing them costs more than a simulation.
CELLS_AT_ONCE = 2_500_000
EVERY_TABLE = 1e300  # So many draws would meet any table that has a chance.


class _Walk(NamedTuple):
    """Where the walk stands. Arrays by level have one more entry, for the end."""

    table: np.ndarray
    level_left: np.ndarray  # These two are scratch space.
    class_left: np.ndarray
    unplaced: np.ndarray  # Levels x classes: the rows that earlier levels have left.
    # By level: what the earlier ones add to a log chance, and what their margins add.
    log_counts: np.ndarray
    log_margins: np.ndarray
    credit: np.ndarray  # The share of a draw that the skipped tables have earned.


def listed_curve(
    design: Design, n_draws: float = EVERY_TABLE, offset: float = 0.0
) -> Curve:
    """Score a table as often as `n_draws` would meet it, and once at most.

    An unlikely one stands for those that are skipped. `offset` is from 0 to 1.
    """
    class_sizes = design.class_sizes
    level_sizes = design.level_sizes
    # The first table in lexicographic order fills the last class first.
    first = staircase_table(class_sizes[::-1], level_sizes)[:, ::-1]
    log_margins = np.append(0.0, gammaln(level_sizes + 1.0).cumsum())
    walk = _Walk(
        table=first.astype(np.int32).ravel(),
        level_left=np.zeros(len(level_sizes), np.int64),
        class_left=np.zeros(len(class_sizes), np.int64),
        unplaced=np.tile(class_sizes, (len(level_sizes) + 1, 1)),
        log_counts=np.zeros(len(level_sizes) + 1),
        log_margins=log_margins - design.log_labellings,
        credit=np.array([offset]),
    )
    batch = int(min(CELLS_AT_ONCE / first.size, math.exp(design.log_tables))) + 1
    statistics = []
    weights = []
    has_more = True
    while has_more:
        raise_if_cancelled()
        tables = np.empty((batch, first.size), np.int32)
        chances = np.empty(batch)
        count, has_more = _list_tables(walk, n_draws, tables, chances)
        statistics.append(statistics_of(design, tables[:count]))
        weights.append(chances[:count])
    return Curve.of_sample(np.concatenate(statistics), np.concatenate(weights))


def statistics_of(design: Design, tables: np.ndarray) -> np.ndarray:
    """W of each flattened table of levels x classes."""
    statistics = np.empty(len(tables))
    _score_tables(
        tables,
        design.level_sizes,
        make_workspace(design.n_cells, design.class_sizes),
        statistics,
        design.outside_share,
        design.level_scores,
    )
    return statistics


@kernel
def _fill_from(
    position: tuple[int, int],
    table: np.ndarray,
    level_left: np.ndarray,
    class_left: np.ndarray,
) -> None:
    """Complete the table from a level and class on, with the smallest counts."""
    n_classes = len(class_left)
    level, label = position
    for cell in range(level * n_classes + label, len(table)):
        if label == n_classes:
            level = level + 1
            label = 0
        count = level_left[np.uint64(level)]
        for later in range(label + 1, n_classes):
            count -= class_left[np.uint64(later)]
        table[np.uint64(cell)] = count = max(0, count)
        level_left[np.uint64(level)] -= count
        class_left[np.uint64(label)] -= count
        label += 1


@kernel
def _advance(
    table: np.ndarray, level_left: np.ndarray, class_left: np.ndarray, end: int
) -> int:
    """Step to the next table that differs before cell `end`, in lexicographic order.

    Return the first cell changed, or -1 after the last table.
    """
    level = len(level_left) - 1
    label = 0
    last = level * len(class_left)
    for each in range(len(class_left)):  # The other levels decide the last.
        class_left[each] = table[np.uint64(last + each)]
        level_left[level] += class_left[each]
    for cell in range(last - 1, -1, -1):
        level, label = (level, label - 1) if label else (level - 1, len(class_left) - 1)
        here = np.uint64(cell)
        row = np.uint64(level)
        column = np.uint64(label)
        if level_left[row] > 0 and class_left[column] > 0 and cell < end:
            table[here] += 1
            level_left[row] -= 1
            class_left[column] -= 1
            _fill_from((level, label + 1), table, level_left, class_left)
            return cell
        level_left[row] += table[here]
        class_left[column] += table[here]
    return -1


@kernel
def _log_copies(table: np.ndarray, class_sizes: np.ndarray) -> float:
    """The log of how many first levels this one stands for; -inf if for none.

    Exchanging classes of one size keeps W, so their counts there need only rise.
    """
    log_copies = 0.0
    n_alike = 1.0
    n_tied = 1.0
    for k in range(1, len(class_sizes)):
        if class_sizes[k] != class_sizes[k - 1]:
            n_alike = n_tied = 0.0
        elif table[k] < table[k - 1]:
            return -math.inf
        n_alike = n_alike + 1
        n_tied = n_tied * (table[k] == table[k - 1]) + 1
        log_copies += math.log(n_alike / n_tied)
    return log_copies


@compiled
def _list_tables(
    walk: _Walk, n_draws: float, tables: np.ndarray, weights: np.ndarray
) -> tuple[int, bool]:
    """Write the next tables and their weights; return how many, and if more remain.

    All tables that begin alike are skipped at once, if together they earn no draw.
    """
    table = walk.table
    unplaced = walk.unplaced
    log_counts = walk.log_counts
    n_levels = len(walk.level_left)
    n_classes = len(walk.class_left)
    changed = count = 0
    while changed >= 0 and count < len(tables):
        level = changed // n_classes
        if level == 0:
            log_counts[0] = _log_copies(table, unplaced[0])
        is_skipped = False
        chance = 0.0
        while level < n_levels and not is_skipped:
            log_count = log_counts[level]
            log_endings = 0.0
            n_left = 0
            for label in range(n_classes):
                placed = int64(table[level * n_classes + label])
                left = unplaced[level + 1, label] = unplaced[level, label] - placed
                log_count -= log_factorial(placed)
                log_endings -= log_factorial(left)
                n_left += left
            level += 1
            log_counts[level] = log_count
            log_endings += log_factorial(n_left)
            chance = math.exp(log_count + walk.log_margins[level] + log_endings)
            is_skipped = walk.credit[0] + n_draws * chance < 1.0
        walk.credit[0] += min(n_draws * chance, 1.0)
        if not is_skipped:
            walk.credit[0] -= 1.0
            weights[count] = max(chance, 1.0 / n_draws)
            for cell in range(len(table)):
                tables[np.uint64(count), np.uint64(cell)] = table[np.uint64(cell)]
            count += 1
        changed = _advance(table, walk.level_left, walk.class_left, level * n_classes)
    return count, changed >= 0


@compiled_per_variant
def _score_tables(
    tables: np.ndarray,
    level_sizes: np.ndarray,
    workspace: Workspace,
    statistics: np.ndarray,
    outside_share: float,
    level_scores: np.ndarray | None,
) -> None:
    cells, classes, values, counts = workspace
    merges_runs = level_scores is None
    for index in range(len(tables)):
        n_cells = cells_from_table(tables[index], level_sizes, merges_runs, cells)
        statistics[index] = estimate_and_statistic(
            cells[:n_cells], classes, values, counts, outside_share, level_scores
        )[1]

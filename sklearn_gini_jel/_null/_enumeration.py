"""The permutation tail from a walk through every table with the design's margins."""

import math
from collections.abc import Iterator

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


class Listing:
    """Tables of one design, and their chances. Each is scored once, when needed."""

    def __init__(
        self, design: Design, tables: np.ndarray, log_chances: np.ndarray
    ) -> None:
        self.design, self.tables, self.chances = design, tables, np.exp(log_chances)
        self._statistics = np.full(len(tables), np.nan)
        self._workspace = make_workspace(design.n_cells, design.class_sizes)

    def scored(self, chosen: np.ndarray | None = None) -> np.ndarray:
        """W of the chosen tables, or of all."""
        design = self.design
        chosen = np.arange(len(self.tables)) if chosen is None else chosen
        _score_tables(
            self.tables,
            chosen[np.isnan(self._statistics[chosen])],
            design.level_sizes,
            self._workspace,
            self._statistics,
            design.outside_share,
            design.level_scores,
        )
        return self._statistics[chosen]

    def sampled(self, n_draws: float, offset: float) -> Curve:
        """Score a table as often as `n_draws` would, and once at most.

        An unlikely one stands for those that are skipped. `offset` is from 0 to 1.
        """
        rates = (n_draws * self.chances).clip(max=1)
        credits = (rates.cumsum() + offset).astype(np.int64)
        (chosen,) = np.diff(credits, prepend=0).nonzero()
        return Curve.of_sample(
            self.scored(chosen), self.chances[chosen] / rates[chosen]
        )


def listings(design: Design) -> Iterator[Listing]:
    """Every table or one that stands for it, in parts of about `CELLS_AT_ONCE`."""
    class_sizes, level_sizes = design.class_sizes, design.level_sizes
    # The first table in lexicographic order fills the last class first.
    first = staircase_table(class_sizes[::-1], level_sizes)[:, ::-1]
    table, more = first.astype(np.int32).ravel(), True
    log_constant = gammaln(level_sizes + 1).sum() - design.log_labellings
    batch = int(min(CELLS_AT_ONCE / len(table), math.exp(design.log_tables))) + 1
    while more:
        raise_if_cancelled()
        tables, log_chances = np.empty((batch, len(table)), np.int32), np.empty(batch)
        count, more = _list_tables(
            table,
            class_sizes,
            np.zeros(len(level_sizes), np.int64),
            np.zeros(len(class_sizes), np.int64),
            np.full(len(table) + 2, log_constant),
            tables,
            log_chances,
        )
        yield Listing(design, tables[:count], log_chances[:count])


def listed_curve(design: Design) -> Curve:
    parts = [(part.scored(), part.chances) for part in listings(design)]
    return Curve.of_sample(*np.hstack(parts))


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
            level, label = level + 1, 0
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
    level, label = len(level_left) - 1, 0
    last = level * len(class_left)
    for each in range(len(class_left)):  # The other levels decide the last.
        class_left[each] = table[np.uint64(last + each)]
        level_left[level] += class_left[each]
    for cell in range(last - 1, -1, -1):
        level, label = (level, label - 1) if label else (level - 1, len(class_left) - 1)
        here, row, column = np.uint64(cell), np.uint64(level), np.uint64(label)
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
    log_copies, n_alike, n_tied = 0.0, 1.0, 1.0
    for k in range(1, len(class_sizes)):
        if class_sizes[k] != class_sizes[k - 1]:
            n_alike = n_tied = 0.0
        elif table[k] < table[k - 1]:
            return -math.inf
        n_alike, n_tied = n_alike + 1, n_tied * (table[k] == table[k - 1]) + 1
        log_copies += math.log(n_alike / n_tied)
    return log_copies


@compiled
def _list_tables(
    table: np.ndarray,
    class_sizes: np.ndarray,
    level_left: np.ndarray,
    class_left: np.ndarray,
    running: np.ndarray,
    tables: np.ndarray,
    log_chances: np.ndarray,
) -> tuple[int, bool]:
    """Write the tables from `table` on; return how many, and if more remain.

    `running` has room for a sum by cell, and ends with the constant of a log chance.
    """
    changed = count = 0
    while changed >= 0 and count < len(tables):
        if changed < len(class_sizes):
            changed, running[0] = 0, running[-1] + _log_copies(table, class_sizes)
        log_chance = running[changed]
        for cell in range(changed, len(table)):
            log_chance -= log_factorial(int64(table[np.uint64(cell)]))
            running[np.uint64(cell + 1)] = log_chance
        log_chances[count] = log_chance
        for cell in range(len(table)):
            tables[np.uint64(count), np.uint64(cell)] = table[np.uint64(cell)]
        is_kept = log_chance > -math.inf
        end = len(table) if is_kept else len(class_sizes)
        count, changed = count + is_kept, _advance(table, level_left, class_left, end)
    return count, changed >= 0


@compiled_per_variant
def _score_tables(
    tables: np.ndarray,
    chosen: np.ndarray,
    level_sizes: np.ndarray,
    workspace: Workspace,
    statistics: np.ndarray,
    outside_share: float,
    level_scores: np.ndarray | None,
) -> None:
    cells, classes, values, counts = workspace
    merges_runs = level_scores is None
    for index in chosen:
        n_cells = cells_from_table(tables[index], level_sizes, merges_runs, cells)
        statistics[index] = estimate_and_statistic(
            cells[:n_cells], classes, values, counts, outside_share, level_scores
        )[1]

"""The permutation tail from a walk through every table with the design's margins."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._runtime._compile import compiled_per_variant, int64, kernel
from .._runtime._interrupt import raise_if_cancelled
from .._runtime._random import log_factorial
from .._statistic._jel import estimate_and_statistic
from .._tabulate._cells import Workspace, cells_from_table, make_workspace
from ._curve import Curve
from ._design import Design, staircase_table

_CELLS_PER_CALL = 2_000_000
_N_ORDERS = 11  # Of magnitude, of a table's chance. The last takes all the rest.
_ORDERS_PER_LOG = -1.0 / math.log(10.0)


class Sample(NamedTuple):
    """Which tables are scored. Those stand for the ones that are skipped."""

    n_draws: float  # A table is scored as often as in that many draws,
    n_first: float  # and so are the first few of each order of magnitude.


ALL_TABLES = Sample(0.0, math.inf)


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
        room_in_later_classes = 0
        for later in range(label + 1, n_classes):
            room_in_later_classes += class_left[later]
        table[cell] = max(0, level_left[level] - room_in_later_classes)
        level_left[level] -= table[cell]
        class_left[label] -= table[cell]
        label += 1


@kernel
def _advance(table: np.ndarray, level_left: np.ndarray, class_left: np.ndarray) -> int:
    """Step to the next table in lexicographic order; return the first cell changed.

    That is -1 after the last table.
    """
    level, label = len(level_left), 0
    for cell in range(len(table) - 1, -1, -1):
        level, label = (level, label - 1) if label else (level - 1, len(class_left) - 1)
        if level_left[level] > 0 and class_left[label] > 0:
            table[cell] += 1
            level_left[level] -= 1
            class_left[label] -= 1
            _fill_from((level, label + 1), table, level_left, class_left)
            return cell
        level_left[level] += table[cell]
        class_left[label] += table[cell]
    return -1


@compiled_per_variant
def _score_tables(
    table: np.ndarray,
    level_sizes: np.ndarray,
    workspace: Workspace,
    level_left: np.ndarray,
    class_left: np.ndarray,
    out: np.ndarray,
    log_chances: np.ndarray,
    sample: Sample,
    tallies: np.ndarray,
    outside_share: float,
    level_scores: np.ndarray | None,
) -> tuple[int, bool]:
    """Write (W, weight) from `table` on; return how many, and if more remain.

    `log_chances` starts with the constant, and has room for a running sum by cell.
    For each order of magnitude, `tallies` has the tables seen, and a credit.
    """
    cells, classes, values, counts = workspace
    n_scored = changed = 0
    for _ in range(len(out)):
        log_chance = log_chances[changed]
        for cell in range(changed, len(table)):
            log_chance -= log_factorial(int64(table[np.uint64(cell)]))
            log_chances[np.uint64(cell + 1)] = log_chance
        chance, order = math.exp(log_chance), int(log_chance * _ORDERS_PER_LOG)
        tally = tallies[min(order, _N_ORDERS - 1)]
        tally[0] += 1.0
        rate = min(max(sample.n_draws * chance, sample.n_first / tally[0]), 1.0)
        tally[1] += rate
        if tally[1] >= 1.0:
            n_cells = cells_from_table(table, level_sizes, level_scores is None, cells)
            out[n_scored, 0] = estimate_and_statistic(
                cells[:n_cells], classes, values, counts, outside_share, level_scores
            )[1]
            out[n_scored, 1] = chance / rate
            n_scored, tally[1] = n_scored + 1, tally[1] - 1.0
        changed = _advance(table, level_left, class_left)
        if changed < 0:
            break
    return n_scored, changed >= 0


def listed_curve(design: Design, sample: Sample = ALL_TABLES, seed: int = 0) -> Curve:
    class_sizes, level_sizes = design.class_sizes, design.level_sizes
    workspace = make_workspace(design.n_cells, class_sizes)
    # The first table in lexicographic order fills the last class first.
    first = staircase_table(class_sizes[::-1], level_sizes)[:, ::-1]
    table = first.astype(np.int32).ravel()
    log_constant = gammaln(level_sizes + 1).sum() - design.log_labellings
    n_tables = math.exp(design.log_tables)
    tallies = np.column_stack([np.zeros(_N_ORDERS), design.rng(seed).random(_N_ORDERS)])

    batch = int(min(_CELLS_PER_CALL / len(table), n_tables)) + 1
    parts, more = [], True
    while more:
        raise_if_cancelled()
        out = np.empty((batch, 2))
        count, more = _score_tables(
            table,
            level_sizes,
            workspace,
            np.zeros(len(level_sizes), np.int64),
            np.zeros(len(class_sizes), np.int64),
            out,
            np.full(len(table) + 1, log_constant),
            sample,
            tallies,
            design.outside_share,
            design.level_scores,
        )
        parts.append(out[:count])
    return Curve.of_sample(*np.concatenate(parts).T)

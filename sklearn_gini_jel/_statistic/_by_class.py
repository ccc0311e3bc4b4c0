"""How each class differs from the rest of a column, in O(cells + classes)."""

import numpy as np

from .._runtime._compile import compiled, int64, kernel
from .._tabulate import LEFT_OUT, Labels
from .._tabulate._block import Entries
from .._tabulate._cells import Workspace
from .._tabulate._margins import level_span
from .._tabulate._tables import Tables, prepare, tabulate
from ._covariance import gini_covariance

EFFECTS = ("n_samples", "auc", "spread_auc", "gini_covariance")


def block_effects(entries: Entries, labels: Labels) -> np.ndarray:
    """Return columns x classes x `EFFECTS`, but for the numbers of rows."""
    tables, workspace = prepare(entries, labels)
    out = np.zeros((*tables.margins.class_sizes.shape, len(EFFECTS)))
    out[..., 1:3] = 0.5
    totals = np.zeros(len(out))
    _write_effects(tables, labels, workspace, totals, out)
    is_used = tables.margins.class_sizes > 0
    out[~is_used | (is_used.sum(axis=1, keepdims=True) < 2), 1:3] = np.nan
    out[..., 3] = shared_out(totals, out[..., 3], is_used)
    return out


def shared_out(
    totals: np.ndarray, terms: np.ndarray, is_used: np.ndarray
) -> np.ndarray:
    """Make each column's terms sum to its total. Larger ones move further."""
    sizes = np.abs(terms) + 1e-30 * is_used
    rests = (totals - terms.sum(axis=1)) / np.maximum(sizes.sum(axis=1), 1e-30)
    return terms + sizes * rests[:, np.newaxis]


@kernel
def spread_ranks(level_sizes: np.ndarray, n_rows: int, out: np.ndarray) -> None:
    """Write each level's mid-rank by distance from the middle, outermost first."""
    low = 0
    high = len(level_sizes) - 1
    below = 0
    above = 0
    while low <= high:
        # Twice the rows from each end to the middle of its next level.
        from_low = 2 * below + level_sizes[low]
        from_high = 2 * above + level_sizes[high]
        takes_low = low == high or from_low <= from_high
        takes_high = low < high and from_high <= from_low
        low_rows = takes_low * level_sizes[low]
        high_rows = takes_high * level_sizes[high]
        rank = n_rows - below - above - 0.5 * (low_rows + high_rows)
        if takes_low:
            out[low] = rank
            low += 1
            below += low_rows
        if takes_high:
            out[high] = rank
            high -= 1
            above += high_rows


@compiled
def _write_effects(
    tables: Tables,
    labels: Labels,
    workspace: Workspace,
    totals: np.ndarray,
    out: np.ndarray,
) -> None:
    margins = tables.margins
    by_spread = workspace.pseudo_values
    for column in range(len(out)):
        n_cells, n_classes = tabulate(column, tables, labels, workspace)
        if n_cells == 0:
            continue
        cells = workspace.cells[:n_cells]
        classes = workspace.classes[:n_classes]
        n_rows = int64(cells[-1].rows_below + cells[-1].level_size)
        totals[column] = gini_covariance(cells, classes, n_rows)
        spread_ranks(
            margins.level_sizes[level_span(margins, column)], n_rows, by_spread
        )
        for group in classes:
            group.score_sum = group.gaps = group.below = 0
        level = level_start = 0
        for cell in cells:
            level += cell.rows_below != level_start
            level_start = cell.rows_below
            group = classes[cell.label]
            group.score_sum += cell.count * by_spread[level]
            # Six times the pairs of other classes' rows that straddle each of these.
            below = float(cell.rows_below - group.below)
            tied = float(cell.level_size - cell.count)
            above = n_rows - group.rows - below - tied
            straddles = 6.0 * below * above + tied * (
                3.0 * (below + above) + tied - 1.0
            )
            group.gaps += cell.count * straddles
            group.below += cell.count

        for code in range(out.shape[1]):
            if tables.new_codes[code] != LEFT_OUT:
                group = classes[tables.new_codes[code]]
                effects = out[column, code]
                n_pairs = group.rows * (n_rows - group.rows)
                effects[1] = 0.5 * group.placements / n_pairs
                effects[2] = (group.score_sum - 0.5 * group.rows**2) / n_pairs
                others = n_rows - group.rows
                both = group.share + n_pairs - group.gaps / (others - 1)
                effects[3] = others / n_rows * both / (6.0 * n_rows * (n_rows - 1))

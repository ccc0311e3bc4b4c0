"""Smooth scores that lead the splitting to tables which W alone would not find.

With a rare class, W has separate peaks. The MV index leads to those where the class
sits at one end, and the spread index to those where it is split between both ends.
"""

import numpy as np

from ..._runtime._compile import int64, kernel


def spread_contrast(level_sizes: np.ndarray) -> np.ndarray:
    """Each level's squared mid-rank, less its best linear fit over the rows."""
    shares = level_sizes / level_sizes.sum()
    ranks = shares.cumsum() - 0.5 * shares - 0.5
    squares = ranks**2 - shares @ ranks**2
    return squares - ranks * (shares @ (squares * ranks)) / (shares @ ranks**2)


@kernel
def guide_scores(
    cells: np.ndarray, classes: np.ndarray, n_rows: int, contrast: np.ndarray
) -> tuple[float, float]:
    """Return the MV index and the spread index, each up to a shift and a scale.

    For the first, a class's distribution function rises linearly across ties.
    """
    for group in classes:
        group.below = 0
        group.squared_area = group.contrast = 0.0
    level = level_start = 0
    for cell in cells:
        level += cell.rows_below != level_start
        level_start = cell.rows_below
        group = classes[np.uint32(cell.label)]
        count, below = int64(cell.count), group.below
        rows_above = n_rows - cell.rows_below - cell.level_size
        per_row = 3 * (2 * below + count) * rows_above
        per_row += cell.level_size * (3 * below + count)
        group.squared_area += float(count) * per_row
        group.contrast += count * contrast[np.uint64(level)]
        group.below = below + count
    mv_index = spread_index = 0.0
    for group in classes:
        mv_index += group.squared_area / group.rows
        spread_index += group.contrast * group.contrast / group.rows
    return mv_index, spread_index

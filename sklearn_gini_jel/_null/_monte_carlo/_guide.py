"""Scores that lead the splitting to tables which W alone would not find."""

import numpy as np

from ..._runtime._compile import kernel

NO_GUIDE, GAPS, EXCESS = range(3)


@kernel
def gap_score(cells: np.ndarray, classes: np.ndarray) -> float:
    """Sum each class's squared gaps, weighted by the share of its pairs across them.

    Beside a dominant class, W leaps when a rare class forms two clusters and leaves the
    levels between them empty. Nothing in W announces that until the last row has left.
    """
    for group in classes:
        group.below = 0
        group.last_row = group.gaps = 0.0
    for cell in cells:
        if cell.count:
            group = classes[np.uint32(cell.label)]
            # Tied rows are spread over their level, so that thinning one counts too.
            margin = cell.level_size / (cell.count + 1.0)
            gap = cell.rows_below + margin - group.last_row
            group.gaps += gap * gap * group.below * (group.rows - group.below)
            group.below += cell.count
            group.last_row = cell.rows_below + cell.level_size - margin
    score = 0.0
    for group in classes:
        score += group.gaps / group.rows**2
    return score


@kernel
def has_excess(cells: np.ndarray, classes: np.ndarray) -> bool:
    """Whether the smaller class has more than its share of the rows outside the mode.

    Tables in which it has too few lead on W at first, but their W is bounded. They
    would crowd out these, which make the far tail.
    """
    mode = in_mode = 0
    for cell in cells:
        if cell.level_size > mode:
            mode, in_mode = cell.level_size, 0
        if cell.level_size == mode and cell.label == 0:
            in_mode += cell.count
    return in_mode * (classes[0].rows + classes[1].rows) < mode * classes[0].rows

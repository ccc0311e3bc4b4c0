"""A score that leads the splitting to tables which W alone would not find.

Beside a dominant class, W leaps when a rare class forms two clusters and leaves the
levels between them empty. Nothing in W announces that until the last row has left.
"""

import numpy as np

from ..._runtime._compile import kernel


@kernel
def gap_score(cells: np.ndarray, classes: np.ndarray) -> float:
    """Sum each class's squared gaps, weighted by the share of its pairs across them."""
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

"""The one table in which the smaller of two classes lies wholly in the bulk.

Beside a sparse column, that table can outweigh all the rest of the tail. A grid design
gives it a slightly different W, so the atlas may put the column past its whole chance.
"""

import numpy as np

from .._statistic._log_choose import log_choose
from ._curve import lowest_tie
from ._design import Design
from ._enumeration import Listing
from ._traits import Traits


def bulk_table_chance(traits: Traits) -> np.ndarray:
    """Zero where there is no such table."""
    n_rows, n_classes, smallest, _, bulk, _ = traits
    log_ways = log_choose(np.maximum(bulk, smallest), smallest)
    chances = np.exp(log_ways - log_choose(n_rows, smallest))
    return chances * (n_classes == 2) * (bulk >= smallest)


def bulk_table_reaches(design: Design, statistics: np.ndarray) -> np.ndarray:
    """Whether that table's W is at least each of these."""
    smaller = np.zeros_like(design.level_sizes)
    smaller[design.level_sizes.argmax()] = design.class_sizes[0]
    table = np.column_stack([smaller, design.level_sizes - smaller]).reshape(1, -1)
    return Listing(design, table, np.zeros(1)).scored() >= lowest_tie(statistics)

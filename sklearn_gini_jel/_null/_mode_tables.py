"""The tables in which the smaller of two classes has at most one row outside the mode.

Beside a sparse column, they can outweigh all the rest of the tail. A grid design gives
them a slightly different W, so the atlas may put the column past their whole chance.
"""

import numpy as np

from .._statistic._log_choose import log_choose
from ._curve import lowest_tie
from ._design import Design
from ._enumeration import statistics_of
from ._traits import Traits

_PLACES = (np.arange(16) + 0.5) / 16  # These stand for all rows outside the mode.


def mode_chances(traits: Traits) -> np.ndarray:
    """Of no row outside the mode, and of one. Zero where there is no such table."""
    n_rows = traits.n_rows
    smallest = traits.smallest
    mode = traits.mode
    spare = np.maximum(mode - smallest, 0)
    none = np.exp(log_choose(smallest + spare, smallest) - log_choose(n_rows, smallest))
    none = none * (traits.n_classes == 2) * (mode >= smallest)
    return np.array([none, none * smallest * traits.n_outside / (spare + 1)])


def mode_tail(design: Design, statistics: np.ndarray) -> np.ndarray:
    """The chance of those tables whose W is at least each of these."""
    sizes = design.level_sizes
    mode = design.level_sizes.argmax()
    ends = np.where(np.arange(len(sizes)) == mode, 0, sizes).cumsum()
    levels = np.append(mode, ends.searchsorted(_PLACES * ends[-1]))
    tables = np.zeros((len(levels), len(sizes), 2), np.int32)
    tables[:, mode, 0] = design.class_sizes[0] - 1
    tables[np.arange(len(levels)), levels, 0] += 1
    np.subtract(sizes, tables[..., 0], out=tables[..., 1])
    found = statistics_of(design, tables.reshape(len(levels), -1))
    reaches = found >= lowest_tie(statistics)[:, np.newaxis]
    none, one = mode_chances(design.traits)
    return none * reaches[:, 0] + one * reaches[:, 1:].mean(axis=1)

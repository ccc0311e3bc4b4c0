"""How a column gets its null law. Every threshold for that choice is here.

A positive W goes down this list, and stops at the first law that serves it:

1. The chi-square bound, if W is huge.
2. The limit law, if the classes are large enough for the p-value that it gives.
3. The atlas, unless the column's law is too jagged for a stand-in.
4. The column's own permutation law, enumerated or simulated.

`"auto"` uses all four, `"asymptotic"` 1 and 2, and `"permutation"` 1 and 4. A law
that serves only down to a floor caps the next one there, so that the p-value never
rises with W. docs/null.md gives the measurements behind the numbers.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from .._statistic._jel import is_lopsided
from .._tabulate._margins import Margins, level_span
from ._atlas._blending import atlas_pvalues
from ._design import (
    FEW_CLASSES,
    RARE_CLASS,
    Design,
    has_bulk,
    has_dominant_class,
    log_table_cells,
    smallest_class,
)
from ._limit import limit_pvalues
from ._permutation import permutation_pvalues, resampled_pvalues
from ._tail import RESOLUTION

_BEYOND_RESOLUTION = float(chdtri(1, RESOLUTION))

# The limit law serves p-values above _LIMIT_FLOORS[i + 1] from _SUPPORTS[i] on. No
# floor is a usual alpha, because p-values just past it are capped to it.
_SUPPORTS = np.array([45, 100, 200])
_LIMIT_FLOORS = np.array([1.0, 0.02, 0.002, 0.0])

# Tables x cells to list for one column: about 1 ms, or 5 ms for a tiny p-value.
_CELLS_TO_LIST, _CELLS_TO_LIST_FAR_OUT = 20_000, 120_000
_FAR_OUT = 3e-5
_LEVELS_TO_LIST = 16
_HANDFUL = 6  # So few rows outside the commonest value can form only a few designs.
_ABOVE_CLIFFS = 0.15  # A p-value over this needs no precision.


class Method(NamedTuple):
    """How p-values are found."""

    name: str  # "auto", "asymptotic", "permutation", "saddlepoint" or "paper".
    weighting: str
    seed: int
    n_resamples: float | None = None  # Set for a plain permutation test.


def find_pvalues(
    statistics: np.ndarray, margins: Margins, method: Method
) -> tuple[np.ndarray, np.ndarray]:
    """Return the p-values, and whether the limit law gave each."""
    name, weighting, seed, n_resamples = method
    pvalues, pending = np.ones(len(statistics)), statistics > 0.0
    if n_resamples is not None:
        for design, columns in _own_designs(pending, margins, weighting):
            found = resampled_pvalues(design, seed, statistics[columns], n_resamples)
            pvalues[columns] = found
        return pvalues, np.zeros(len(statistics), dtype=bool)

    # Beside a dominant class, a rare one can give a huge W by chance.
    has_bound = ~has_dominant_class(margins.class_sizes)
    bounded = has_bound & (statistics > _BEYOND_RESOLUTION)
    pending &= ~bounded

    floors = _limit_floors(margins, method)
    large = np.flatnonzero(pending & (floors < 1.0))
    pvalues[large] = limit_pvalues(statistics, margins, large, weighting)
    by_limit = np.where(bounded, floors == 0.0, pvalues > floors)
    pending &= ~by_limit

    if name == "auto" and pending.any():
        atlas_floors = _atlas_floors(pending, margins)
        shared = np.flatnonzero(pending & (atlas_floors < 1.0))
        found = atlas_pvalues(statistics, margins, shared, weighting, seed)
        pvalues[shared] = np.minimum(found, floors[shared])
        pending[shared] = found < atlas_floors[shared]
        floors[shared] = atlas_floors[shared]

    for design, members in _own_designs(pending, margins, weighting):
        found = permutation_pvalues(design, seed, statistics[members])
        pvalues[members] = np.minimum(found, floors[members])

    pvalues = np.maximum(pvalues, RESOLUTION)
    pvalues[bounded] = np.maximum(chdtrc(1, statistics[bounded]), np.finfo(float).tiny)
    return pvalues, by_limit


def limit_law_support(
    class_sizes: np.ndarray, bulk: np.ndarray, second: np.ndarray, weighting: str
) -> np.ndarray:
    """Roughly, the rows that the smallest class has outside the commonest value."""
    n_rows = np.maximum(class_sizes.sum(axis=1), 1)
    n_classes = np.count_nonzero(class_sizes, axis=1)
    smallest = smallest_class(class_sizes)
    # A class's pseudo-values have size - 2 as their divisor, and more classes dilute
    # the smallest one. Nearly binary columns have coarse atoms.
    fill = (smallest - 2) * (1.0 - bulk / n_rows)
    support = fill * np.sqrt(np.maximum(n_classes - 1, 1))
    support[2 * second > n_rows - bulk] /= 3.0
    nears_limit_slowly = is_lopsided(bulk, smallest, n_rows)
    if weighting == "tails":
        nears_limit_slowly = has_bulk(bulk, n_rows)
    support[nears_limit_slowly] /= 5.0
    return support


def _limit_floors(margins: Margins, method: Method) -> np.ndarray:
    """The p-value down to which each column may use the limit law."""
    if method.name != "auto":
        return np.full(len(margins.ties), float(method.name == "permutation"))
    bulk, second = margins.ties.T[:2]
    support = limit_law_support(margins.class_sizes, bulk, second, method.weighting)
    return _LIMIT_FLOORS[np.searchsorted(_SUPPORTS, support, side="right")]


def _atlas_floors(wanted: np.ndarray, margins: Margins) -> np.ndarray:
    """The p-value down to which each wanted column may use the atlas."""
    sizes, n_levels = margins.class_sizes, margins.n_levels
    n_rows, floors = sizes.sum(axis=1), _cliff_floors(margins)

    # Few tables mean coarse atoms, which no stand-in shares.
    few = np.flatnonzero(wanted & (n_levels <= _LEVELS_TO_LIST))
    work = log_table_cells(sizes[few], margins.padded_levels(few, _LEVELS_TO_LIST))
    far_out = np.where(work <= np.log(_CELLS_TO_LIST_FAR_OUT), _FAR_OUT, 0.0)
    floors[few] = np.maximum(floors[few], far_out)
    floors[few[work <= np.log(_CELLS_TO_LIST)]] = 1.0
    floors[n_rows - margins.ties[:, 0] <= _HANDFUL] = 1.0
    return floors


def _cliff_floors(margins: Margins) -> np.ndarray:
    """A lone rare class gives the law cliffs, which move with each large level."""
    sizes, (bulk, second) = margins.class_sizes, margins.ties.T[:2]
    n_rows, smallest = sizes.sum(axis=1), smallest_class(sizes)
    is_lone = np.count_nonzero(sizes, axis=1) <= FEW_CLASSES
    is_lone &= (sizes.max(axis=1) >= 0.8 * n_rows) & (smallest < RARE_CLASS)
    is_coarse = (margins.n_levels <= 48) & (16 * second >= n_rows)
    # The more rows it has outside the bulk, the further out the cliffs lie.
    are_near = smallest < np.where(bulk >= 0.4 * n_rows, 40, 20)
    return (is_lone & is_coarse) * np.where(are_near, _ABOVE_CLIFFS, _FAR_OUT)


def _own_designs(
    wanted: np.ndarray, margins: Margins, weighting: str
) -> Iterator[tuple[Design, list[int]]]:
    """Yield each design among the wanted columns, with the columns that have it."""
    sizes, groups = margins.class_sizes, defaultdict(list)
    for column in np.flatnonzero(wanted).tolist():
        levels = margins.level_sizes[level_span(margins, column)]
        groups[sizes[column].tobytes(), levels.tobytes()].append(column)
    for columns in groups.values():
        levels = margins.level_sizes[level_span(margins, columns[0])]
        yield Design.canonical(sizes[columns[0]], levels, weighting), columns

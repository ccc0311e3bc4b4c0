"""P-values from a blend of grid designs' laws."""

from collections import defaultdict

import numpy as np

from ..._statistic._jel import is_lopsided
from ..._tabulate._margins import Margins, Ties
from .._design import Design, smallest_class
from .._permutation import quantiles_of
from .._tail import LOG_LEVELS, RESOLUTION, lowest_tie
from ._classes import fewer_classes
from ._grid import Blend, blend_for
from ._shape import felt_ties

_END_OF_SPLITTING = 5 * RESOLUTION  # Its last W can be an atom of repeated tables.


def atlas_pvalues(
    statistics: np.ndarray,
    margins: Margins,
    columns: np.ndarray,
    weighting: str,
    seed: int,
) -> np.ndarray:
    """Return the p-values of these columns. Each depends on its own column alone."""
    class_sizes = np.sort(margins.class_sizes[columns])
    n_rows = class_sizes.sum(axis=1)
    smallest = smallest_class(class_sizes)
    lopsided = is_lopsided(margins.ties[columns, 0], smallest, n_rows)
    ties = felt_ties(margins.ties[columns], n_rows, weighting)

    alike = defaultdict(list)
    blends: dict[Blend, list[int]] = defaultdict(list)
    for index, key in enumerate(np.column_stack([class_sizes, lopsided, ties])):
        alike[key.tobytes()].append(index)
    for members in alike.values():
        first = members[0]
        sizes, outline = class_sizes[first], Ties(*ties[first].tolist())
        classes = fewer_classes(sizes[sizes > 0], outline.bulk)
        rows, is_adjusted = int(n_rows[first]), bool(lopsided[first])
        blends[blend_for(classes, rows, is_adjusted, outline, weighting)] += members

    pvalues, lowered = np.empty(len(columns)), lowest_tie(statistics[columns])
    known: dict[Design, np.ndarray] = {}
    for blend, members in blends.items():
        pvalues[members] = _blended_tail(lowered[members], blend, seed, known)
    return pvalues


def _blended_tail(
    statistics: np.ndarray, blend: Blend, seed: int, known: dict[Design, np.ndarray]
) -> np.ndarray:
    """Average the laws' quantiles. Averaged tails would fail where one law ends."""
    largest = statistics.max()
    for design, _ in blend:
        found = known.get(design)
        if found is None or (found[-1] < largest and len(found) < len(LOG_LEVELS)):
            known[design] = quantiles_of(design, seed, largest, 1)
    # Where every law has passed that W, so has their mean.
    depth = min(
        max(known[design].searchsorted(largest) for design, _ in blend) + 1,
        len(LOG_LEVELS),
    )
    curve = np.zeros(depth)
    for design, weight in blend:
        if len(known[design]) < depth:
            known[design] = quantiles_of(design, seed, 0.0, depth)
        curve += weight * known[design][:depth]

    # A column can exceed its stand-ins' largest W, but it is no rarer than that.
    levels = curve.searchsorted(np.minimum(statistics, curve[-1]))
    pvalues = np.exp((levels - 0.5) * LOG_LEVELS[1])
    # Far past it, their simulations must have stalled on a lesser peak.
    is_past = (statistics > curve[-1]) & (pvalues < _END_OF_SPLITTING)
    pvalues[is_past | (statistics > 1.5 * curve[-1] + 3.0)] = RESOLUTION
    return pvalues

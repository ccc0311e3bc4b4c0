"""P-values from a blend of grid designs' laws."""

from collections import defaultdict

import numpy as np

from ..._statistic._jel import is_lopsided
from ..._tabulate._margins import Margins, Ties
from .._design import Design, smallest_class
from .._permutation import quantiles_of
from .._tail import LOG_LEVELS, Quantiles, lowest_tie
from ._classes import fewer_classes
from ._grid import Blend, blend_for, felt_ties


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
    lopsided = is_lopsided(margins.ties[columns, 0], smallest, n_rows).tolist()
    ties = felt_ties(margins.ties[columns], n_rows, weighting).tolist()

    alike = defaultdict(list)
    blends: dict[Blend, list[int]] = defaultdict(list)
    for index, sizes in enumerate(class_sizes):
        alike[sizes.tobytes(), lopsided[index], *ties[index]].append(index)
    for members in alike.values():
        first = members[0]
        classes = fewer_classes(class_sizes[first][class_sizes[first] > 0])
        outline = Ties(*ties[first])
        blend = blend_for(
            classes, int(n_rows[first]), lopsided[first], outline, weighting
        )
        blends[blend] += members

    pvalues, lowered = np.empty(len(columns)), lowest_tie(statistics[columns])
    known: dict[Design, Quantiles] = {}
    for blend, members in blends.items():
        pvalues[members] = _blended_tail(lowered[members], blend, seed, known)
    return pvalues


def _blended_tail(
    statistics: np.ndarray, blend: Blend, seed: int, known: dict[Design, Quantiles]
) -> np.ndarray:
    """Average the laws' quantiles. Averaged tails would fail where one law ends."""
    depth, largest = 1, statistics.max()
    while True:
        for design, _ in blend:
            if design not in known or len(known[design].values) < depth:
                known[design] = quantiles_of(design, seed, depth)
        depth = min(len(known[design].values) for design, _ in blend)
        curve = np.zeros(depth)
        for design, weight in blend:
            curve += weight * known[design].values[:depth]
        if curve[-1] >= largest or depth == len(LOG_LEVELS):
            break
        depth += 1

    log_pvalues = (curve.searchsorted(statistics) - 0.5) * LOG_LEVELS[1]
    if depth == len(LOG_LEVELS):
        # A column can exceed its stand-ins' largest W, but it is no rarer than that.
        least = sum(weight * known[design].log_last_tail for design, weight in blend)
        log_pvalues[statistics > curve[-1]] = least
    return np.exp(log_pvalues)

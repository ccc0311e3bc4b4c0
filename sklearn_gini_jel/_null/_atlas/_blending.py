"""P-values from a blend of grid designs' laws."""

from collections import defaultdict

import numpy as np

from ..._tabulate._margins import Ties
from .._curve import LOG_LEVELS, RESOLUTION, lowest_tie
from .._permutation import N_RUNS, curve_of
from .._traits import Traits
from ._grid import Blend, Corner, blend_at, felt_ties, place_of

# Each grid law is simulated up to this multiple of W. At the column's p-value, its
# quantile is seldom larger.
_MARGIN = 1.2
# A simulation may end a little early, on a W that many of its cloned tables share.
_END_OF_SPLITTING = 5 * RESOLUTION


def atlas_pvalues(
    statistics: np.ndarray,
    class_sizes: np.ndarray,
    traits: Traits,
    ties: np.ndarray,
    weighting: str,
    seed: int,
) -> np.ndarray:
    """Each p-value depends on its own column alone."""
    class_sizes, ties = np.sort(class_sizes), felt_ties(ties, traits, weighting)
    lopsided, alike = traits.is_lopsided, defaultdict(list)
    for index, key in enumerate(np.column_stack([class_sizes, lopsided, ties])):
        alike[key.tobytes()].append(index)
    blends: dict[Blend, list[int]] = defaultdict(list)
    for members in alike.values():
        sizes, outline = class_sizes[members[0]], Ties(*ties[members[0]].tolist())
        place = place_of(
            sizes[sizes > 0], outline, bool(lopsided[members[0]]), weighting
        )
        blends[blend_at(place)] += members

    lowered = lowest_tie(statistics)
    pvalues, known = np.empty(len(statistics)), dict[Corner, np.ndarray]()
    for blend, members in sorted(
        blends.items(), key=lambda each: -lowered[each[1]].max()
    ):
        reach = largest = lowered[members].max()
        while True:
            reach *= _MARGIN
            quantiles = _blended_quantiles(blend, seed, reach, known)
            if len(quantiles) == len(LOG_LEVELS) or quantiles[-1] >= largest:
                break
        pvalues[members] = _pvalues(lowered[members], quantiles)
    return pvalues


def _blended_quantiles(
    blend: Blend, seed: int, reach: float, known: dict[Corner, np.ndarray]
) -> np.ndarray:
    """Average the laws' quantiles. Averaged tails would fail where one law ends."""
    for corner in blend:
        found = known.get(corner)
        if found is None or (len(found) < len(LOG_LEVELS) and found[-1] < reach):
            curve = curve_of(corner.design, seed, reach, True, corner.n_runs)
            known[corner] = curve.quantiles()
    depth = min(len(known[corner]) for corner in blend)
    quantiles = np.array([known[corner][:depth] for corner in blend])
    shares = np.array([[corner.n_runs / N_RUNS] for corner in blend])
    return (shares * quantiles).sum(axis=0)


def _pvalues(statistics: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    if len(quantiles) < len(LOG_LEVELS):
        return np.exp((quantiles.searchsorted(statistics) - 0.5) * LOG_LEVELS[1])
    # A W above the grid designs' largest gets the p-value of that largest one.
    levels = quantiles.searchsorted(np.minimum(statistics, quantiles[-1]))
    pvalues = np.exp((levels - 0.5) * LOG_LEVELS[1])
    # If W is far above, their simulations must have missed the highest peak.
    is_past = (statistics > quantiles[-1]) & (pvalues < _END_OF_SPLITTING)
    pvalues[is_past | (statistics > 1.5 * quantiles[-1] + 3.0)] = RESOLUTION
    return pvalues

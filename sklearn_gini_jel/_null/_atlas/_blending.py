"""P-values from a blend of grid designs' laws."""

from collections import defaultdict

import numpy as np

from ..._tabulate._margins import Ties
from .._curve import LOG_LEVELS, lowest_tie
from .._permutation import N_RUNS, curve_of
from .._traits import Traits
from ._grid import Blend, Corner, blend_at, felt_ties, place_of

# Each grid law is simulated up to this multiple of W. At the column's p-value, its
# quantile is seldom larger.
_MARGIN = 1.2


def atlas_pvalues(
    statistics: np.ndarray,
    class_sizes: np.ndarray,
    traits: Traits,
    ties: np.ndarray,
    weighting: str,
    seed: int,
) -> np.ndarray:
    """Each p-value depends on its own column alone."""
    class_sizes = np.sort(class_sizes)
    ties = felt_ties(ties, traits, weighting)
    lopsided = traits.is_lopsided
    alike = defaultdict(list)
    for index, key in enumerate(np.column_stack([class_sizes, lopsided, ties])):
        alike[key.tobytes()].append(index)
    blends: dict[Blend, list[int]] = defaultdict(list)
    for members in alike.values():
        sizes = class_sizes[members[0]]
        outline = Ties(*ties[members[0]].tolist())
        place = place_of(
            sizes[sizes > 0], outline, bool(lopsided[members[0]]), weighting
        )
        blends[blend_at(place)] += members

    lowered = lowest_tie(statistics)
    pvalues = np.empty(len(statistics))
    known = dict[Corner, np.ndarray]()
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
            curve = curve_of(
                corner.design, seed, reach, is_quick=True, n_runs=corner.n_runs
            )
            known[corner] = curve.quantiles()
    depth = min(len(known[corner]) for corner in blend)
    quantiles = np.array([known[corner][:depth] for corner in blend])
    shares = np.array([[corner.n_runs / N_RUNS] for corner in blend])
    return (shares * quantiles).sum(axis=0)


def _pvalues(statistics: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """A W above the grid designs' largest gets the p-value of that largest one."""
    levels = quantiles.searchsorted(np.minimum(statistics, quantiles[-1]))
    return np.exp((levels - 0.5) * LOG_LEVELS[1])

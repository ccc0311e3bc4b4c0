"""How a column gets its null law. The study `routing` measures each threshold.

A positive W goes down its method's list of laws. Each law says how small a p-value it
serves for each column: its *floor*. A column below that floor goes on to the next
law, whose p-value is capped there, so that a p-value never rises with W.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from .._statistic._limit_law import TINY
from .._statistic._method import Method
from .._tabulate._margins import Margins, Ties, level_span
from ._atlas._blending import atlas_pvalues
from ._curve import RESOLUTION
from ._design import Design
from ._limit import limit_pvalues
from ._mode_tables import mode_chances, mode_tail
from ._permutation import permutation_pvalues, resampled_pvalues
from ._traits import Traits, extreme_share, log_tables

# Past this W, the chi-square tail was found to bound the exact one, unless one class
# has nine tenths of the rows. That is measured by enumeration, and not proven.
_BEYOND_RESOLUTION = float(chdtri(1, RESOLUTION))

# The limit law serves p-values above _LIMIT_FLOORS[i + 1] from _SUPPORTS[i] on. No
# floor is a usual alpha, because p-values just past it are capped to it.
_SUPPORTS = np.array([45, 100, 200])
_LIMIT_FLOORS = np.array([1.0, 0.02, 0.002, 0.0])

_CELLS_TO_LIST = 20_000  # Tables x cells: about a millisecond for one column.
_COARSE = 16  # A column with at most this many levels may have few enough tables.
# A rare class beside large ties makes the tail drop in steps, or cliffs, whose places
# depend on every tie's size. The atlas serves only p-values above the first of them.
_NEAR_CLIFFS, _FAR_CLIFFS = 0.12, 3e-5


class Query(NamedTuple):
    """The columns of a block."""

    statistics: np.ndarray
    margins: Margins
    traits: Traits
    method: Method


class Law(NamedTuple):
    floors: Callable[[Query, np.ndarray], np.ndarray]  # 1 where it does not serve.
    pvalues: Callable[[Query, np.ndarray, np.ndarray], np.ndarray]  # Given the floors.


def find_pvalues(
    statistics: np.ndarray, margins: Margins, method: Method
) -> tuple[np.ndarray, np.ndarray]:
    """Return the p-values, and whether the limit law serves each."""
    query = Query(statistics, margins, Traits.of(margins), method)
    pvalues, caps = np.ones((2, len(statistics)))
    pending, bounded = statistics > 0.0, statistics > _BEYOND_RESOLUTION
    bounded &= ~query.traits.has_dominant_class & (method.n_resamples is None)
    pending &= ~bounded

    for law in _LAWS[method.name]:
        columns = np.flatnonzero(pending)
        floors = law.floors(query, columns)
        columns, floors = (
            columns[floors < caps[columns]],
            floors[floors < caps[columns]],
        )
        if len(columns):
            found = law.pvalues(query, columns, floors)
            pvalues[columns] = np.clip(found, RESOLUTION, caps[columns])
            pending[columns], caps[columns] = found < floors, floors

    limit_floors = _limit_floors(query, np.arange(len(statistics)))
    pvalues[bounded] = np.maximum(chdtrc(1, statistics[bounded]), TINY)
    return pvalues, pvalues > limit_floors


def limit_law_support(traits: Traits, weighting: str) -> np.ndarray:
    """The support, lowered where W has few values or nears its limit law slowly."""
    is_slow = traits.has_mode if weighting == "tails" else traits.is_lopsided
    # Each tiny class biases the law, and having more classes does not reduce that.
    support = np.minimum(traits.support, (traits.smallest - 2.0) ** 3)
    return support / 3.0**traits.is_nearly_binary / 5.0**is_slow


def _limit_floors(query: Query, columns: np.ndarray) -> np.ndarray:
    if query.method.name != "auto":
        return np.full(len(columns), float(query.method.name != "asymptotic"))
    support = limit_law_support(query.traits.take(columns), query.method.weighting)
    return _LIMIT_FLOORS[np.searchsorted(_SUPPORTS, support, side="right")]


def _by_limit_law(query: Query, columns: np.ndarray, floors: np.ndarray) -> np.ndarray:
    statistics, margins, traits, method = query
    return limit_pvalues(
        statistics[columns],
        traits.take(columns),
        margins.ties[columns],
        method.weighting,
    )


def _atlas_floors(query: Query, columns: np.ndarray) -> np.ndarray:
    """A grid design cannot mimic the steps that a rare class or few tables give."""
    margins, traits = query.margins, query.traits.take(columns)
    n_levels = margins.n_levels[columns]
    is_rare = traits.has_rare_class & (traits.largest >= 0.8 * traits.n_rows)
    has_cliffs = is_rare & (8 * traits.second >= traits.n_rows / 2**traits.is_lopsided)
    has_cliffs &= n_levels <= 3 * _COARSE
    # The tail weighting stretches the end levels, so its steps always start early.
    starts_early = (traits.expected_outside < 16) | (query.method.weighting == "tails")
    # A tied end holds one of a peak's two clusters, so its exact size sets the peak.
    has_tied_peak = is_rare & traits.has_peaks & ~traits.is_lopsided
    has_tied_peak &= 16 * Ties(*margins.ties[columns].T).outermost[1] >= traits.n_rows
    floors = np.maximum(
        np.where(has_cliffs & starts_early, _NEAR_CLIFFS, 0.0),
        np.where(has_cliffs | has_tied_peak, _FAR_CLIFFS, 0.0),
    )
    floors = np.maximum(floors, extreme_share(margins.class_sizes[columns]))

    few = np.flatnonzero(n_levels <= _COARSE)
    levels = margins.padded_levels(columns[few], _COARSE)
    log_cells = log_tables(margins.class_sizes[columns[few]], levels)
    log_cells += np.log(n_levels[few] * traits.n_classes[few])
    floors[few[log_cells <= np.log(_CELLS_TO_LIST)]] = 1.0
    return floors


def _by_atlas(query: Query, columns: np.ndarray, floors: np.ndarray) -> np.ndarray:
    statistics, margins, traits, method = query
    # A p-value is seldom over exp(-2W). Where even that is under the atlas's floor, the
    # column's own law will be needed anyway, so it is asked first.
    pvalues, is_far = np.ones(len(columns)), np.exp(-2 * statistics[columns]) < floors
    pvalues[is_far] = _by_own_law(query, columns[is_far], floors[is_far])
    near = columns[pvalues >= floors]
    blended = atlas_pvalues(
        statistics[near],
        margins.class_sizes[near],
        traits.take(near),
        margins.ties[near],
        method.weighting,
        method.seed,
    )
    pvalues[pvalues >= floors] = _raised_to_mode_tail(query, near, blended)
    return pvalues


def _raised_to_mode_tail(
    query: Query, columns: np.ndarray, pvalues: np.ndarray
) -> np.ndarray:
    """A p-value is at least the part of the tail that those tables hold."""
    # The cap spares most noise columns the work.
    most = mode_chances(query.traits.take(columns)).sum(axis=0).clip(max=_NEAR_CLIFFS)
    (under,) = np.nonzero(pvalues < most)
    least = np.zeros(len(columns))
    for design, members in _own_designs(query, columns[under]):
        statistics = query.statistics[columns[under[members]]]
        least[under[members]] = mode_tail(design, statistics)
    return np.maximum(pvalues, np.minimum(least, most))


def _no_floors(query: Query, columns: np.ndarray) -> np.ndarray:
    return np.zeros(len(columns))


def _by_own_law(query: Query, columns: np.ndarray, floors: np.ndarray) -> np.ndarray:
    name, _, seed, n_resamples, *_ = query.method
    pvalues, statistics = np.empty(len(columns)), query.statistics[columns]
    for design, members in _own_designs(query, columns):
        if n_resamples is None:
            found = permutation_pvalues(
                design, seed, statistics[members], name == "auto"
            )
        else:
            found = resampled_pvalues(design, seed, statistics[members], n_resamples)
        pvalues[members] = found
    return pvalues


def _own_designs(
    query: Query, columns: np.ndarray
) -> Iterator[tuple[Design, list[int]]]:
    """Yield each design among the columns, and the places of those that have it."""
    margins, alike = query.margins, defaultdict(list)
    for place, column in enumerate(columns.tolist()):
        levels = margins.level_sizes[level_span(margins, column)]
        alike[margins.class_sizes[column].tobytes(), levels.tobytes()].append(place)
    for places in alike.values():
        column, weighting = columns[places[0]], query.method.weighting
        levels = margins.level_sizes[level_span(margins, column)]
        yield Design.canonical(margins.class_sizes[column], levels, weighting), places


_LIMIT_LAW = Law(_limit_floors, _by_limit_law)
_ATLAS = Law(_atlas_floors, _by_atlas)
_OWN_LAW = Law(_no_floors, _by_own_law)
_LAWS = {
    "auto": [_LIMIT_LAW, _ATLAS, _OWN_LAW],
    "asymptotic": [_LIMIT_LAW],
    "permutation": [_OWN_LAW],
}

"""How a column gets its null law. The study `routing` measures each threshold.

A positive W goes down its method's list of laws. Each law says how small a p-value it
serves for each column: its *floor*. A column below that floor goes on to the next
law, whose p-value is capped there, so that a p-value never rises with W.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .._tabulate._margins import Margins, level_span
from ._atlas._blending import atlas_pvalues
from ._curve import RESOLUTION
from ._design import Design
from ._limit import limit_pvalues
from ._mode_tables import mode_chances, mode_tail
from ._permutation import permutation_pvalues, resampled_pvalues
from ._traits import Traits, extreme_share, log_tables

# The limit law serves p-values above _LIMIT_FLOORS[i + 1] from _SUPPORTS[i] on. No
# floor is a usual alpha, because p-values just past it are capped to it.
_SUPPORTS = np.array([45, 100, 200])
_LIMIT_FLOORS = np.array([1.0, 0.02, 0.002, 0.0])

_CELLS_TO_LIST = 20_000  # Tables x cells: about a millisecond for one column.
_COARSE = 16  # A column with at most this many levels may have few enough tables.
# A rare class beside large ties makes the tail drop in steps, or cliffs, whose places
# depend on every tie's size. The atlas serves only p-values above the first of them.
_FIRST_CLIFF = 0.12


class Laws(Enum):
    """Which laws of W may serve a column."""

    CHEAPEST = auto()  # The first that is accurate: the limit, the atlas or its own.
    OWN = auto()
    LIMIT = auto()
    RESAMPLED = auto()  # A plain permutation test.


class JelNull(NamedTuple):
    laws: Laws
    weighting: str
    seed: int = 0
    n_resamples: float = 0  # For `Laws.RESAMPLED`.


class Query(NamedTuple):
    """The columns of a block."""

    statistics: np.ndarray
    margins: Margins
    traits: Traits
    null: JelNull


class Law(NamedTuple):
    floors: Callable[[Query, np.ndarray], np.ndarray]  # 1 where it does not serve.
    pvalues: Callable[[Query, np.ndarray], np.ndarray]


def find_pvalues(
    statistics: np.ndarray, margins: Margins, null: JelNull
) -> tuple[np.ndarray, np.ndarray]:
    """Return the p-values, and whether the limit law serves each.

    Only the limit law and a plain permutation test give any under `RESOLUTION`.
    """
    query = Query(statistics, margins, Traits.of(margins), null)
    pvalues = np.ones(len(statistics))
    caps = np.ones(len(statistics))
    is_pending = statistics > 0.0
    for law in _LAWS[null.laws]:
        columns = np.flatnonzero(is_pending)
        floors = law.floors(query, columns)
        is_served = floors < caps[columns]
        columns = columns[is_served]
        floors = floors[is_served]
        if len(columns):
            found = law.pvalues(query, columns)
            pvalues[columns] = np.minimum(found, caps[columns])
            is_pending[columns] = found < floors
            caps[columns] = floors
    return pvalues, pvalues > _limit_floors(query, np.arange(len(statistics)))


def limit_law_support(traits: Traits, weighting: str) -> np.ndarray:
    """The support, lowered where W has few values or nears its limit law slowly."""
    is_slow = traits.has_mode if weighting == "tails" else traits.is_lopsided
    # Each tiny class biases the law, and having more classes does not reduce that.
    support = np.minimum(traits.support, (traits.smallest - 2.0) ** 3)
    support = np.where(traits.is_nearly_binary, support / 3.0, support)
    return np.where(is_slow, support / 5.0, support)


def _limit_floors(query: Query, columns: np.ndarray) -> np.ndarray:
    if query.null.laws is Laws.LIMIT:
        return np.zeros(len(columns))
    if query.null.laws is not Laws.CHEAPEST:
        return np.ones(len(columns))
    support = limit_law_support(query.traits.take(columns), query.null.weighting)
    return _LIMIT_FLOORS[np.searchsorted(_SUPPORTS, support, side="right")]


def _by_limit_law(query: Query, columns: np.ndarray) -> np.ndarray:
    return limit_pvalues(
        query.statistics[columns],
        query.traits.take(columns),
        query.margins.ties[columns],
        query.null.weighting,
    )


def _atlas_floors(query: Query, columns: np.ndarray) -> np.ndarray:
    """A grid design cannot mimic the steps that a rare class or few tables give."""
    margins = query.margins
    traits = query.traits.take(columns)
    n_levels = margins.n_levels[columns]
    is_rare = traits.has_rare_class & (traits.largest >= 0.8 * traits.n_rows)
    large_level = traits.n_rows / np.where(traits.is_lopsided, 16, 8)
    has_cliffs = is_rare & (traits.second >= large_level) & (n_levels <= 3 * _COARSE)
    # The tail weighting stretches the end levels, so its steps always start early.
    starts_early = (traits.expected_outside < 16) | (query.null.weighting == "tails")
    floors = np.where(has_cliffs & starts_early, _FIRST_CLIFF, 0.0)
    floors = np.maximum(floors, extreme_share(margins.class_sizes[columns]))

    few = np.flatnonzero(n_levels <= _COARSE)
    levels = margins.padded_levels(columns[few], _COARSE)
    log_cells = log_tables(margins.class_sizes[columns[few]], levels)
    log_cells += np.log(n_levels[few] * traits.n_classes[few])
    floors[few[log_cells <= np.log(_CELLS_TO_LIST)]] = 1.0
    return floors


def _by_atlas(query: Query, columns: np.ndarray) -> np.ndarray:
    blended = atlas_pvalues(
        query.statistics[columns],
        query.margins.class_sizes[columns],
        query.traits.take(columns),
        query.margins.ties[columns],
        query.null.weighting,
        query.null.seed,
    )
    return _raised_to_mode_tail(query, columns, np.maximum(blended, RESOLUTION))


def _raised_to_mode_tail(
    query: Query, columns: np.ndarray, pvalues: np.ndarray
) -> np.ndarray:
    """A p-value is at least the part of the tail that those tables hold."""
    # The cap spares most noise columns the work.
    most = mode_chances(query.traits.take(columns)).sum(axis=0).clip(max=_FIRST_CLIFF)
    (under,) = np.nonzero(pvalues < most)
    least = np.zeros(len(columns))
    for design, members in _own_designs(query, columns[under]):
        statistics = query.statistics[columns[under[members]]]
        least[under[members]] = mode_tail(design, statistics)
    return np.maximum(pvalues, np.minimum(least, most))


def _no_floors(query: Query, columns: np.ndarray) -> np.ndarray:
    return np.zeros(len(columns))


def _by_own_law(query: Query, columns: np.ndarray) -> np.ndarray:
    pvalues = np.empty(len(columns))
    statistics = query.statistics[columns]
    is_quick = query.null.laws is Laws.CHEAPEST
    for design, members in _own_designs(query, columns):
        pvalues[members] = permutation_pvalues(
            design, query.null.seed, statistics[members], is_quick
        )
    return np.maximum(pvalues, RESOLUTION)


def _by_resampling(query: Query, columns: np.ndarray) -> np.ndarray:
    pvalues = np.empty(len(columns))
    statistics = query.statistics[columns]
    for design, members in _own_designs(query, columns):
        pvalues[members] = resampled_pvalues(
            design, query.null.seed, statistics[members], query.null.n_resamples
        )
    return pvalues


def _own_designs(
    query: Query, columns: np.ndarray
) -> Iterator[tuple[Design, list[int]]]:
    """Yield each design among the columns, and the places of those that have it."""
    margins = query.margins
    alike = defaultdict(list)
    for place, column in enumerate(columns.tolist()):
        levels = margins.level_sizes[level_span(margins, column)]
        alike[margins.class_sizes[column].tobytes(), levels.tobytes()].append(place)
    for places in alike.values():
        column = columns[places[0]]
        weighting = query.null.weighting
        levels = margins.level_sizes[level_span(margins, column)]
        yield Design.canonical(margins.class_sizes[column], levels, weighting), places


_LIMIT_LAW = Law(_limit_floors, _by_limit_law)
_ATLAS = Law(_atlas_floors, _by_atlas)
_OWN_LAW = Law(_no_floors, _by_own_law)
_LAWS = {
    Laws.CHEAPEST: [_LIMIT_LAW, _ATLAS, _OWN_LAW],
    Laws.OWN: [_OWN_LAW],
    Laws.LIMIT: [_LIMIT_LAW],
    Laws.RESAMPLED: [Law(_no_floors, _by_resampling)],
}

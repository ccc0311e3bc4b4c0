"""`max_correlation`: drops the columns that repeat a better one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._inputs._columns import Columns
from .._runtime._messages import progress_bar
from ._ranks import RankTable
from ._resemblance import of_categories, of_numbers

KEPT = -1
NOT_COMPARED = -2


class Repeats(NamedTuple):
    """What `fit` found. A selector stores it as a plain tuple."""

    limit: float
    originals: np.ndarray  # The column that each repeats, `KEPT` or `NOT_COMPARED`.
    is_given: np.ndarray

    def among(self, order: np.ndarray, n_passing: int, least: int) -> np.ndarray | None:
        """The `originals` that a new fit would find, or None if they are unknown.

        It would compare the passing columns, and then others until `least` are kept.
        """
        n_kept = np.cumsum(self.originals[order] < 0)
        n_needed = np.searchsorted(n_kept, least) + 1 if least else 0
        order = order[: max(n_passing, int(n_needed))]
        places = np.where(self.is_given, -1, len(order))
        places[order] = np.arange(len(order))
        own = self.originals[order]
        if (own == NOT_COMPARED).any() or (
            (own >= 0) & (places[own] > places[order])
        ).any():
            return None
        originals = np.full(len(places), KEPT)
        originals[order] = own
        return originals


def find_repeats(
    columns: Columns,
    strata: np.ndarray | None,
    order: np.ndarray,
    *,
    n_passing: int,
    least: int,
    is_given: np.ndarray,
    limit: float,
    n_jobs: int | None,
    verbose: bool,
) -> Repeats:
    """Go down the `order` of the tested columns, as far as `Repeats.among` says."""
    columns = replace(columns, is_missing_lowest=False)
    is_readable = np.ones(columns.n_columns, bool)
    is_readable[list(columns.non_numeric)] = False
    originals = np.where(is_given, KEPT, NOT_COMPARED)
    stop = max(n_passing, least)
    while True:
        new = order[:stop][originals[order[:stop]] == NOT_COMPARED]
        kept = np.flatnonzero((originals == KEPT) & is_readable)
        wanted = np.isin(np.arange(columns.n_columns), np.append(new, kept))
        levels = _levels_of(columns.subset(wanted & columns.are_unordered()))
        for column in new[np.isin(new, list(levels))].tolist():
            others = [each for each in levels if originals[each] == KEPT]
            found = [of_categories(levels[column], levels[j], limit) for j in others]
            originals[column] = others[np.argmax(found)] if any(found) else KEPT

        wanted[list(levels)] = False
        new = new[wanted[new]]
        kept = kept[wanted[kept]]
        ranks = RankTable(columns.subset(wanted), n_jobs, strata=strata)
        with progress_bar("Repeats" if verbose else None, len(new)) as advance:
            for tile in ranks.tiles(len(new)):
                originals[new[tile]] = _originals(ranks, new[tile], kept, limit)
                kept = np.append(kept, new[tile][originals[new[tile]] == KEPT])
                advance(len(new[tile]))
        if stop >= len(order) or (originals[order[:stop]] == KEPT).sum() >= least:
            return Repeats(limit, originals, is_given)
        stop *= 2


def _levels_of(categories: Columns) -> dict[int, np.ndarray]:
    """The codes of those with over two levels. The others count as numbers."""
    found = {}
    for block in categories.blocks():
        for position, codes in zip(
            block.positions.tolist(), block.values.T, strict=True
        ):
            if np.count_nonzero(np.bincount(codes + 1)[1:]) > 2:
                found[position] = codes + 1
    return found


def _originals(
    ranks: RankTable, new: np.ndarray, kept: np.ndarray, limit: float
) -> np.ndarray:
    """Compare the `new` columns with those `kept` so far, and then with each other."""
    originals = np.full(len(new), KEPT)
    own = ranks.take(new)
    for tile in ranks.tiles(len(kept)):
        found = of_numbers(own, ranks.take(kept[tile]), limit, ranks.free_share)
        is_repeat = found.any(axis=1) & (originals == KEPT)
        originals[is_repeat] = kept[tile][found[is_repeat].argmax(axis=1)]
        if (originals >= 0).all():
            return originals
    found = of_numbers(own, own, limit, ranks.free_share, are_same=True)
    for line in np.flatnonzero(found.any(axis=1) & (originals == KEPT)).tolist():
        among_kept = np.where(originals == KEPT, found[line], 0.0)
        if among_kept.any():
            originals[line] = new[among_kept.argmax()]
    return originals

"""`max_correlation`: drops the columns that repeat a better one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._inputs._columns import Columns
from .._runtime._messages import progress_bar
from ._ranks import RankTable
from ._spearman import Comparison, Tile

KEPT, NOT_COMPARED = -1, -2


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
    order: np.ndarray,
    n_passing: int,
    least: int,
    is_given: np.ndarray,
    limit: float,
    n_jobs: int | None,
    verbose: bool,
) -> Repeats:
    """Go down the `order` of the tested columns, as far as `Repeats.among` says."""
    columns = replace(columns, is_missing_lowest=False)
    has_ranks = np.zeros(columns.n_columns, bool)
    for group in columns.groups:
        has_ranks[group.positions] = not group.is_unordered
    originals, stop = np.full(columns.n_columns, NOT_COMPARED), max(n_passing, least)
    originals[is_given | ~has_ranks] = KEPT
    while True:
        new = order[:stop][originals[order[:stop]] == NOT_COMPARED]
        kept = np.flatnonzero((originals == KEPT) & has_ranks)
        wanted = np.isin(np.arange(columns.n_columns), np.append(new, kept))
        ranks = RankTable(columns.subset(wanted), n_jobs)
        with progress_bar("Repeats" if verbose else None, len(new)) as advance:
            for tile in ranks.tiles(len(new)):
                originals[new[tile]] = found = _originals(ranks, new[tile], kept, limit)
                kept = np.append(kept, new[tile][found == KEPT])
                advance(len(found))
        if stop >= len(order) or (originals[order[:stop]] == KEPT).sum() >= least:
            return Repeats(limit, originals, is_given)
        stop *= 2


def _originals(
    ranks: RankTable, new: np.ndarray, kept: np.ndarray, limit: float
) -> np.ndarray:
    """Compare the `new` columns with those `kept` so far, and then with each other."""
    originals, own = np.full(len(new), KEPT), Tile.of(ranks.take(new))
    for tile in ranks.tiles(len(kept)):
        others = kept[tile]
        comparison = Comparison(own, Tile.of(ranks.take(others)), limit)
        for j in np.flatnonzero(
            comparison.may_be_over.any(axis=1) & (originals < 0)
        ).tolist():
            if (match := comparison.match(j, np.ones(len(others), bool))) >= 0:
                originals[j] = others[match]
        if (originals >= 0).all():
            return originals
    comparison = Comparison(own, own, limit)
    earlier = np.tril(comparison.may_be_over, -1)
    for j in np.flatnonzero(earlier.any(axis=1) & (originals < 0)).tolist():
        if (match := comparison.match(j, earlier[j] & (originals < 0))) >= 0:
            originals[j] = new[match]
    return originals

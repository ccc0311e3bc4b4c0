"""Gives each column the better of its own p-value and that of its best pair."""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import chi2

from ..._runtime._messages import warn
from ..._scan._whole_table import Scan
from .._ranks import RankTable
from ._screen import screen_pairs
from ._target import pair_target
from ._test import pair_statistics

# The level is split between the two tests, as in a weighted Bonferroni correction.
_LEVEL_ALONE = 0.8
_LEVEL_IN_PAIRS = 0.2
MOST_COLUMNS = 10_000
_FEWEST_LEADERS = 500
_SHRINK = 8  # The full test holds many arrays of a tile's size, in double precision.


class Pairs(NamedTuple):
    """Arrays have an entry for each column."""

    pvalues: np.ndarray
    partners: np.ndarray  # -1 unless a pair gave the p-value.
    shares: np.ndarray  # The squared correlation of that pair with the target.


def refuse_layout(given: Any, of_rows: dict[str, Any]) -> None:
    names = [name for name, value in of_rows.items() if value is not None]
    if given:
        names.append("given")
    if names:
        raise ValueError(
            "interactions=True needs independent rows from one population, so it "
            f"cannot be used with {' or '.join(names)}. Pass interactions=False."
        )


def count_leaders(n_columns: int) -> int:
    """How many columns get paired with all others. Warn if not every one does."""
    n_leaders = min(
        max(MOST_COLUMNS**2 // max(2 * n_columns, 1), _FEWEST_LEADERS), n_columns
    )
    if n_columns <= MOST_COLUMNS:
        return n_columns
    warn(
        f"interactions=True tries all pairs of up to {MOST_COLUMNS:,} columns, but "
        f"{n_columns:,} were tested. Each is paired only with the {n_leaders:,} that "
        "are strongest alone, so a pair of two weak columns may be missed."
    )
    return n_leaders


def find_pairs(
    scan: Scan, pvalues: np.ndarray, wanted: np.ndarray, n_leaders: int
) -> Pairs:
    """Pair the `wanted` columns. The others keep their `pvalues`."""
    pairs = Pairs(pvalues.copy(), np.full(len(wanted), -1), np.zeros(len(wanted)))
    positions = np.flatnonzero(wanted)
    if (n_partners := len(positions) - 1) < 1:
        return pairs
    if n_leaders < len(positions):
        positions = positions[np.argsort(pvalues[positions], kind="stable")]
    target = pair_target(scan.plan.described)
    ranks = RankTable(scan.columns.subset(wanted), scan.n_jobs, target.rows)
    alone = np.minimum(pvalues[positions] / _LEVEL_ALONE, 1.0)
    # Counting every column as a partner also pays for the choice of the leaders.
    factor = n_partners / _LEVEL_IN_PAIRS
    most_freedom = target.degrees_of_freedom(np.ones((1, ranks.n_rows)))[0]
    least = chi2.isf(alone / factor, most_freedom)
    title = "Pairs" if scan.verbose else None
    partners = screen_pairs(ranks, target, positions, n_leaders, least, title)

    own, choices = np.nonzero(partners >= 0)
    found = np.full(partners.shape, np.inf)
    shares = np.zeros(partners.shape)
    for tile in ranks.tiles(len(own), _SHRINK):
        cells = own[tile], choices[tile]
        first, second = (ranks.take(positions[j]) for j in (own[tile], partners[cells]))
        statistics, freedom = pair_statistics(first, second, target, least[own[tile]])
        found[cells] = np.maximum(chi2.sf(statistics, freedom), np.finfo(float).tiny)
        # The best of many partners owes this much of its statistic to chance.
        excess = statistics - freedom - 2.0 * np.log(n_partners)
        shares[cells] = excess.clip(0.0) / ranks.n_rows

    cells = np.arange(len(positions)), np.lexsort((-shares, found))[:, 0]
    wins = found[cells] * factor < alone
    pairs.pvalues[positions] = np.minimum(found[cells] * factor, alone)
    pairs.partners[positions[wins]] = positions[partners[cells][wins]]
    pairs.shares[positions[wins]] = shares[cells][wins]
    return pairs

"""Finds each column's most promising partners, by matrix products."""

import numpy as np

from ..._runtime._messages import progress_bar
from .._ranks import RankTable, unit_vectors
from ._target import PairTarget

# The screen ignores skew, so its first choice may not be the best in the full test.
N_PARTNERS = 3


def screen_pairs(
    ranks: RankTable,
    target: PairTarget,
    positions: np.ndarray,
    n_leaders: int,
    least: np.ndarray,
    title: str | None,
) -> np.ndarray:
    """Return columns x `N_PARTNERS` places in `positions`, or -1.

    One of each pair is among the first `n_leaders`. A column gets only partners with
    which its statistic is over its `least`.
    """
    best = np.repeat(least[:, np.newaxis], N_PARTNERS, axis=1)
    partners = np.full(best.shape, -1)
    places = np.arange(len(positions))

    def offer(statistics: np.ndarray, own: np.ndarray, others: np.ndarray) -> None:
        hopeful = statistics.max(axis=1) > best[own].min(axis=1)
        statistics = statistics[hopeful]
        own = own[hopeful]
        lines = np.arange(len(own))
        for _ in range(N_PARTNERS):
            tops = statistics.argmax(axis=1)
            worst = best[own].argmin(axis=1)
            wins = statistics[lines, tops] > best[own, worst]
            best[own[wins], worst[wins]] = statistics[lines, tops][wins]
            partners[own[wins], worst[wins]] = others[tops[wins]]
            statistics[lines, tops] = 0.0

    leaders, rest = (
        [each[tile] for tile in ranks.tiles(len(each))]
        for each in np.split(places, [n_leaders])
    )
    with progress_bar(title, n_leaders) as advance:
        for index, own in enumerate(leaders):
            left = unit_vectors(ranks.take(positions[own]))
            statistics = target.screen(left, left)
            np.fill_diagonal(statistics, 0.0)
            offer(statistics, own, own)
            for others in leaders[index + 1 :] + rest:
                right = unit_vectors(ranks.take(positions[others]))
                statistics = target.screen(left, right)
                offer(statistics, own, others)
                offer(statistics.T, others, own)
            advance(len(own))
    return partners

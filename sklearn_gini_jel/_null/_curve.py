"""A permutation tail as a small step function."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

# Smaller estimates are reported as this, so that none passes the usual cutoff of 0.001.
RESOLUTION = 1.01e-3
# In steps of 1.9%. They go far past the resolution, because one step of a discrete law
# may begin above it and end far below.
LOG_LEVELS = np.linspace(0.0, np.log(1e-8), 1000)
_LEVELS = np.exp(LOG_LEVELS)
_TIE_TOLERANCE = 1e-7  # Equal statistics differ by less, even at ten million rows.


def lowest_tie(statistics: np.ndarray) -> np.ndarray:
    """The least value that counts as reaching each statistic, despite rounding."""
    return statistics * (1.0 - _TIE_TOLERANCE)


class Curve(NamedTuple):
    """P(W* >= w) at increasing values w."""

    statistics: np.ndarray
    tails: np.ndarray
    is_whole: bool = True  # Or else a longer simulation would continue it.

    @classmethod
    def of_sample(cls, statistics: np.ndarray, weights: np.ndarray) -> "Curve":
        statistics, atom = np.unique(statistics, return_inverse=True)
        tails = np.bincount(atom, weights)[::-1].cumsum()[::-1]
        return cls(statistics, tails / tails[0])

    @classmethod
    def of_draws(cls, statistics: np.ndarray, n_leaders: int) -> "Curve":
        """The tail at each W that more than `n_leaders` of these draws reach."""
        n_reaching = np.arange(len(statistics), n_leaders, -1)
        reached = np.sort(statistics)[: len(n_reaching)]
        return cls(reached, n_reaching / len(statistics), is_whole=n_leaders == 0)

    @classmethod
    def up_to(cls, reach: float, steps: Iterable["Curve"]) -> "Curve":
        """Join pieces of a tail until one passes `reach`. Each adds its larger W."""
        pieces = []
        for step in steps:
            pieces.append(step)
            if step.passes(reach):
                break
        statistics = np.concatenate([piece.statistics for piece in pieces])
        tails = np.concatenate([piece.tails for piece in pieces])
        is_new = np.ones(len(tails), dtype=bool)  # Equal W share one tail.
        is_new[1:] = statistics[1:] > np.maximum.accumulate(statistics[:-1])
        tails = np.minimum.accumulate(tails[is_new])
        return cls(statistics[is_new], tails, pieces[-1].is_whole)

    @classmethod
    def pooled(cls, runs: Sequence["Curve"]) -> "Curve":
        """The mean of independent estimates, as far as all are known."""
        if len(runs) == 1:
            return runs[0]
        ends = [run.statistics[-1] for run in runs if not run.is_whole]
        statistics = np.sort(np.concatenate([run.statistics for run in runs]))
        statistics = statistics[statistics <= min(ends, default=np.inf)]
        tails = np.sum([run.reaching(statistics) for run in runs], axis=0)
        return cls(statistics, tails / len(runs), not ends)

    def passes(self, statistic: float) -> bool:
        return self.is_whole or self.statistics[-1] >= statistic

    def reaching(self, statistics: np.ndarray) -> np.ndarray:
        """P(W* >= W), or 0 beyond the curve's end."""
        index = self.statistics.searchsorted(lowest_tie(statistics))
        return np.concatenate([self.tails, [0.0]])[index]

    def quantiles(self) -> np.ndarray:
        """The largest W whose tail reaches each of `LOG_LEVELS`, as far as known."""
        n_reaching = np.searchsorted(-self.tails, -_LEVELS, side="right")
        if not self.is_whole:
            n_reaching = n_reaching[n_reaching < len(self.tails)]
        return self.statistics[n_reaching - 1]

    def thinned(self) -> "Curve":
        """One point for each of `LOG_LEVELS` at most. No tail falls."""
        floored = np.maximum(self.tails, _LEVELS[-1] * 0.99)
        levels = np.floor(np.log(floored) / LOG_LEVELS[1])
        is_edge = np.ones(len(levels) + 1, dtype=bool)
        is_edge[1:-1] = levels[1:] > levels[:-1]
        lasts = is_edge[1:]
        firsts = is_edge[:-1]
        return Curve(self.statistics[lasts], self.tails[firsts], self.is_whole)


NOTHING_KNOWN = Curve(np.zeros(1), np.ones(1), is_whole=False)

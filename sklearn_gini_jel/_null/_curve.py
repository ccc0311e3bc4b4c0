"""A permutation tail as a small step function."""

from typing import NamedTuple

import numpy as np

RESOLUTION = 1e-8  # Smaller estimates are reported as this.
LOG_LEVELS = np.linspace(0.0, np.log(RESOLUTION), 1000)  # In steps of 1.9%.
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

    def passes(self, statistic: float) -> bool:
        return self.is_whole or self.statistics[-1] >= statistic

    def reaching(self, statistics: np.ndarray) -> np.ndarray:
        """P(W* >= W), or 0 beyond the curve's end."""
        index = self.statistics.searchsorted(lowest_tie(statistics))
        return np.append(self.tails, 0.0)[index]

    def quantiles(self) -> np.ndarray:
        """The largest W whose tail reaches each of `LOG_LEVELS`, as far as known."""
        n_reaching = np.searchsorted(-self.tails, -np.exp(LOG_LEVELS), side="right")
        if not self.is_whole:
            n_reaching = n_reaching[n_reaching < len(self.tails)]
        return self.statistics[n_reaching - 1]

    def down_to(self, least_tail: float) -> "Curve":
        kept = self.tails >= least_tail
        return Curve(self.statistics[kept], self.tails[kept], self.is_whole)

    def thinned(self) -> "Curve":
        """One point for each of `LOG_LEVELS` at most. No tail falls."""
        floored = np.maximum(self.tails, RESOLUTION * 0.99)
        levels = np.floor(np.log(floored) / LOG_LEVELS[1])
        firsts = np.flatnonzero(np.diff(levels, prepend=-np.inf))
        lasts = np.append(firsts[1:], len(levels)) - 1
        return Curve(self.statistics[lasts], self.tails[firsts], self.is_whole)

    def then(self, other: "Curve") -> "Curve":
        """Continue it with what `other` knows beyond its end."""
        new = other.statistics > self.statistics[-1]
        return Curve(
            np.append(self.statistics, other.statistics[new]),
            np.append(self.tails, np.minimum(other.tails[new], self.tails[-1])),
            other.is_whole,
        )


NOTHING_KNOWN = Curve(np.zeros(1), np.ones(1), is_whole=False)

"""A design's null law, found with far more work than the library spends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklearn_gini_jel._null._curve import lowest_tie
from sklearn_gini_jel._null._design import Design
from sklearn_gini_jel._null._enumeration import listed_curve
from sklearn_gini_jel._null._limit import limit_tails
from sklearn_gini_jel._null._monte_carlo._sampler import Sampler
from sklearn_gini_jel._null._route import JelNull, Laws, find_pvalues
from sklearn_gini_jel._null._traits import Traits
from sklearn_gini_jel._tabulate._margins import Margins, Ties, outline_ties

SEED = 2**40  # The library is never run with this one.
N_DRAWS = 200_000  # The standard error is then 2% at 0.01, and 5% at 0.002.
JEL_LEVELS = np.array([0.05, 0.01, 0.002])  # Further out, the JEL hands over.


class Law(NamedTuple):
    """P(W* >= w) at increasing values of w."""

    source: str
    statistics: np.ndarray
    tails: np.ndarray

    def reaching(self, statistics: np.ndarray) -> np.ndarray:
        index = np.searchsorted(self.statistics, lowest_tie(statistics))
        return np.append(self.tails, 0.0)[index]

    def exceeding(self, statistics: np.ndarray) -> np.ndarray:
        return self.reaching(statistics * (1.0 + 1e-6) + 1e-300)

    def rate(self, statistics: np.ndarray, pvalues: np.ndarray, alpha: float) -> float:
        """How often noise passes, if these statistics get these p-values."""
        return self.reaching(statistics[pvalues <= alpha]).max(initial=0.0)

    def quantiles(self, levels: Sequence[float]) -> np.ndarray:
        """The largest w whose tail is at least each level."""
        return self.statistics[
            np.searchsorted(-self.tails, -np.array(levels), "right") - 1
        ]


def enumerated(design: Design) -> Law:
    return Law("enumeration", *listed_curve(design)[:2])


def drawn(design: Design, n_draws: int = N_DRAWS) -> Law:
    sampler = Sampler(design, SEED)
    draws = np.sort(sampler.statistics(sampler.new_seeds(n_draws)))
    # Knots that thin out towards the mode keep the law small.
    ranks = np.unique(np.geomspace(1, n_draws, 20_000).astype(int))
    statistics = np.unique(draws[-ranks])
    tails = 1.0 - np.searchsorted(draws, statistics) / n_draws
    return Law("draws", statistics, tails)


def reference_law(design: Design) -> Law:
    return enumerated(design) if design.can_be_listed(50_000_000) else drawn(design)


def margins_of(design: Design, count: int) -> Margins:
    """The margins of `count` columns with this design."""
    ties = np.zeros(len(Ties._fields), int)
    outline_ties(design.level_sizes, design.n_rows, ties)
    return Margins(
        np.tile(design.class_sizes, (count, 1)),
        np.tile(ties, (count, 1)),
        np.full(count, len(design.level_sizes)),
        np.zeros(count, int),
        design.level_sizes,
    )


def limit_tail(design: Design, statistics: np.ndarray) -> np.ndarray:
    margins = margins_of(design, len(statistics))
    return limit_tails(statistics, Traits.of(margins), margins.ties, design.weighting)


def auto_pvalues(design: Design, statistics: np.ndarray, seed: int) -> np.ndarray:
    """The JEL's part in the default's p-values, for columns of this design."""
    null = JelNull(Laws.CHEAPEST, design.weighting, seed)
    return find_pvalues(statistics, margins_of(design, len(statistics)), null)[0]


def are_close(pvalues: np.ndarray, law: Law, statistics: np.ndarray) -> np.ndarray:
    """At each of `JEL_LEVELS`: within 20%, 20% and a factor of 1.6 of the truth."""
    lowest = law.exceeding(statistics) * [0.8, 0.8, 1 / 1.6]
    highest = law.reaching(statistics) * [1.2, 1.2, 1.6]
    return (lowest <= pvalues) & (pvalues <= highest)

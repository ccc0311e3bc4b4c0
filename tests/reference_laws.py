"""A design's null law, found with far more work than the library spends."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklearn_gini_jel._null._curve import lowest_tie
from sklearn_gini_jel._null._design import Design
from sklearn_gini_jel._null._enumeration import listed_curve
from sklearn_gini_jel._null._limit import limit_pvalues
from sklearn_gini_jel._null._monte_carlo._sampler import Sampler
from sklearn_gini_jel._null._monte_carlo._simulation import simulated_curve
from sklearn_gini_jel._null._permutation import N_RUNS
from sklearn_gini_jel._null._route import find_pvalues
from sklearn_gini_jel._null._traits import Traits
from sklearn_gini_jel._statistic._method import Method
from sklearn_gini_jel._tabulate._margins import Margins, Ties, outline_ties

SEED = 2**40  # The library is never run with this one.


class Law(NamedTuple):
    """P(W* >= w) at increasing values of w."""

    source: str
    statistics: np.ndarray
    tails: np.ndarray
    n_draws: float = math.inf  # Finite if the tails are binomial proportions.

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


def drawn(design: Design, n_draws: int) -> Law:
    sampler = Sampler(design, SEED)
    batches = (
        sampler.draw_scores(sampler.new_seeds(n_draws // 100)) for _ in range(100)
    )
    draws = np.sort(np.concatenate([scores[:, 0].copy() for scores in batches]))
    # Knots that thin out towards the mode keep the law small.
    ranks = np.unique(np.geomspace(1, n_draws, 20_000).astype(int))
    statistics = np.unique(draws[-ranks])
    tails = 1.0 - np.searchsorted(draws, statistics) / n_draws
    return Law("draws", statistics, tails, n_draws)


def split(design: Design, effort: int) -> Law:
    """One run, of `effort` times the work of all the library's runs."""
    curve = simulated_curve(Sampler(design, SEED), math.inf, effort=effort * N_RUNS)
    return Law("splitting", *curve[:2])


def reference_law(design: Design, n_draws: int) -> Law:
    """Enumerate if possible; else draw, if asked and quick; else split at length."""
    if design.can_be_listed(50_000_000):
        return enumerated(design)
    if n_draws and design.n_cells <= 50 and design.traits.n_outside <= 100:
        return drawn(design, n_draws)
    return split(
        design, 12 if design.n_cells <= 500 and not design.traits.has_rare_class else 4
    )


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
    return limit_pvalues(statistics, Traits.of(margins), margins.ties, design.weighting)


def auto_pvalues(design: Design, statistics: np.ndarray, seed: int) -> np.ndarray:
    """What the default method reports for columns of this design."""
    method = Method("auto", design.weighting, seed)
    return find_pvalues(statistics, margins_of(design, len(statistics)), method)[0]

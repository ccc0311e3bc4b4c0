"""A design's null law, found with far more work than the library spends."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklearn_gini_jel._null._design import Design
from sklearn_gini_jel._null._enumeration import exact_tail
from sklearn_gini_jel._null._monte_carlo._sampler import Sampler
from sklearn_gini_jel._null._monte_carlo._simulation import simulated_tail
from sklearn_gini_jel._null._permutation import log_enumeration_work
from sklearn_gini_jel._null._route import Margins, Method, find_pvalues
from sklearn_gini_jel._null._tail import Tail, lowest_tie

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

    def quantiles(self, levels: Sequence[float]) -> np.ndarray:
        """The largest w whose tail is at least each level."""
        return self.statistics[
            np.searchsorted(-self.tails, -np.array(levels), "right") - 1
        ]


def enumerated(design: Design) -> Law:
    return Law("enumeration", *exact_tail(design)[:2])


def drawn(design: Design, n_draws: int) -> Law:
    sampler = Sampler(design, SEED)
    batches = (
        sampler.draw_scores(sampler.new_seeds(n_draws // 100)) for _ in range(100)
    )
    draws = np.sort(np.concatenate([scores[:, 0].copy() for scores in batches]))
    # Knots that thin out towards the bulk keep the law small.
    ranks = np.unique(np.geomspace(1, n_draws, 20_000).astype(int))
    statistics = np.unique(draws[-ranks])
    tails = 1.0 - np.searchsorted(draws, statistics) / n_draws
    return Law("draws", statistics, tails, n_draws)


def split(design: Design, multiple: int) -> Law:
    segments = list(simulated_tail(design, SEED, multiple))
    statistics = np.unique(np.concatenate([part.statistics for part in segments]))
    return Law("splitting", statistics, Tail(lambda: iter(segments))(statistics))


def reference_law(design: Design, n_draws: int) -> Law:
    """Enumerate if possible; else draw; else, if draws are slow, split at length."""
    if log_enumeration_work(design) < math.log(60 * n_draws):
        return enumerated(design)
    return drawn(design, n_draws) if design.n_cells <= 450 else split(design, 8)


def auto_pvalues(design: Design, statistics: np.ndarray, seed: int) -> np.ndarray:
    """What the default method reports for columns of this design."""
    count = len(statistics)
    margins = Margins(
        np.tile(design.class_sizes, (count, 1)),
        np.tile(np.sort(design.level_sizes)[:-3:-1], (count, 1)),
        lambda _: design.level_sizes,
    )
    return find_pvalues(statistics, margins, Method("auto", design.weighting, seed))[0]

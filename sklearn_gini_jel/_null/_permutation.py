"""Permutation p-values for one design."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from ._cache import TailCache
from ._design import Design
from ._enumeration import exact_tail
from ._monte_carlo._sampler import Sampler
from ._monte_carlo._simulation import N_DRAW_STAGES, effort, simulated_tail
from ._monte_carlo._walk import STATISTIC
from ._tail import Segment, Tail, lowest_tie

# Tables x cells at which enumeration costs about as much as the other route.
_CHEAPER_THAN_DRAWS = 200_000
_CHEAPER_THAN_SPLITTING = 2_000_000
_MOST_TO_ENUMERATE = 1_000_000_000
_DRAWS_AT_ONCE = 100_000

CACHE = TailCache(max_bytes=32 * 2**20)


def permutation_pvalues(
    design: Design, seed: int, statistics: np.ndarray
) -> np.ndarray:
    """Estimate P(W* >= W). Values below the resolution only mean "below it"."""
    least_possible = math.exp(-design.log_labellings())
    with CACHE.lend(
        (design.digest, seed),
        partial(_segments, design, seed),
        design.level_sizes.nbytes,
    ) as tail:
        return np.maximum(tail(statistics), least_possible)


def _segments(design: Design, seed: int) -> Iterator[Segment]:
    multiple = effort(design)
    log_work = log_enumeration_work(design) - math.log(multiple)
    if log_work > math.log(_CHEAPER_THAN_SPLITTING):
        yield from simulated_tail(design, seed, multiple)
        return
    if log_work > math.log(_CHEAPER_THAN_DRAWS):
        yield from islice(simulated_tail(design, seed, multiple), N_DRAW_STAGES)
    yield exact_tail(design)


def log_enumeration_work(design: Design) -> float:
    n_cells = len(design.level_sizes) * len(design.class_sizes)
    return design.log_tables() + math.log(n_cells)


def resampled_pvalues(
    design: Design, seed: int, statistics: np.ndarray, n_resamples: float
) -> np.ndarray:
    """A plain permutation test; as in SciPy, exact if that takes no more resamples."""
    if design.log_labellings() <= math.log(n_resamples) + 1e-9:
        if log_enumeration_work(design) <= math.log(_MOST_TO_ENUMERATE):
            return Tail(lambda: iter([exact_tail(design)]))(statistics)
        if math.isinf(n_resamples):
            raise ValueError(
                "method has n_resamples=inf, but a column has too many permutations "
                "to list. Pass a finite n_resamples, or method='permutation'."
            )
    sampler, lowered = Sampler(design, seed), lowest_tie(statistics)
    exceedances = np.zeros(len(statistics))
    for done in range(0, int(n_resamples), _DRAWS_AT_ONCE):
        seeds = sampler.new_seeds(min(_DRAWS_AT_ONCE, int(n_resamples) - done))
        draws = np.sort(sampler.draw_scores(seeds)[:, STATISTIC])
        exceedances += len(draws) - np.searchsorted(draws, lowered)
    return (exceedances + 1) / (n_resamples + 1)

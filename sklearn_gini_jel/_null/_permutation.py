"""Permutation p-values for one design."""

import math
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import partial
from itertools import islice

import numpy as np

from ._cache import TailCache
from ._design import Design
from ._enumeration import exact_tail
from ._monte_carlo._sampler import Sampler
from ._monte_carlo._simulation import DRAW_STAGES, simulated_tail
from ._monte_carlo._walk import STATISTIC
from ._tail import Segment, Tail, lowest_tie

# Tables x cells at which enumeration costs about as much as the other way.
_CHEAPER_THAN_DRAWS = 200_000
_CHEAPER_THAN_SPLITTING = 600_000
_CHEAPER_THAN_GUIDING = 2_500_000
_MOST_TO_ENUMERATE = 1_000_000_000
_DRAWS_AT_ONCE = 100_000

CACHE = TailCache(max_bytes=32 * 2**20)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=CACHE.reset)


def permutation_pvalues(
    design: Design, seed: int, statistics: np.ndarray
) -> np.ndarray:
    """Estimate P(W* >= W). Values below the resolution only mean "below it"."""
    with _tail_of(design, seed) as tail:
        return np.maximum(tail(statistics), math.exp(-design.log_labellings))


def quantiles_of(design: Design, seed: int, statistic: float, depth: int) -> np.ndarray:
    """As `Tail.quantiles`."""
    with _tail_of(design, seed) as tail:
        return tail.quantiles(statistic, depth)


def _tail_of(design: Design, seed: int) -> AbstractContextManager[Tail]:
    make_segments = partial(_segments, design, seed)
    return CACHE.lend((design.digest, seed), make_segments, design.level_sizes.nbytes)


def _segments(design: Design, seed: int) -> Iterator[Segment]:
    if not design.can_be_listed(_CHEAPER_THAN_DRAWS):
        simulation = simulated_tail(design, seed)
        yield from islice(simulation, len(DRAW_STAGES))
        most = _CHEAPER_THAN_GUIDING if design.has_peaks else _CHEAPER_THAN_SPLITTING
        if not design.can_be_listed(most):
            yield from simulation
            return
    yield exact_tail(design)


def resampled_pvalues(
    design: Design, seed: int, statistics: np.ndarray, n_resamples: float
) -> np.ndarray:
    """A plain permutation test; as in SciPy, exact if that takes no more resamples."""
    if design.log_labellings <= math.log(n_resamples) + 1e-9:
        if design.can_be_listed(_MOST_TO_ENUMERATE):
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

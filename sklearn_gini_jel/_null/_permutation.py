"""Permutation p-values for one design, from a bounded cache of null laws."""

import math
import threading
from collections import OrderedDict
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from ._design import Design
from ._enumeration import exact_tail
from ._sampler import Sampler
from ._simulation import N_DRAW_STAGES, effort, simulated_tail
from ._tail import Segment, Tail, lowest_tie
from ._walk import STATISTIC

# Tables x cells at which enumeration costs about as much as the other route.
_CHEAPER_THAN_DRAWS = 200_000
_CHEAPER_THAN_SPLITTING = 2_000_000
_MOST_TO_ENUMERATE = 1_000_000_000
_DRAWS_AT_ONCE = 100_000


class TailCache:
    """Keeps the most recently used tails, up to a number of bytes. Thread-safe."""

    _ENTRY_BYTES = 4096

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self._lock = threading.Lock()
        self.clear()

    def clear(self) -> None:
        with self._lock:
            self._entries: OrderedDict[tuple[bytes, int], tuple[Tail, int]] = (
                OrderedDict()
            )
            self.nbytes = 0

    def tails(self, design: Design, seed: int, statistics: np.ndarray) -> np.ndarray:
        key = (design.digest, seed)
        with self._lock:
            fresh = Tail(partial(_segments, design, seed))
            tail, _ = self._entries.setdefault(key, (fresh, 0))
        try:
            return tail(statistics)  # Slow, so outside the lock.
        finally:
            size = tail.nbytes + design.level_sizes.nbytes + self._ENTRY_BYTES
            with self._lock:
                self.nbytes += size - self._entries.pop(key, (tail, 0))[1]
                self._entries[key] = (tail, size)
                while self.nbytes > self.max_bytes:
                    self.nbytes -= self._entries.popitem(last=False)[1][1]


CACHE = TailCache(max_bytes=64 * 2**20)


def permutation_pvalues(
    design: Design, seed: int, statistics: np.ndarray
) -> np.ndarray:
    """Estimate P(W* >= W). Values below the resolution only mean "below it"."""
    least_possible = math.exp(-design.log_labellings())
    return np.maximum(CACHE.tails(design, seed, statistics), least_possible)


def _segments(design: Design, seed: int) -> Iterator[Segment]:
    log_work = _log_enumeration_work(design) - math.log(effort(design))
    if log_work > math.log(_CHEAPER_THAN_SPLITTING):
        yield from simulated_tail(design, seed)
        return
    if log_work > math.log(_CHEAPER_THAN_DRAWS):
        yield from islice(simulated_tail(design, seed), N_DRAW_STAGES)
    yield exact_tail(design)


def _log_enumeration_work(design: Design) -> float:
    n_cells = len(design.level_sizes) * len(design.class_sizes)
    return design.log_tables() + math.log(n_cells)


def resampled_pvalues(
    design: Design, seed: int, statistics: np.ndarray, n_resamples: float
) -> np.ndarray:
    """A plain permutation test; as in SciPy, exact if that takes no more resamples."""
    if design.log_labellings() <= math.log(n_resamples) + 1e-9:
        if _log_enumeration_work(design) <= math.log(_MOST_TO_ENUMERATE):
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

"""A permutation tail as a step function that is computed only as far as needed."""

import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._runtime._interrupt import raise_if_cancelled

RESOLUTION = 1e-8  # Smaller estimates are reported as this.
_TIE_TOLERANCE = 1e-7  # Equal statistics differ by less, even at ten million rows.
LOG_LEVELS = np.linspace(0.0, np.log(RESOLUTION), 1000)  # In steps of 1.9%.
_STEP = np.exp(LOG_LEVELS[1])


def lowest_tie(statistics: np.ndarray) -> np.ndarray:
    """The least value that counts as reaching each statistic, despite rounding."""
    return statistics * (1.0 - _TIE_TOLERANCE)


class Segment(NamedTuple):
    """P(W* >= w) at increasing values w."""

    statistics: np.ndarray
    tails: np.ndarray
    held_bytes: int = 0  # What its maker keeps in order to continue.


class Tail:
    """Never rises with W, and answers the same whatever was asked before."""

    def __init__(self, make_segments: Callable[[], Iterator[Segment]]) -> None:
        self._make_segments = make_segments
        self._lock = threading.Lock()
        self._known = Segment(np.zeros(1), np.ones(1))
        self._finished = False
        self._pause()

    @property
    def curve_bytes(self) -> int:
        return 2 * self._known.tails.nbytes

    @property
    def held_bytes(self) -> int:
        return self._known.held_bytes

    def __call__(self, statistics: np.ndarray) -> np.ndarray:
        """Return P(W* >= W), or 0 beyond the last segment."""
        lowered = lowest_tie(statistics)
        largest = lowered.max()
        known, _ = self._extend(lambda known: known.statistics[-1] >= largest)
        index = np.searchsorted(known.statistics, lowered)
        return np.where(
            index < len(known.tails), known.tails.take(index, mode="clip"), 0
        )

    def quantiles(self, statistic: float, depth: int) -> np.ndarray:
        """The largest W whose tail reaches each of `LOG_LEVELS`, as far as known.

        They go past `statistic` unless the law ends first, and cover `depth` levels.
        """

        def is_enough(known: Segment) -> bool:
            tail = known.tails.take(
                known.statistics.searchsorted(statistic), mode="clip"
            )
            return bool(
                known.tails[-1] < min(tail * _STEP, np.exp(LOG_LEVELS[depth - 1]))
            )

        known, is_whole = self._extend(is_enough)
        n_reaching = np.searchsorted(-known.tails, -np.exp(LOG_LEVELS), side="right")
        if not is_whole:
            n_reaching = n_reaching[n_reaching < len(known.tails)]
        return known.statistics[n_reaching - 1]

    def release(self) -> None:
        """Keep the curve, but free what it takes to continue it, unless in use."""
        if self._lock.acquire(blocking=False):
            self._pause()
            self._lock.release()

    def _pause(self) -> None:
        # Segments repeat exactly, so going further later just starts over.
        self._segments: Iterator[Segment] | None = None
        self._known = self._known._replace(held_bytes=0)

    def _extend(self, is_enough: Callable[[Segment], bool]) -> tuple[Segment, bool]:
        """Return what is known then, and whether that is all."""
        while not self._lock.acquire(timeout=0.1):
            raise_if_cancelled()
        try:
            while not self._finished and not is_enough(self._known):
                self._add_segment()
            return self._known, self._finished
        except BaseException:
            self._pause()  # An interrupted generator cannot resume.
            raise
        finally:
            self._lock.release()

    def _add_segment(self) -> None:
        if self._segments is None:
            self._segments = self._make_segments()
        segment = next(self._segments, None)
        if segment is None:
            self._finished = True
            self._pause()
            return
        statistics, tails, _ = self._known
        new = segment.statistics > statistics[-1]
        self._known = Segment(
            np.concatenate([statistics, segment.statistics[new]]),
            np.concatenate([tails, np.minimum(segment.tails[new], tails[-1])]),
            segment.held_bytes,
        )

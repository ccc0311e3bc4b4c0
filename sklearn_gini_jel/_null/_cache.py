"""A bounded, thread-safe cache of permutation tails."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager

from ._tail import Segment, Tail

_ENTRY_BYTES = 2048


class _Recent:
    """Tails in order of use, with the bytes that each is charged."""

    def __init__(self) -> None:
        self.entries: OrderedDict[Hashable, tuple[Tail, int]] = OrderedDict()
        self.nbytes = 0

    def charge(self, key: Hashable, tail: Tail, nbytes: int, limit: int) -> list[Tail]:
        """Record a use, and return the tails pushed out to stay within `limit`."""
        self.nbytes += nbytes - self.entries.pop(key, (tail, 0))[1]
        if nbytes:
            self.entries[key] = tail, nbytes
        dropped = []
        while self.nbytes > limit:
            _, (oldest, freed) = self.entries.popitem(last=False)
            self.nbytes -= freed
            dropped.append(oldest)
        return dropped


class TailCache:
    """Keeps `max_bytes` of curves, and as much again of paused simulations.

    A paused simulation is far larger than its curve, and only matters if a more
    extreme column comes, so the two must not compete for room.
    """

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self.reset()

    def reset(self) -> None:
        """Start afresh after a fork, which copies locks but not their holders."""
        self._lock = threading.Lock()
        self.clear()

    def clear(self) -> None:
        with self._lock:
            self._curves, self._simulations = _Recent(), _Recent()

    @contextmanager
    def lend(
        self,
        key: Hashable,
        make_segments: Callable[[], Iterator[Segment]],
        design_bytes: int,
    ) -> Iterator[Tail]:
        """Give out the tail for `key`; it is weighed when it comes back."""
        with self._lock:
            fresh = Tail(make_segments), 0
            tail, _ = self._curves.entries.setdefault(key, fresh)
        try:
            yield tail
        finally:
            limit, curve = self._max_bytes, tail.curve_bytes + design_bytes
            with self._lock:
                self._curves.charge(key, tail, curve + _ENTRY_BYTES, limit)
                held = tail.held_bytes and tail.held_bytes + curve
                for idle in self._simulations.charge(key, tail, held, limit):
                    idle.release()

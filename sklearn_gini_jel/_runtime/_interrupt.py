"""Stops worker threads once the call that started them has ended.

Ctrl-C reaches only the main thread, so long loops poll for it here.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar

_watched = ContextVar[tuple["Cancellation", ...]]("cancellations", default=())


class Cancellation(threading.Event):
    """A flag for the threads of one call."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(self), ()  # Other processes are stopped by their backend.

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Make `raise_if_cancelled` follow this flag too, in the current thread."""
        token = _watched.set((*_watched.get(), self))
        try:
            raise_if_cancelled()
            yield
        finally:
            _watched.reset(token)


def raise_if_cancelled() -> None:
    if any(cancellation.is_set() for cancellation in _watched.get()):
        raise CancelledError

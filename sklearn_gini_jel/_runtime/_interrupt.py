"""Stops worker threads once the call that started them has ended.

Ctrl-C reaches only the main thread, so long loops poll for it here.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar

_current: ContextVar["Cancellation | None"] = ContextVar("cancellation", default=None)


class Cancellation(threading.Event):
    """A flag for the threads of one call."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(self), ()  # Other processes are stopped by their backend.

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Make `raise_if_cancelled` follow this flag in the current thread."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


def raise_if_cancelled() -> None:
    cancellation = _current.get()
    if cancellation is not None and cancellation.is_set():
        raise CancelledError

"""Helpers for errors and warnings."""

import inspect
import warnings
from collections.abc import Sequence

_LIBRARIES = {__name__.partition(".")[0], "sklearn", "joblib"}


def warn(message: str) -> None:
    """Issue a `UserWarning` that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def listing(items: Sequence[str], separator: str = ", ", most: int = 10) -> str:
    """Join the first few items, and count the rest."""
    rest = f"{separator}and {len(items) - most} more" if len(items) > most else ""
    return separator.join(items[:most]) + rest

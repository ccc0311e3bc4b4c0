"""Helpers for errors, warnings and progress bars."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

_LIBRARIES = {__name__.partition(".")[0], "sklearn", "joblib"}


def warn(message: str) -> None:
    """Issue a `UserWarning` that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


@contextmanager
def progress_bar(
    title: str | None, n_columns: int
) -> Iterator[Callable[[int], object]]:
    """Give a function that advances the bar. Without a title, nothing is shown."""
    if title is None:
        yield lambda _: None
        return
    from tqdm.auto import tqdm  # Importing it can warn in a notebook.

    with tqdm(total=n_columns, desc=title, unit="column") as bar:
        yield bar.update


def listing(items: Sequence[str], separator: str = ", ", most: int = 10) -> str:
    """Join the first few items, and count the rest."""
    rest = f"{separator}and {len(items) - most} more" if len(items) > most else ""
    return separator.join(items[:most]) + rest

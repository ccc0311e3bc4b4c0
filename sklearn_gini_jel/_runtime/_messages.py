"""Helpers for errors, warnings and progress bars."""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar

_LIBRARIES = {__name__.partition(".")[0], "sklearn", "joblib"}


class GiniJELWarning(UserWarning):
    """The class of every warning that this package gives."""


class DependentRowsWarning(GiniJELWarning):
    """Neighbouring rows are alike, so p-values for independent rows may be too small.

    Pass `time` or `groups`. If the table is merely sorted, the p-values hold.
    """


# Messages by the line that gave them, and whether they are held back.
_RECORD = ContextVar[tuple[dict[str, str], bool] | None]("record", default=None)


def warn(message: str, category: type[Warning] = GiniJELWarning) -> None:
    """Issue a warning that points at the user's own line."""
    frame = inspect.currentframe()
    level = 1
    if (record := _RECORD.get()) and frame and (caller := frame.f_back):
        messages, is_held = record
        messages.setdefault(f"{caller.f_code.co_name}:{caller.f_lineno}", message)
        if is_held:
            return
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def recorded_warnings(hold: bool) -> Iterator[dict[str, str]]:
    """Note our own warnings in this thread. The process's filters stay as they are."""
    messages: dict[str, str] = {}
    token = _RECORD.set((messages, hold))
    try:
        yield messages
    finally:
        _RECORD.reset(token)


@contextmanager
def progress_bar(
    title: str | None, total: int, unit: str = "column"
) -> Iterator[Callable[[int], object]]:
    """Give a function that advances the bar. Without a title, nothing is shown."""
    if title is None:
        yield lambda _: None
        return
    from tqdm.auto import tqdm  # Importing it can warn in a notebook.

    with tqdm(total=total, desc=title, unit=unit) as bar:
        yield bar.update


@contextmanager
def passing_line(text: str, is_due: bool) -> Iterator[None]:
    """In a terminal or a notebook, show a line for now, and then erase it."""
    stream = sys.stderr
    is_notebook = type(stream).__module__.startswith("ipykernel")
    is_shown = False
    with suppress(AttributeError, ValueError, OSError):  # It may be None, or closed.
        if is_due and (is_notebook or stream.isatty()):
            print(f"\r{text}", end="", file=stream, flush=True)
            is_shown = True
    try:
        yield
    finally:
        if is_shown:
            print(f"\r{' ' * len(text)}\r", end="", file=stream, flush=True)


def listing(items: Sequence[str], separator: str = ", ", most: int = 10) -> str:
    """Join the first few items, and count the rest."""
    rest = f"{separator}and {len(items) - most} more" if len(items) > most else ""
    return separator.join(items[:most]) + rest

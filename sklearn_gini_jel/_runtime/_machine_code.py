"""Keeps the files of Numba's disk cache fresh and whole.

Numba checks only the file of an entry point, so it would load old code after an
edit or an upgrade to a helper elsewhere. It names cache files after the function,
so stamps in that name keep versions apart, with no change to its settings.
"""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from ._stamps import RELEASE_STAMP

_PACKAGE = Path(__file__).parents[1]


@cache
def remove_stale_code(folder: str) -> None:
    """Delete what other releases left in `folder`, which serves this package alone."""
    paths = Path(folder).glob("*.nb[icx]")
    _remove(path for path in paths if RELEASE_STAMP not in path.name)


def remove_earlier_code_of(function_name: str, folder: str) -> None:
    """Delete the function's files that have another stamp at the end of its name."""
    paths = Path(folder).glob(f"*.{function_name.rpartition('_')[0]}_*.nb[icx]")
    _remove(path for path in paths if function_name not in path.name)


def remove_code_of(function_name: str, folder: str) -> None:
    _remove(Path(folder).glob(f"*.{function_name}-*.nb[icx]"))


def seal(function_name: str, folder: str) -> None:
    """Record the checksum of each of a function's files beside it."""
    for path in _files_of(function_name, folder):
        with suppress(OSError):
            _seal_of(path).write_bytes(_checksum(path))


def has_code(function_name: str, folder: str) -> bool:
    return bool(folder) and any(_files_of(function_name, folder))


def is_intact(function_name: str, folder: str) -> bool:
    """Numba would run machine code that is damaged in its middle."""
    try:
        paths = _files_of(function_name, folder)
        return all(_seal_of(path).read_bytes() == _checksum(path) for path in paths)
    except OSError:
        return False


def _files_of(function_name: str, folder: str) -> Iterator[Path]:
    return Path(folder).glob(f"*.{function_name}-*.nb[ic]")


def _seal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.nbx")


def _checksum(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):  # Read-only, or another process was quicker.
            path.unlink()


@cache
def remove_stale_code_in_package() -> None:
    """pip leaves these files behind, even in folders that no longer have kernels."""
    for folder in _PACKAGE.rglob("__pycache__"):
        remove_stale_code(str(folder))

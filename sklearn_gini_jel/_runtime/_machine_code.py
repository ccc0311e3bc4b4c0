"""Ties Numba's disk cache to the sources of the whole package.

Numba checks only the file of an entry point, so it would load old code after an
edit or an upgrade to a helper elsewhere. It names cache files after the function,
so a stamp in that name keeps versions apart, with no change to its settings.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from .._version import __version__

_PACKAGE = Path(__file__).parents[1]


@cache
def source_stamp() -> str:
    digest = hashlib.sha256(__version__.encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        with suppress(OSError):  # Editors leave dangling links as lock files.
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


@cache
def remove_stale_code(folder: str) -> None:
    """Delete what other sources left in `folder`, which serves this package alone."""
    paths = Path(folder).glob("*.nb[ic]")
    _remove(path for path in paths if source_stamp() not in path.name)


def remove_code_of(function_name: str, folder: str) -> None:
    _remove(Path(folder).glob(f"*.{function_name}-*.nb[ic]"))


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):  # Read-only, or another process was quicker.
            path.unlink()


def remove_stale_code_in_package() -> None:
    """pip leaves these files behind, even in folders that no longer have kernels."""
    for folder in _PACKAGE.rglob("__pycache__"):
        remove_stale_code(str(folder))

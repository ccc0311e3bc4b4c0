"""A hash of the sources, which ties cached results and machine code to them."""

import hashlib
from collections.abc import Iterator
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable

from .._version import __version__


@cache
def source_stamp() -> str:
    """It changes with any edit to the package."""
    digest = hashlib.sha256(__version__.encode())
    for source in _sources(resources.files(__name__.partition(".")[0])):
        digest.update(hashlib.sha256(source.read_bytes()).digest())
    return digest.hexdigest()[:16]


def _sources(folder: Traversable) -> Iterator[Traversable]:
    """Also of a package that is imported from a zip file."""
    for entry in sorted(folder.iterdir(), key=lambda each: each.name):
        if entry.is_dir() and entry.name != "__pycache__":
            yield from _sources(entry)
        elif entry.is_file() and entry.name.endswith(".py"):
            yield entry

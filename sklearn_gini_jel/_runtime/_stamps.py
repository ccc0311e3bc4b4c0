"""Hashes of the sources, which tie cached results and machine code to them."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable
from types import CodeType, FunctionType, ModuleType
from typing import Any, get_args

import numpy as np

from .._version import __version__

_PACKAGE = __name__.partition(".")[0]
RELEASE_STAMP = hashlib.sha256(__version__.encode()).hexdigest()[:8]


@cache
def source_stamp() -> str:
    """It changes with any edit to the package."""
    digest = hashlib.sha256(__version__.encode())
    for source in _sources(resources.files(_PACKAGE)):
        with suppress(OSError):  # Editors leave dangling links as lock files.
            digest.update(hashlib.sha256(source.read_bytes()).digest())
    return digest.hexdigest()[:16]


def _sources(folder: Traversable) -> Iterator[Traversable]:
    """Also of a package that is imported from a zip file, or ships only bytecode."""
    for entry in sorted(folder.iterdir(), key=lambda each: each.name):
        if entry.is_dir() and entry.name != "__pycache__":
            yield from _sources(entry)
        elif entry.name.endswith((".py", ".pyc")):
            yield entry


def kernel_stamp(function: Callable[..., Any]) -> str:
    """It changes with anything that the compiler sees when it compiles `function`.

    That is its bytecode, the named tuples in its annotations, and the same for every
    helper and constant that it uses. Docstrings, comments and line numbers are not.
    """
    parts = "\n".join(_described(function, set()))
    return hashlib.sha256(parts.encode()).hexdigest()[:16]


def _described(value: Any, seen: set[int]) -> Iterator[str]:
    is_named = isinstance(value, FunctionType | type)
    if is_named and value.__module__.partition(".")[0] == _PACKAGE:
        yield f"{value.__module__}.{value.__qualname__}"
        if id(value) in seen:
            return
        seen.add(id(value))
        yield repr(getattr(value, "_fields", None))
        for kind in value.__annotations__.values():
            for each in get_args(kind) or [kind]:
                if hasattr(each, "_fields"):
                    yield from _described(each, seen)
        if isinstance(value, FunctionType):
            yield repr((value.__defaults__, getattr(value, "compiler_options", None)))
            yield from _of_code(value.__code__, value, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, ModuleType) or callable(value):
        yield value.__name__
    else:
        yield repr(value)


def _of_code(code: CodeType, function: FunctionType, seen: set[int]) -> Iterator[str]:
    yield repr((code.co_code, code.co_names, code.co_varnames))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _of_code(constant, function, seen)
        elif constant is not function.__doc__:
            yield repr(constant)
    for name in code.co_names:
        if name in function.__globals__:
            yield from _described(function.__globals__[name], seen)

"""The one way this package compiles a loop."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:
        # Numba found no writable folder for its cache: compile in every process.
        return cast(Function, njit(**options)(function))


def compiled(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and run without the GIL."""
    return _compile(function)


def compiled_sum(function: Function) -> Function:
    """Like `compiled`, but free to reorder sums so that they vectorise."""
    return _compile(function, fastmath={"reassoc", "contract"})

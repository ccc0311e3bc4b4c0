"""How this package compiles its loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Widens an integer in a kernel, so that each kernel is compiled for one type only.
int64 = cast(Callable[[Any], int], np.int64)


def compiled(function: Function) -> Function:
    """An entry point from Python: cached on disk, and run without the GIL."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:
        # Numba found no writable folder for its cache: compile in every process.
        return cast(Function, njit(**options)(function))


def kernel(function: Function) -> Function:
    """A helper for compiled code only. Having no entry point, it compiles faster."""
    return _register(function)


def summing_kernel(function: Function) -> Function:
    """A `kernel` that may reorder its sums, so that they vectorise."""
    return _register(function, fastmath={"reassoc", "contract"})


def _register(function: Function, **options: Any) -> Function:
    register_jitable(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    return function

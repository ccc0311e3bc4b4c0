"""How this package compiles its loops."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, partial, wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from ._messages import passing_line
from ._stamps import source_stamp

Function = TypeVar("Function", bound=Callable[..., Any])

# Widens an integer in a kernel, so that each kernel is compiled for one type only.
int64 = cast(Callable[[Any], int], np.int64)

# Compiled code never allocates, so it need not count references, and compiles faster.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_COMPILING = "sklearn-gini-jel is compiling its loops, which it does only once..."
_FREE_SUMS = {"reassoc", "contract"}

if hasattr(os, "register_at_fork"):
    # A child that was forked while another thread compiled would wait for it forever.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def compiled(function: Function) -> Function:
    """An entry point from Python: cached on disk, and run without the GIL."""
    return cast(Function, _entry_point(function, "plain"))


def compiled_summing(function: Function) -> Function:
    """A `compiled` function that may reorder its sums, so that they vectorise."""
    return cast(Function, _entry_point(function, "summing", fastmath=_FREE_SUMS))


def compiled_per_variant(function: Function) -> Function:
    """An entry point with arguments that may be None, which prunes their branches.

    Each case has its own cache file. Numba numbers the signatures within one file
    in the order that it meets them, on which two processes can disagree.
    """
    variant = cache(partial(_entry_point, function))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        name = "".join(["n" if each is None else "a" for each in arguments])
        return variant(name)(*arguments)

    return cast(Function, call)


def _entry_point(
    function: Callable[..., Any], variant: str, **options: Any
) -> Callable[..., Any]:
    if config.DISABLE_JIT:
        return _refuse_to_interpret
    return _CachedEntry(function, variant, options)


class _CachedEntry:
    """Numba's own cache, with the stamp of the sources in each file's name.

    Numba checks only the file of an entry point. Without the stamp, it would load old
    code after an edit or an upgrade to a helper elsewhere.
    """

    def __init__(
        self, function: Callable[..., Any], variant: str, options: dict[str, Any]
    ) -> None:
        self._function = function
        self._variant = variant
        self._jit = partial(njit, nogil=True, **_OPTIONS, **options)
        self._is_loaded = False

    @cached_property
    def cached(self) -> Any:
        """Made at the first call, so that an import touches no file."""
        function = self._function
        twin = FunctionType(function.__code__, function.__globals__)
        twin.__qualname__ = f"{function.__name__}_{self._variant}_{source_stamp()}"
        try:
            cached = self._jit(cache=True)(twin)
        except RuntimeError:  # Numba found no writable folder.
            return self._jit()(twin)
        _remove_stale_code(cached.stats.cache_path)
        return cached

    def __call__(self, *arguments: Any) -> Any:
        if self._is_loaded:
            return self.cached(*arguments)
        with passing_line(_COMPILING, is_due=not self._is_on_disk()):
            result = self.cached(*arguments)
        self._is_loaded = True
        return result

    def _is_on_disk(self) -> bool:
        folder = self.cached.stats.cache_path
        name = self.cached.py_func.__qualname__
        return bool(folder) and any(Path(folder).glob(f"*.{name}-*"))


@cache
def _remove_stale_code(folder: str) -> None:
    """The folder serves this package alone, and Numba never deletes from it."""
    for path in Path(folder).glob("*.nb?"):
        if source_stamp() not in path.name:
            with suppress(OSError):  # Another process may be quicker.
                path.unlink()


def _refuse_to_interpret(*arguments: Any) -> Any:
    raise RuntimeError(
        "sklearn-gini-jel needs Numba to compile its loops, but NUMBA_DISABLE_JIT is "
        "set. Unset it, or set it to 0, and start Python again."
    )


def kernel(function: Function) -> Function:
    """A helper for compiled code. Having no entry point, it compiles faster."""
    return _register(function)


def summing_kernel(function: Function) -> Function:
    """A `kernel` that may reorder its sums, so that they vectorise.

    It is always inlined. Otherwise a process that compiles it and one that loads it
    from the cache would call differently optimised copies, and round differently.
    """
    return _register(function, fastmath=_FREE_SUMS, forceinline=True)


def _register(function: Function, **options: Any) -> Function:
    register_jitable(**_OPTIONS, **options)(function)
    return function


@kernel
def span(firsts: np.ndarray, part: Any) -> range:
    """The indices of one part of a flat array, given where each part begins.

    They are unsigned, which spares each use Numba's check for a negative index.
    """
    here = np.uint64(part)
    return range(np.uint64(firsts[here]), np.uint64(firsts[here + np.uint64(1)]))

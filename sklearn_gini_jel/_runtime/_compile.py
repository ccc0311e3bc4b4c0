"""How this package compiles its loops."""

import os
from collections.abc import Callable
from functools import cache, cached_property, partial, wraps
from pickle import UnpicklingError
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import TypingError
from numba.extending import register_jitable

from .. import _version
from ._machine_code import (
    has_code,
    is_intact,
    remove_code_of,
    remove_earlier_code_of,
    remove_stale_code,
    remove_stale_code_in_package,
    seal,
)
from ._messages import passing_line
from ._stamps import RELEASE_STAMP, kernel_stamp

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
    function.compiler_options = _described(options)  # type: ignore[attr-defined]
    return _CachedEntry(function, variant, options)


def _described(options: dict[str, Any]) -> str:
    """For the kernel's stamp. The order of a set differs between processes."""
    every = (_OPTIONS | options).items()
    return repr({k: sorted(v) if isinstance(v, set) else v for k, v in every})


class _CachedEntry:
    """Calls compiled code, whatever has become of its files on disk."""

    def __init__(
        self, function: Callable[..., Any], variant: str, options: dict[str, Any]
    ) -> None:
        self._function = function
        self._variant = variant
        self._jit = partial(njit, nogil=True, **_OPTIONS, **options)
        self._n_loaded = 0

    @cached_property
    def _uncached(self) -> Any:
        return self._jit()(self._function)

    @cached_property
    def cached(self) -> Any:
        """Made at the first call, when all of the function's helpers are defined."""
        function = self._function
        # Numba drops its cache when the function's file changes in any way, so the
        # twin claims to come from a file that changes only with a release.
        code = function.__code__.replace(
            co_filename=_version.__file__, co_firstlineno=1
        )
        twin = FunctionType(code, function.__globals__)
        name = function.__module__.partition(".")[2].replace(".", ""), function.__name__
        stamps = self._variant, RELEASE_STAMP, kernel_stamp(function)
        twin.__qualname__ = "_".join([*name, *stamps])
        try:
            cached = self._jit(cache=True)(twin)
        except RuntimeError:  # Numba found no writable folder.
            return self._uncached
        files = twin.__qualname__, cached.stats.cache_path
        remove_stale_code_in_package()
        remove_stale_code(files[1])
        remove_earlier_code_of(*files)
        if not is_intact(*files):
            remove_code_of(*files)
        return cached if is_intact(*files) else self._uncached  # They may be read-only.

    def __call__(self, *arguments: Any) -> Any:
        if self._n_loaded:
            return self._call(*arguments)
        with passing_line(_COMPILING, not has_code(*self._files())):
            return self._call(*arguments)

    def _call(self, *arguments: Any) -> Any:
        cached = self.cached
        # Numba raises if it cannot write a file, or if another process is replacing
        # one. By the third try it holds the code in memory, and needs no disk.
        for _ in range(3):
            try:
                result = cached(*arguments)
            except (OSError, EOFError, UnpicklingError):
                remove_code_of(*self._files())
                continue
            except TypingError:  # Only the function itself has the true line numbers.
                break
            if len(cached.overloads) > self._n_loaded:
                self._n_loaded = len(cached.overloads)
                if cached.stats.cache_path and cached.stats.cache_misses:
                    seal(*self._files())
            return result
        return self._uncached(*arguments)

    def _files(self) -> tuple[str, str]:
        return self.cached.py_func.__qualname__, self.cached.stats.cache_path or ""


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
    function.compiler_options = _described(options)  # type: ignore[attr-defined]
    register_jitable(**_OPTIONS, **options)(function)
    return function


@kernel
def span(firsts: np.ndarray, part: Any) -> range:
    """The indices of one part of a flat array, given where each part begins.

    They are unsigned, which spares each use Numba's check for a negative index.
    """
    here = np.uint64(part)
    return range(np.uint64(firsts[here]), np.uint64(firsts[here + np.uint64(1)]))

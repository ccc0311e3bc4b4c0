"""Runs a function on each block of columns, through joblib."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

from .._inputs._columns import Columns
from .._runtime._interrupt import Cancellation
from .._runtime._messages import progress_bar
from .._tabulate._block import Block

Result = TypeVar("Result")


def map_blocks(
    function: Callable[[Block], Result],
    columns: Columns,
    n_classes: int,
    n_jobs: int | None = None,
    title: str | None = None,
    growth: int = 1,
) -> Iterator[tuple[np.ndarray, Result]]:
    """Yield each block's positions and result. Blocks are read only when needed.

    With a `title`, a progress bar is shown. `growth` is as in `Columns.blocks`.
    """
    n_workers = count_workers(n_jobs)
    cancellation = Cancellation()
    tasks = (
        delayed(_run)(function, block, cancellation)
        for block in columns.blocks(n_workers, n_classes, growth)
    )
    n_columns = sum(len(group.positions) for group in columns.groups)
    try:
        with progress_bar(title, n_columns) as advance:
            for positions, result in dispatch(tasks, n_workers):
                advance(len(positions))
                yield positions, result
    finally:
        cancellation.set()


def count_workers(n_jobs: int | None) -> int:
    """Ask the backend that will run. joblib's default one refuses inside a daemon."""
    backend, _ = get_active_backend(prefer="threads")
    return backend.effective_n_jobs(int(n_jobs or get_active_backend()[1] or 1))


def _run(
    function: Callable[[Block], Result], block: Block, cancellation: Cancellation
) -> tuple[np.ndarray, Result]:
    with cancellation.watched():
        return block.positions, function(block)


def dispatch(tasks: Iterable[Any], n_workers: int) -> Iterable[Any]:
    # One block at a time for each worker, and none spilled to a temporary file.
    options = {
        "n_jobs": n_workers,
        "prefer": "threads",
        "batch_size": 1,
        "max_nbytes": None,
    }
    try:
        parallel = Parallel(return_as="generator", **options)
    except ValueError:  # The backend cannot stream results.
        parallel = Parallel(**options)
    return parallel(tasks)

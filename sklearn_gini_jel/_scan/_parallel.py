"""Runs a function on each block of columns, through joblib."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from .._inputs._columns import Columns
from .._runtime._interrupt import Cancellation
from .._tabulate._block import Block

Result = TypeVar("Result")


def map_blocks(
    function: Callable[[Block], Result],
    columns: Columns,
    n_classes: int,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Iterator[tuple[np.ndarray, Result]]:
    """Yield each block's positions and result. Blocks are read only when needed."""
    n_workers = effective_n_jobs(n_jobs)
    cancellation = Cancellation()
    tasks = (
        delayed(_run)(function, block, cancellation)
        for block in columns.blocks(n_workers, n_classes)
    )
    progress = _progress_bar(columns) if verbose else None
    try:
        for positions, result in _dispatch(tasks, n_workers):
            if progress is not None:
                progress.update(len(positions))
            yield positions, result
    finally:
        cancellation.set()
        if progress is not None:
            progress.close()


def _run(
    function: Callable[[Block], Result], block: Block, cancellation: Cancellation
) -> tuple[np.ndarray, Result]:
    with cancellation.watched():
        return block.positions, function(block)


def _dispatch(tasks: Iterable[Any], n_workers: int) -> Iterable[Any]:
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


def _progress_bar(columns: Columns) -> Any:
    from tqdm.auto import tqdm  # Importing it can warn in a notebook.

    total = columns.n_columns - len(columns.non_numeric)
    return tqdm(total=total, desc="Gini JEL", unit="column")

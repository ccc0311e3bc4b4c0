"""Tests a whole table, block by block, with an optional cache on disk."""

import hashlib
from functools import partial
from typing import Any

import numpy as np

from ._block import flatten
from ._inputs._columns import Columns
from ._null._route import Method
from ._parallel import map_blocks
from ._scoring import Route, Scores, score_block
from ._tabulate import Labels
from ._version import __version__

NAN_POLICIES = ("propagate", "omit", "raise")


def scan(
    columns: Columns,
    labels: Labels,
    method: Method,
    nan_policy: str,
    n_jobs: int | None,
    verbose: bool = False,
    memory: Any = None,
) -> Scores:
    """Score every numeric column; `memory` has `joblib.Memory`'s interface."""
    job = (columns, labels, method, nan_policy == "omit", n_jobs, verbose)
    if memory is None:
        scores = _score_all(*job)
    else:
        key = (__version__, _fingerprint(columns, labels), tuple(method), nan_policy)
        scores = Scores(*memory.cache(_remembered, ignore=["job"])(key, job))
    if nan_policy == "raise":
        refuse_missing(columns, scores.route == Route.MISSING_VALUES)
    return scores


def refuse_missing(columns: Columns, incomplete: np.ndarray) -> None:
    if incomplete.any():
        raise ValueError(
            f"Found missing values (NaN) in {columns.name_some(incomplete)}. "
            "Impute them, or pass nan_policy='omit' to skip them."
        )


def _score_all(
    columns: Columns,
    labels: Labels,
    method: Method,
    omit: bool,
    n_jobs: int | None,
    verbose: bool,
) -> Scores:
    scores = Scores.unscored(columns.n_columns, Route.NON_NUMERIC)
    score = partial(score_block, labels=labels, method=method, omit=omit)
    n_classes = len(labels.class_sizes)
    for positions, found in map_blocks(score, columns, n_classes, n_jobs, verbose):
        scores.put(positions, found)
    return scores


def _remembered(key: tuple[Any, ...], job: tuple[Any, ...]) -> tuple[np.ndarray, ...]:
    """joblib files the result under `key`, which identifies `job`."""
    return tuple(_score_all(*job))


def _fingerprint(columns: Columns, labels: Labels) -> str:
    """Hash the data a block at a time. joblib would copy it, and ignore masks."""
    digest = hashlib.sha256(repr((columns.n_rows, columns.n_columns)).encode())
    digest.update(labels.codes.tobytes())
    for block in columns.blocks():
        entries = flatten(block)
        for array in (block.positions, *entries[:-1]):
            digest.update(f"{array.dtype.str}{array.shape}".encode())
            is_objects = array.dtype == object
            digest.update(
                repr(array.tolist()).encode() if is_objects else array.tobytes()
            )
    return digest.hexdigest()

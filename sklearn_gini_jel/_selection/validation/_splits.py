"""Splits the rows into folds."""

from itertools import pairwise
from typing import Any

import numpy as np
from pandas.api.extensions import ExtensionDtype
from pandas.api.types import infer_dtype
from scipy import sparse
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    PredefinedSplit,
    StratifiedGroupKFold,
    StratifiedKFold,
    check_cv,
)

from ..._inputs._adapters import adapt
from ..._inputs._options import bad_argument, is_integer
from ..._runtime._messages import warn
from ..._saddlepoint.plan._statement import plan_of
from ..._tabulate._cells import MIN_ROWS
from ..._tabulate._layout import stretch_starts
from ..._tabulate._rows import Rows

_N_FOLDS = 5


def splits_of(
    cv: Any, X: Any, y: Any, levels: np.ndarray, rows: Rows, metadata: dict[str, Any]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """`levels` are the target's codes, with the small classes too.

    `metadata` are for a splitter. Groups that it could misread reach it as codes.
    """
    if is_integer(cv) and cv < 2:
        raise bad_argument("cv", "None, 2 or more folds, a splitter or splits", cv)
    time = rows.time if plan_of(rows).uses_time else None
    if time is not None and (cv is None or is_integer(cv)):
        return _forward_splits(int(cv or _N_FOLDS), time.codes, levels, rows)
    if cv is None or is_integer(cv):
        found = _default_splits(cv, levels, rows)
    else:
        has_groups = rows.groups is not None and "groups" in metadata
        if has_groups and not _are_plain_labels(metadata["groups"]):
            metadata = metadata | {"groups": rows.groups}
        found = list(check_cv(cv).split(X, y, **metadata))
    if not found:
        raise ValueError("cv gave no splits. A generator of splits serves only once.")
    everyone = np.arange(len(levels))
    found = [(everyone[train], everyone[test]) for train, test in found]
    if (
        time is None
        and (groups := rows.groups) is not None
        and any(np.isin(groups[test], groups[train]).any() for train, test in found)
    ):
        warn(
            "cv puts rows of one group in both the training and the test rows, which "
            "flatters the scores. Use a splitter such as GroupKFold, or leave cv out."
        )
    return found


def _are_plain_labels(values: Any) -> bool:
    """Whether scikit-learn takes them for one column, and keeps them apart."""
    if np.ndim(values) != 1:
        return False
    if isinstance(values, list | tuple):
        values = np.array(values, object)
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "biufUM":
        return True
    kind = infer_dtype(np.asarray(values, object))
    is_objects = isinstance(dtype, np.dtype) and dtype.kind == "O"
    is_pandas = isinstance(dtype, ExtensionDtype)
    return (is_objects and kind in ("string", "integer")) or (
        is_pandas and kind == "string"
    )


def _forward_splits(
    n_folds: int, times: np.ndarray, levels: np.ndarray, rows: Rows
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each fold trains on all earlier stretches of time, and is scored on the next."""
    order = np.argsort(times, kind="stable")
    firsts = stretch_starts(times[order], n_folds + 1)
    splits = [
        (order[:first], order[first:stop])
        for first, stop in pairwise([*firsts[1:], len(order)])
        if _can_be_fitted(order[:first], times, levels, rows)
    ]
    if not splits:
        raise ValueError(
            "No fold can train on the past: before the last stretch of time, y, the "
            "time or the group is constant. Raise cv, or pass your own splits."
        )
    return splits


def _can_be_fitted(
    train: np.ndarray, times: np.ndarray, levels: np.ndarray, rows: Rows
) -> bool:
    """The earliest rows may have one time, one group, one class or no event."""
    seen = np.flatnonzero(np.bincount(levels[train]) >= rows.labels.min_class_size)
    if len(seen) < 2 or len(train) < MIN_ROWS or not np.ptp(times[train]):
        return False
    if rows.groups is not None and not np.ptp(rows.groups[train]):
        return False
    return rows.follow_up is None or bool(rows.follow_up.is_event[seen].any())


def _default_splits(cv: int | None, levels: np.ndarray, rows: Rows) -> list:
    """Classes and events are spread evenly, and groups stay whole."""
    n_folds = int(cv or _N_FOLDS)
    groups = rows.groups
    n_units = len(levels) if groups is None else len(np.unique(groups))
    if n_units < n_folds:
        units = "rows" if groups is None else "groups"
        raise ValueError(
            f"{n_units} {units} are too few for {n_folds} folds. Lower cv."
        )
    if rows.follow_up is not None:
        levels = rows.follow_up.is_event[levels].astype(int)
    elif rows.kind.is_ordered:
        if groups is not None:
            return list(GroupKFold(n_folds).split(levels, None, groups))
        # A table is often sorted by its target, and its folds would then be unlike.
        shuffling = {"shuffle": True, "random_state": 0} if cv is None else {}
        return list(KFold(n_folds, **shuffling).split(levels))
    # Classes that are too small for every fold are set aside, and then dealt out.
    sizes = np.bincount(levels)
    is_small = (sizes[levels] < n_folds) & (sizes.max() >= n_folds)
    merged = np.where(is_small, sizes.argmax(), levels)
    if groups is not None:
        return list(StratifiedGroupKFold(n_folds).split(merged, merged, groups))
    small = np.flatnonzero(is_small)
    large = np.flatnonzero(~is_small)
    folds = np.empty(len(levels), int)
    folds[small[np.argsort(levels[small], kind="stable")]] = (
        np.arange(len(small)) % n_folds
    )
    for fold, (_, test) in enumerate(
        StratifiedKFold(n_folds).split(large, levels[large])
    ):
        folds[large[test]] = fold
    return list(PredefinedSplit(folds).split())


def sliceable(value: Any) -> Any:
    """Not every sparse format gives rows, nor does every array-like."""
    if sparse.issparse(value):
        return value.tocsr()
    if isinstance(value, range):
        return np.array(value)
    if value is None or hasattr(value, "shape") or hasattr(value, "take"):
        return value
    table = adapt(value, "X")
    return table.native.reshape(table.shape)


def take_rows(value: Any, rows: np.ndarray) -> Any:
    if value is None:
        return None
    if hasattr(value, "iloc"):
        return value.iloc[rows]
    is_arrow = type(value).__module__.startswith("pyarrow")
    return value.take(rows) if is_arrow else value[rows]

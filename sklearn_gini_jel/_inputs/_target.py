"""The user's labels as class codes."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._runtime._messages import listing, warn
from .._tabulate import LEFT_OUT, Labels
from .._tabulate._cells import MIN_CLASS_SIZE, MIN_ROWS
from ._columns import Columns
from ._containers import as_container, is_plain_number, is_polars
from ._objects import complex_error, find_missing, from_sequence, is_number_type, plain

MAX_CLASSES = 10_000
_FEW_CLASSES = 20
_CATEGORICAL_ADVICE = (
    "y must be categorical. Bin a continuous target first, for example with "
    "pandas.qcut, or swap the arguments if they are in the wrong order."
)


class Target(NamedTuple):
    classes: np.ndarray  # Every label observed, sorted, in its own type.
    labels: Labels  # Without the classes that are too small.
    all_labels: Labels
    n_missing: int


def read_target(
    y: Any, columns: Columns, *, allow_missing: bool, keep_small_classes: bool = False
) -> Target:
    """Check the labels, and leave out rows with none or in too small a class."""
    column, n_rows = _as_vector(y), columns.n_rows
    if len(column) != n_rows:
        raise ValueError(
            f"Found inconsistent numbers of samples: y has {len(column)} labels for "
            f"{n_rows} rows. Give one label for each row."
        )
    codes, classes, is_declared = _factorize(column)
    missing = np.flatnonzero(codes == LEFT_OUT)
    if len(missing) and not allow_missing:
        name = getattr(column, "name", None)
        advice = (
            "Check that it is the right column; a trailing separator adds an empty one."
            if len(missing) == n_rows
            else "Drop or label those rows; blank lines in a file are a common cause."
        )
        raise ValueError(
            f"y{f' (column {name!r})' if name else ''} has {len(missing)} missing "
            f"label(s) (None or NaN), the first at position {missing[0]}. {advice}"
        )

    sizes = np.bincount(codes + 1, minlength=len(classes) + 1)[1:]
    _check_categorical(classes, sizes, is_declared)
    order = _sorted_order(classes)
    classes, sizes = classes[order], sizes[order]
    min_size = 1 if keep_small_classes else MIN_CLASS_SIZE
    kept = sizes >= min_size
    _check_enough_rows(classes, sizes, min_size)
    if not kept.all():
        warn(
            f"A class needs {min_size} rows, so the rows of these classes of y are "
            f"left out: {_with_sizes(classes[~kept], sizes[~kept])}."
        )

    def labels_of(wanted: np.ndarray) -> Labels:
        new_codes = np.full(len(classes) + 1, LEFT_OUT, np.int32)  # The last: missing.
        new_codes[order[wanted]] = np.arange(wanted.sum())
        return Labels(new_codes[codes], sizes[wanted].astype(np.int64), min_size)

    labels = labels_of(kept)
    all_labels = labels if kept.all() else labels_of(sizes > 0)
    return Target(classes, labels, all_labels, len(missing))


def _as_vector(y: Any) -> Any:
    if y is None:
        raise ValueError("This test requires y to be passed, but the target y is None.")
    column = as_container(y, "y")
    if len(column.shape) > 1 and column.shape[1:] != (1,):
        raise _multilabel_error(f"its shape is {column.shape}")
    if sparse.issparse(column):
        column = column.toarray()
    if len(column.shape) == 1:
        return column
    return column.iloc[:, 0] if isinstance(column, pd.DataFrame) else column[:, 0]


def _multilabel_error(evidence: str) -> ValueError:
    return ValueError(
        f"y must hold one label for each row, but {evidence}. Multilabel and "
        "multi-output targets are not supported: test one target at a time, and check "
        "that the arguments are not swapped."
    )


def _factorize(column: Any) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return codes, the labels they index, and whether the dtype is categorical."""
    is_declared = (
        str(column.dtype).lower().startswith(("categor", "enum", "dictionary"))
    )
    if isinstance(column, pd.Series):
        missing = column.isna().to_numpy()
        values = np.asarray(column[~missing])
    elif is_polars(column):
        if column.dtype.is_nested():
            raise _multilabel_error(f"its dtype is {column.dtype}")
        missing = column.is_null().to_numpy()
        labels = column.drop_nulls()
        is_plain = is_plain_number(column.dtype)
        values = labels.to_numpy() if is_plain else from_sequence(labels.to_list(), "y")
    else:
        missing = np.ma.getmaskarray(column)
        values = np.asarray(np.ma.getdata(column))[~missing]
    if values.dtype.kind == "c":
        raise complex_error("y")

    rows, absent = np.flatnonzero(~missing), find_missing(values)
    codes = np.full(len(column), LEFT_OUT)
    codes[rows[~absent]], classes = _distinct(values[~absent])
    return codes, classes, is_declared


def _distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if values.dtype != object:
        classes = np.unique(values)
        return np.searchsorted(classes, values), classes
    try:
        codes, classes = pd.factorize(values)
    except TypeError:
        raise _multilabel_error("it holds lists or other collections") from None
    kinds = {type(plain(label)) for label in classes}
    if any(issubclass(kind, tuple | frozenset) for kind in kinds):
        raise _multilabel_error("it holds tuples or sets")
    if kinds in ({bool}, {int}, {float}):
        typed = np.array(classes.tolist())
        if typed.tolist() == classes.tolist():
            return codes, typed
    return codes, classes


def _sorted_order(classes: np.ndarray) -> np.ndarray:
    try:
        return np.argsort(classes)
    except TypeError:  # Labels of several types.
        return np.argsort([f"{type(label).__name__} {label}" for label in classes])


def _check_categorical(
    classes: np.ndarray, sizes: np.ndarray, is_declared: bool
) -> None:
    if len(classes) > MAX_CLASSES:
        raise ValueError(
            f"y has {len(classes):,} distinct values; the limit is {MAX_CLASSES:,} "
            f"classes. {_CATEGORICAL_ADVICE}"
        )
    if is_declared or len(classes) == 0:
        return
    is_numeric = all(is_number_type(type(label)) for label in classes)
    if is_numeric and any(plain(label) in (math.inf, -math.inf) for label in classes):
        raise ValueError("y contains infinity, which is not a class. Drop those rows.")
    is_fractional = is_numeric and any(label != int(label) for label in classes)
    in_small_classes = sizes[sizes < MIN_CLASS_SIZE].sum() / sizes.sum()
    if len(classes) > _FEW_CLASSES:
        continuous = is_fractional or in_small_classes > (0.2 if is_numeric else 0.5)
    else:
        continuous = is_fractional and in_small_classes > 0.5
    if continuous or (len(classes) > 2 and sizes.max() == 1):
        raise ValueError(
            f"y looks continuous or like an ID: it has {len(classes)} distinct values "
            f"in {sizes.sum()} rows. {_CATEGORICAL_ADVICE} If these really are "
            "classes, pass pandas.Categorical(y)."
        )


def _check_enough_rows(classes: np.ndarray, sizes: np.ndarray, min_size: int) -> None:
    if len(classes) < 2:
        found = (
            f"only one class, {_with_sizes(classes, sizes)}" if sizes.any() else "none"
        )
        raise ValueError(f"y needs at least two classes, but it has {found}.")
    if np.count_nonzero(sizes >= min_size) < 2:
        raise ValueError(
            f"y needs at least two classes of {min_size} rows or more, but it has "
            f"{_with_sizes(classes, sizes)}. {_CATEGORICAL_ADVICE}"
        )
    if sizes.sum() < MIN_ROWS:
        raise ValueError(f"y has {sizes.sum()} labels; at least 4 are needed.")


def _with_sizes(classes: np.ndarray, sizes: np.ndarray) -> str:
    return listing(
        [
            f"{plain(label)!r} ({size} row{'s' * int(size > 1)})"
            for label, size in zip(classes, sizes, strict=True)
        ]
    )

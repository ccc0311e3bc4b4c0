"""Checks the user's labels, and finds the classes that can be used."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._runtime._messages import listing, warn
from .._tabulate import LEFT_OUT, Labels
from .._tabulate._cells import MIN_CLASS_SIZE, MIN_ROWS
from .._tabulate._kinds import CLASSES, FollowUpLevels, Kind
from ._categories import places_of
from ._columns import Columns
from ._label_checks import warn_of_similar_labels
from ._labels import FEW_LABELS, Coded, label_table, read_labels
from ._objects import plain
from ._options import check_choice
from ._scored_target import OrderedTarget, read_ordered
from ._survival import read_survival

MAX_CLASSES = 10_000
_ORDERED_READERS: dict[str, Callable[..., OrderedTarget]] = {
    "ordinal": partial(read_ordered, kind="ordinal"),
    "continuous": partial(read_ordered, kind="continuous"),
    "survival": read_survival,
}
TARGET_TYPES = "classes", *_ORDERED_READERS
_CATEGORICAL_ADVICE = (
    "y must be categorical here. For a number or a grade, give gini_jel_test or a "
    "selector target_type='continuous' or target_type='ordinal' (as a score_func, use "
    "gini_jel_regression). Check too that the arguments are not swapped."
)


class Target(NamedTuple):
    classes: np.ndarray  # Every label observed, sorted, in its own type.
    labels: Labels  # Without the classes that are too small.
    all_labels: Labels
    n_missing: int
    own_order: np.ndarray | None  # Of the classes, if y is an ordered categorical.
    kind: Kind = CLASSES
    follow_up: FollowUpLevels | None = None
    entry_column: str | None = None

    @property
    def used_classes(self) -> np.ndarray:
        return self.classes[self.all_labels.class_sizes >= self.labels.min_class_size]


def read_target(
    y: Any,
    columns: Columns,
    *,
    allow_missing: bool,
    keep_small_classes: bool = False,
    target_type: str = "classes",
    is_fold: bool = False,
) -> Target:
    """Check the labels, and leave out rows with none or in too small a class."""
    if y is None:
        raise ValueError("This test requires y to be passed, but the target y is None.")
    check_choice("target_type", target_type, TARGET_TYPES)
    if target_type != "classes":
        found = _ORDERED_READERS[target_type](
            y, columns, allow_missing=allow_missing, is_fold=is_fold
        )
        return Target(
            classes=found.values,
            labels=found.labels,
            all_labels=found.labels,
            n_missing=int(np.sum(found.labels.codes == LEFT_OUT)),
            own_order=None,
            kind=found.kind,
            follow_up=found.follow_up,
            entry_column=found.entry_column,
        )
    table = label_table(y, "y", columns)
    coded = read_labels(table, 0, allow_missing)
    classes, codes, sizes, _ = coded
    _check_categorical(coded)
    min_size = 1 if keep_small_classes else MIN_CLASS_SIZE
    kept = sizes >= min_size
    _check_enough_rows(classes, sizes, min_size)
    warn_of_similar_labels(classes, "y")
    if not kept.all():
        may_be_numbers = coded.is_numeric and not coded.is_declared and len(sizes) > 3
        message = (
            f"A class needs {min_size} rows, so the rows of these classes of y are "
            f"left out: {_with_sizes(classes[~kept], sizes[~kept])}."
        )
        if may_be_numbers:
            message += (
                " For a number or a grade, give gini_jel_test or a selector "
                "target_type='continuous' or 'ordinal'."
            )
        warn(message)

    def labels_of(wanted: np.ndarray) -> Labels:
        new_codes = np.full(len(classes) + 1, LEFT_OUT, np.int32)  # The last: missing.
        new_codes[:-1][wanted] = np.arange(wanted.sum())
        return Labels(new_codes[codes], sizes[wanted].astype(np.int64), min_size)

    labels = labels_of(kept)
    all_labels = labels if kept.all() else labels_of(sizes > 0)
    categories = table.ordered_categories(0)
    order = None if categories is None else np.argsort(places_of(classes, categories))
    return Target(classes, labels, all_labels, len(codes) - int(sizes.sum()), order)


def _check_categorical(coded: Coded) -> None:
    classes, _, sizes, is_declared = coded
    if len(classes) > MAX_CLASSES:
        raise ValueError(
            f"y has {len(classes):,} distinct values; the limit is {MAX_CLASSES:,} "
            f"classes. {_CATEGORICAL_ADVICE}"
        )
    if is_declared or len(classes) == 0:
        return
    is_numeric = coded.is_numeric
    if is_numeric and coded.has_infinity:
        raise ValueError("y contains infinity, which is not a class. Drop those rows.")
    is_fractional = is_numeric and coded.is_fractional
    in_small_classes = sizes[sizes < MIN_CLASS_SIZE].sum() / sizes.sum()
    if len(classes) > FEW_LABELS:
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
            f"{_with_sizes(classes, sizes)}."
        )
    if sizes.sum() < MIN_ROWS:
        raise ValueError(f"y has {sizes.sum()} labels; at least 4 are needed.")


def _with_sizes(classes: np.ndarray, sizes: np.ndarray) -> str:
    return listing(
        [
            f"{plain(label)!r} ({size} row{('s' if size > 1 else '')})"
            for label, size in zip(classes, sizes, strict=True)
        ]
    )

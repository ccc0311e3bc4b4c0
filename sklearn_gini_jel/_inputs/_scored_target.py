"""Reads a target that is a grade, a number or a survival time, as ordered levels."""

from typing import Any, NamedTuple

import numpy as np

from .._tabulate import LEFT_OUT, Labels
from .._tabulate._cells import MIN_ROWS
from .._tabulate._kinds import NUMBERS, FollowUpLevels, Kind
from ._categories import places_of
from ._columns import Columns
from ._labels import Coded, label_table, read_labels
from ._objects import is_plain_number, plain
from ._times import are_times


class OrderedTarget(NamedTuple):
    values: np.ndarray  # In rising order. For survival times, only their codes.
    labels: Labels
    kind: Kind
    follow_up: FollowUpLevels | None = None
    entry_column: str | None = None  # How messages name the time of entry.


def read_ordered(
    y: Any, columns: Columns, kind: str, allow_missing: bool, is_fold: bool = False
) -> OrderedTarget:
    """`kind` is the `target_type`, for messages. A fold is read like any table."""
    table = label_table(y, "y", columns)
    coded = read_labels(table, 0, allow_missing)
    values = coded.labels
    codes = coded.codes
    if (categories := table.ordered_categories(0)) is not None:
        order = np.argsort(places_of(values, categories))
        values = values[order]
        codes = np.append(np.argsort(order), LEFT_OUT)[codes]
    elif len(values):
        _check_has_order(coded, kind)
    if len(values) < 2:
        found = f"every row has {plain(values[0])!r}" if len(values) else "it has none"
        raise ValueError(f"y is constant: it needs two values or more, but {found}.")
    return OrderedTarget(values, labels_of_levels(codes), NUMBERS)


def _check_has_order(coded: Coded, kind: str) -> None:
    is_time = are_times(coded.labels, "y")
    if coded.is_declared or not (is_time or coded.is_numeric):
        found = "an unordered categorical" if coded.is_declared else "text"
        example = least_numeric_text(coded.labels)
        if example is None and not coded.is_declared:
            found = "values of several types, or of a type with no order"
        raise ValueError(
            f"target_type={kind!r} needs to know the order of y, but y holds {found}"
            f"{'' if example is None else f', such as {plain(example)!r}'}. State the "
            "order with pandas.Categorical(y, categories=[...], ordered=True), convert "
            "numbers with pandas.to_numeric, or test it as classes, with "
            "target_type='classes' or gini_jel_classif."
        )
    if not is_time and coded.has_infinity:
        raise ValueError(
            "y contains infinite values. Drop those rows, or give them any finite "
            "value beyond the others: only the order of y counts."
        )


def least_numeric_text(values: np.ndarray) -> str | bytes | None:
    """The text to show in an error: a stray word, before any digits around it."""
    text = [value for value in values if isinstance(value, str | bytes)]
    stray = (
        each for each in text if isinstance(each, str) and not is_plain_number(each)
    )
    return next(stray, text[0] if text else None)


def labels_of_levels(codes: np.ndarray) -> Labels:
    sizes = np.bincount(codes[codes != LEFT_OUT]).astype(np.int64)
    if sizes.sum() < MIN_ROWS:
        raise ValueError(f"y has {sizes.sum()} values; at least {MIN_ROWS} are needed.")
    return Labels(codes.astype(np.int32), sizes, 1)

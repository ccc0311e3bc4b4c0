"""Reads a target that is a grade, a number or a survival time, as ordered levels."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._tabulate import LEFT_OUT, Labels
from .._tabulate._cells import MIN_ROWS
from .._tabulate._layout import Scale
from ._adapters import Adapter, adapt
from ._categories import places_of
from ._columns import Columns
from ._labels import Coded, check_rows, label_table, read_labels
from ._objects import is_plain_number, plain
from ._times import DURATIONS, are_all, are_times

_SURVIVAL_FORMS = (
    "Pass a table with a column of times and a column that is True or 1 for an event, "
    "or scikit-survival's structured array."
)


class OrderedTarget(NamedTuple):
    values: np.ndarray  # In rising order. For survival times, only their codes.
    labels: Labels
    scale: Scale


def read_ordered(
    y: Any, columns: Columns, kind: str, allow_missing: bool
) -> OrderedTarget:
    """`kind` is the `target_type`, for messages."""
    table = label_table(y, "y", columns)
    coded = read_labels(table, 0, allow_missing)
    values, codes = coded.labels, coded.codes
    if (categories := table.ordered_categories(0)) is not None:
        order = np.argsort(places_of(values, categories))
        values, codes = values[order], np.append(np.argsort(order), LEFT_OUT)[codes]
    elif len(values):
        _check_has_order(coded, kind)
    if len(values) < 2:
        found = f"every row has {plain(values[0])!r}" if len(values) else "it has none"
        raise ValueError(f"y is constant: it needs two values or more, but {found}.")
    return OrderedTarget(values, _labels(codes), Scale())


def _check_has_order(coded: Coded, kind: str) -> None:
    is_time = are_times(coded.labels, "y")
    if coded.is_declared or not (is_time or coded.is_numeric):
        found = "an unordered categorical" if coded.is_declared else "text"
        example = _least_numeric_text(coded.labels)
        if example is None and not coded.is_declared:
            found = "values of several types, or of a type with no order"
        raise ValueError(
            f"target_type={kind!r} needs to know the order of y, but y holds {found}"
            f"{'' if example is None else f', such as {plain(example)!r}'}. State the "
            "order with pandas.Categorical(y, categories=[...], ordered=True), convert "
            "numbers with pandas.to_numeric, or use target_type='classes'."
        )
    if not is_time and coded.has_infinity:
        raise ValueError(
            "y contains infinite values. Drop those rows, or give them any finite "
            "value beyond the others: only the order of y counts."
        )


def _least_numeric_text(values: np.ndarray) -> str | bytes | None:
    """The text to show in an error: a stray word, before any digits around it."""
    text = [value for value in values if isinstance(value, str | bytes)]
    stray = (
        each for each in text if isinstance(each, str) and not is_plain_number(each)
    )
    return next(stray, text[0] if text else None)


def read_events_and_times(
    y: Any, columns: Columns, allow_missing: bool
) -> tuple[np.ndarray, Coded]:
    """Whether each row is an event, and the times. Either one's gap is the time's."""
    if getattr(getattr(y, "dtype", None), "names", None) and np.ndim(y) == 1:
        y = pd.DataFrame({name: y[name] for name in y.dtype.names})
    table = adapt(y, "y")
    if table.shape[1:] != (2,):
        raise ValueError(
            "target_type='survival' needs two columns in y, an event and a time, but "
            f"its shape is {table.shape}. {_SURVIVAL_FORMS}"
        )
    check_rows(table, columns)
    event, time = _event_and_time(table, allow_missing)
    is_event = np.append(event.labels.astype(bool), False)[event.codes]
    codes = np.where(event.codes == LEFT_OUT, LEFT_OUT, time.codes)
    return is_event, time._replace(codes=codes)


def read_survival(y: Any, columns: Columns, allow_missing: bool) -> OrderedTarget:
    """At equal times, events come before censored rows."""
    is_event, time = read_events_and_times(y, columns, allow_missing)
    is_present = time.codes != LEFT_OUT
    times, is_event = time.codes[is_present], is_event[is_present]
    if not is_event.any():
        raise ValueError(
            "y has no events: every time is censored. The event column must be True or "
            "1 where the event was seen."
        )
    # Times that are censored between the same two events are one level.
    n_passed = np.unique(times[is_event]).searchsorted(times, "right")
    keys, levels = np.unique(2 * n_passed - is_event, return_inverse=True)
    if keys[-1] == 1:
        raise ValueError(
            "y is constant: all its events are at one time, and no row outlives them."
        )
    codes = np.full(len(is_present), LEFT_OUT)
    codes[is_present] = levels
    return OrderedTarget(keys, _labels(codes), Scale(keys % 2 == 1))


def _event_and_time(table: Adapter, allow_missing: bool) -> tuple[Coded, Coded]:
    both = [read_labels(table, column, allow_missing) for column in range(2)]
    names = [table.label(column) for column in range(2)]
    for name, each in zip(names, both, strict=True):
        if not len(each.labels):
            raise ValueError(f"Column {name} of y has only missing values.")
    marks = [each.labels.dtype == bool for each in both]
    if not any(marks):
        marks = [c.is_numeric and all(v in (0, 1) for v in c.labels[:3]) for c in both]
    if all(marks):
        raise ValueError(
            f"Either column of y, {names[0]} or {names[1]}, could be the event: both "
            "hold only 0 and 1. Make the event boolean, and the time a number."
        )
    if not any(marks):
        fewest = int(len(both[1].labels) < len(both[0].labels))
        codes = ", ".join(repr(plain(each)) for each in both[fewest].labels[:4])
        raise ValueError(
            "Neither column of y is an event, which must be boolean or hold only 0 and "
            f"1. Column {names[fewest]} has the codes {codes}"
            f"{', ...' * (len(both[fewest].labels) > 4)}. Say which code is the event, "
            "as in status == 2; the other rows then count as censored."
        )
    position = marks.index(False)
    _check_times(both[position], f"The time in y (column {names[position]})")
    return both[1 - position], both[position]


def _check_times(time: Coded, subject: str) -> None:
    is_duration = are_all(time.labels, DURATIONS)
    if time.is_declared or not (is_duration or time.is_numeric):
        example = _least_numeric_text(time.labels) or time.labels[-1]
        raise ValueError(
            f"{subject} must hold numbers or durations, but it has "
            f"{plain(example)!r}. Convert text with pandas.to_numeric, and "
            "take each row's start date from a date."
        )
    if not is_duration and time.has_infinity:
        raise ValueError(
            f"{subject} has infinite values. Give a censored row its last time seen."
        )
    if (least := time.labels[0]) < 0 * least:
        raise ValueError(
            f"{subject} has negative values, such as {plain(least)!r}. Times count "
            "from each row's start; check for a code that means missing."
        )


def _labels(codes: np.ndarray) -> Labels:
    sizes = np.bincount(codes[codes != LEFT_OUT]).astype(np.int64)
    if sizes.sum() < MIN_ROWS:
        raise ValueError(f"y has {sizes.sum()} values; at least {MIN_ROWS} are needed.")
    return Labels(codes.astype(np.int32), sizes, 1)

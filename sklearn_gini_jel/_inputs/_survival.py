"""Reads a survival target: an event, a time, and perhaps a time of entry."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._tabulate import LEFT_OUT
from .._tabulate._kinds import SURVIVAL, FollowUpLevels
from ._adapters import Adapter, adapt
from ._columns import Columns
from ._labels import Coded, check_rows, read_labels
from ._objects import plain
from ._scored_target import OrderedTarget, labels_of_levels, least_numeric_text
from ._times import DURATIONS, are_all

_N_FIRST = 3


class FollowUp(NamedTuple):
    """A row that lacks any of its values has the exit LEFT_OUT."""

    is_event: np.ndarray
    times: np.ndarray  # Every time of entry or exit, sorted.
    exits: np.ndarray  # Each row's place among them.
    entries: np.ndarray | None
    entry_column: str | None = None


def read_follow_up(y: Any, columns: Columns, allow_missing: bool) -> FollowUp:
    if getattr(getattr(y, "dtype", None), "names", None) and np.ndim(y) == 1:
        y = pd.DataFrame({name: y[name] for name in y.dtype.names})
    table = adapt(y, "y")
    if table.shape[1:] not in ((2,), (3,)):
        raise ValueError(
            "target_type='survival' needs two columns in y, an event and a time, or "
            f"three with a time of entry, but its shape is {table.shape}. Pass a table "
            "with a column of times and a column that is True or 1 for an event, or "
            "scikit-survival's structured array."
        )
    check_rows(table, columns)
    coded = [read_labels(table, j, allow_missing) for j in range(table.shape[1])]
    for j, each in enumerate(coded):
        if not len(each.labels):
            raise ValueError(f"Column {table.label(j)} of y has only missing values.")
    is_present = np.all([each.codes != LEFT_OUT for each in coded], axis=0)
    event = _find_event(table, coded, is_present)
    others = [j for j in range(len(coded)) if j != event]
    for j in others:
        _check_times(coded[j], f"The time in y (column {table.label(j)})")
    times, codes = _on_one_scale([coded[j] for j in others])
    is_event = np.append(coded[event].labels.astype(bool), False)[coded[event].codes]
    codes = np.where(is_present, codes, LEFT_OUT)
    if len(codes) == 1:
        return FollowUp(is_event, times, codes[0], None)

    if np.sum(codes[0] < codes[1]) < np.sum(codes[0] > codes[1]):
        codes = codes[::-1]
        others = others[::-1]
    if len(wrong := np.flatnonzero(is_present & (codes[0] >= codes[1]))):
        row = wrong[0]
        label = "" if table.index is None else f" (label {plain(table.index[row])!r})"
        raise ValueError(
            f"Each entry in y must be before its exit, but {len(wrong):,} row(s) break "
            f"that. The first is at position {row}{label}: column "
            f"{table.label(others[0])} has {plain(times[codes[0, row]])!r}, and column "
            f"{table.label(others[1])} has {plain(times[codes[1, row]])!r}. Correct "
            "those rows, or drop them."
        )
    return FollowUp(is_event, times, codes[1], codes[0], table.label(others[0]))


def read_survival(
    y: Any, columns: Columns, *, allow_missing: bool, is_fold: bool
) -> OrderedTarget:
    """At equal times, events come before censored rows, and those before entries."""
    follow_up = read_follow_up(y, columns, allow_missing)
    is_event, _, exits, entries, entry_column = follow_up
    if not is_fold:  # A fold may lack the few rows that overlap.
        _check_overlap(follow_up)
    is_present = exits != LEFT_OUT
    exits = exits[is_present]
    is_event = is_event[is_present]
    if not is_event.any():
        raise ValueError(
            "y has no events: every time is censored. The event column must be True or "
            "1 where the event was seen."
        )
    # Times between the same two events are alike. An event has an odd key.
    events = np.unique(exits[is_event])
    ends = 2 * events.searchsorted(exits, "right") - is_event
    if ends.max() == 1:
        raise ValueError(
            "y is constant: all its events are at one time, and no row outlives them."
        )
    starts = 0 * ends
    if entries is not None:
        starts = 2 * events.searchsorted(entries[is_present], "right")
    width = 2 * len(events) + 1
    keys, levels = np.unique(ends * width + starts, return_inverse=True)
    ends, starts = np.divmod(keys, width)
    codes = np.full(len(is_present), LEFT_OUT)
    codes[is_present] = levels
    of_levels = FollowUpLevels(
        ends % 2 == 1, np.array([starts, ends]) if starts.any() else None
    )
    return OrderedTarget(
        keys, labels_of_levels(codes), SURVIVAL, of_levels, entry_column
    )


def _check_overlap(follow_up: FollowUp) -> None:
    """A length of follow-up is under every age at entry, and so looks like an entry."""
    if follow_up.entries is None:
        return
    is_present = follow_up.exits != LEFT_OUT
    exits = np.unique(follow_up.times[follow_up.exits[is_present]])
    entries = follow_up.times[follow_up.entries[is_present]]
    if not len(exits) or entries.min() == entries.max():
        return
    # Leaving out a few rows could open a gap as wide as those between the first exits.
    by_chance = (exits[: _N_FIRST + 1][-1] - exits[0]) / _N_FIRST
    if exits[0] - entries.max() > by_chance:
        raise ValueError(
            f"Column {follow_up.entry_column} of y lies wholly below the other time, "
            "so as a time of entry it would change nothing. If one is the age at "
            "entry and the other the length of follow-up, add them to get the age at "
            "exit. Otherwise drop the entry."
        )


def _on_one_scale(parts: list[Coded]) -> tuple[np.ndarray, np.ndarray]:
    """The times of all the columns, sorted, and each row's places among them."""
    if len(parts) == 1:
        return parts[0].labels, parts[0].codes[np.newaxis]
    if len({are_all(each.labels, DURATIONS) for each in parts}) > 1:
        raise ValueError(
            "One time in y holds durations, and the other numbers. Give both in one "
            "unit."
        )
    labels = [each.labels for each in parts]
    if not parts[0].is_numeric:
        labels = [pd.to_timedelta(each).to_numpy() for each in labels]
    times = np.unique(np.concatenate(labels))
    pairs = zip(labels, parts, strict=True)
    return times, np.array([times.searchsorted(own)[each.codes] for own, each in pairs])


def _find_event(table: Adapter, coded: list[Coded], is_present: np.ndarray) -> int:
    found = [j for j, each in enumerate(coded) if each.labels.dtype == bool] or [
        j
        for j, each in enumerate(coded)
        if each.is_numeric and all(value in (0, 1) for value in each.labels[:3])
    ]
    if len(found) > 1 and len(coded) == 3:  # An entry may be 0 or 1 too.
        found = [j for j in found if _could_be_event(coded, j, is_present)] or found
    if len(found) > 1:
        raise ValueError(
            f"Either column of y, {table.label(found[0])} or {table.label(found[1])}, "
            "could be the event: both hold only 0 and 1. Make the event boolean, and "
            "the time a number."
        )
    if not found:
        fewest = min(range(len(coded)), key=lambda j: len(coded[j].labels))
        labels = coded[fewest].labels
        codes = ", ".join(repr(plain(each)) for each in labels[:4])
        raise ValueError(
            f"{'Neither' if len(coded) == 2 else 'No'} column of y is an event, which "
            f"must be boolean or hold only 0 and 1. Column {table.label(fewest)} has "
            f"the codes {codes}{', ...' if len(labels) > 4 else ''}. "
            "Say which code is the "
            "event, as in status == 2; the other rows then count as censored."
        )
    return found[0]


def _could_be_event(coded: list[Coded], column: int, is_present: np.ndarray) -> bool:
    """Whether it marks some row, and one of the others is earlier in every row."""
    others = coded[:column] + coded[column + 1 :]
    if not coded[column].labels[-1] or not all(each.is_numeric for each in others):
        return False
    first, second = _on_one_scale(others)[1][:, is_present]
    return bool((first < second).all() or (second < first).all())


def _check_times(time: Coded, subject: str) -> None:
    is_duration = are_all(time.labels, DURATIONS)
    if time.is_declared or not (is_duration or time.is_numeric):
        example = least_numeric_text(time.labels) or time.labels[-1]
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

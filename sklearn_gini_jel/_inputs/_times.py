"""Dates, durations and periods as Python objects, which need care to be ordered."""

import datetime as dt

import numpy as np
import pandas as pd

DATES = (dt.date, np.datetime64)
DURATIONS = (dt.timedelta, np.timedelta64)


def on_one_clock(values: np.ndarray) -> np.ndarray:
    """Make objects that hold dates compare by their instant.

    Python compares two times of one zone by the wall clock, which repeats an hour each
    autumn. And it does not compare a date with a datetime at all.
    """
    if not len(values) or not isinstance(values[0], DATES):
        return values
    kinds = set(map(type, values))
    if not all(issubclass(kind, DATES) for kind in kinds):
        return values
    return np.fromiter(
        (_as_instant(v, len(kinds) > 1) for v in values), object, len(values)
    )


def _as_instant(value: object, is_mixed: bool) -> object:
    if isinstance(value, dt.datetime):
        offset = value.utcoffset()
        return value if offset is None else value.astimezone(dt.timezone(offset))
    if is_mixed and isinstance(value, dt.date):
        return dt.datetime.combine(value, dt.time())
    return pd.Timestamp(value) if is_mixed else value


def are_all(values: np.ndarray, types: tuple[type, ...]) -> bool:
    kinds = set(map(type, values if values.dtype == object else values[:1]))
    return all(issubclass(each, types) for each in kinds)


def are_times(labels: np.ndarray, name: str) -> bool:
    """Whether these labels are dates, durations or periods. They must have an order."""
    if not any(are_all(labels, each) for each in (DATES, DURATIONS, (pd.Period,))):
        return False
    try:
        labels[:-1] < labels[1:]  # noqa: B015
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} holds times that cannot be put in order, such as {labels[0]!r} "
            f"and {labels[-1]!r}. Give all of them a time zone or none, and give "
            "periods one frequency."
        ) from None
    return True

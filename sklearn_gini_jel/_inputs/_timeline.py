"""Checks `time`, of which only the order counts."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._tabulate import LEFT_OUT
from .._tabulate._layout import combined
from .._tabulate._rows import Rows, Timeline
from ._adapters import adapt
from ._categories import places_of
from ._columns import Columns
from ._labels import check_rows, read_labels
from ._objects import plain
from ._times import are_times

_TIME_KINDS = "datetime64", "datetime", "date", "period", "timedelta64", "timedelta"


class DateIndex(NamedTuple):
    times: np.ndarray  # Codes that rise with the dates.
    series: np.ndarray | None  # Codes of the other levels, if there are any.


def read_time(time: Any, columns: Columns, rows: Rows) -> Timeline:
    if isinstance(time, str):
        raise ValueError(
            f"time takes values, one for each row, but got {time!r}. Pass the column "
            "itself, or X.index."
        )
    table = adapt(time, "time")
    if table.shape[1:] not in ((), (1,)):
        raise ValueError(
            f"time must hold one value for each row, but its shape is {table.shape}. "
            "From a MultiIndex, pass the level of times, and the other one as groups."
        )
    check_rows(table, columns)
    coded = read_labels(table, 0, allow_missing=True)
    labels = coded.labels
    codes = coded.codes
    if len(missing := np.flatnonzero(codes == LEFT_OUT)):
        raise ValueError(
            f"time has {len(missing):,} missing value(s), the first at position "
            f"{missing[0]}. Drop those rows, or give them a time."
        )
    if (categories := table.ordered_categories(0)) is not None:
        codes = np.argsort(np.argsort(places_of(labels, categories)))[codes]
    elif not (are_times(labels, "time") or coded.is_numeric):
        raise ValueError(
            "time must hold numbers, dates, durations or periods, but it has "
            f"{plain(labels[-1])!r}. Convert text with pandas.to_datetime."
        )
    elif coded.is_numeric and coded.has_infinity:
        raise ValueError(
            "time has infinite values. Drop those rows, or give them a time."
        )
    if not np.ptp(codes[rows.labels.codes != LEFT_OUT]):
        raise ValueError(
            "time has a single value, so it puts the rows in no order. To test them as "
            "independent, leave time out."
        )
    return timeline(codes, rows)


def timeline(codes: np.ndarray, rows: Rows) -> Timeline:
    keys = [each for each in (rows.strata, rows.groups, codes) if each is not None]
    none = np.zeros_like(codes)
    return Timeline(codes, np.argsort(np.lexsort(keys)), series=none, sources=none)


def read_date_index(index: pd.Index | None) -> DateIndex | None:
    """The first level that holds dates or durations, if none of them is missing."""
    if index is None:
        return None
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    for position, level in enumerate(levels):
        is_time = level.dtype.kind in "mM" or infer_dtype(level) in _TIME_KINDS
        if is_time and not level.hasnans:
            others = levels[:position] + levels[position + 1 :]
            codes = [pd.factorize(each, use_na_sentinel=False)[0] for each in others]
            series = reduce(combined, codes) if codes else None
            return DateIndex(read_labels(adapt(level, "X.index"), 0).codes, series)
    return None

"""Takes an index of dates as the time, if the rows are alike beyond chance.

Forecasting libraries cannot pass `time` to a selector, but their tables have such an
index. A table of independent rows may have one too, and its results must not change.
"""

from dataclasses import replace

import numpy as np

from .._inputs._columns import Columns
from .._inputs._timeline import read_date_index, timeline
from .._tabulate._rows import Rows
from ._likeness import (
    are_stacked,
    chance_of_likeness,
    column_residuals,
    some_neighbours,
    target_terms,
)

# Both must hold, so about 1 independent table in 1,000 is taken for a series.
_LEVEL_OF_TARGET = 0.1
_LEVEL_OF_COLUMNS = 0.01
_MOST_COLUMNS = 200
_FEWEST_ROWS = 20


def with_time_from_index(columns: Columns, rows: Rows) -> tuple[Rows, list[str]]:
    """Also return what `design_` must say of it."""
    index = None if rows.time is not None else read_date_index(columns.table.index)
    if index is None or len(rows.used) < _FEWEST_ROWS:
        return rows, []
    times = index.times
    series = index.series if rows.groups is None else rows.groups
    if series is not None and not np.ptp(series[rows.used]):
        series = None
    if not np.ptp(times[rows.used]) or not _are_alike(columns, rows, times, series):
        return rows, []
    notes = ["The index gave the time, because neighbouring rows are alike."]
    if rows.groups is None and series is not None:
        rows = replace(rows, groups=series)
        notes.append("Its other levels gave the groups.")
    return replace(rows, time=timeline(times, rows)), notes


def _are_alike(
    columns: Columns, rows: Rows, times: np.ndarray, series: np.ndarray | None
) -> bool:
    """In the order of time, or else series by series."""
    orders = [np.argsort(times, kind="stable")]
    if series is not None:
        orders.append(np.lexsort((times, series)))
    # What the user's own groups explain is allowed for already.
    factors = [] if rows.groups is None else [rows.groups]
    for order in orders:
        used = order[np.isin(order, rows.used)]
        target = target_terms(rows, used)
        if rows.kind.is_ordered or target.shape[1] == 2:
            target = target[:, :1]
        if chance_of_likeness(target) > _LEVEL_OF_TARGET:
            continue
        some = some_neighbours(order, rows)
        left = column_residuals(columns, rows, some, _MOST_COLUMNS, *factors)
        if chance_of_likeness(left) < _LEVEL_OF_COLUMNS:
            return True
    return series is None and are_stacked(columns, rows, times)

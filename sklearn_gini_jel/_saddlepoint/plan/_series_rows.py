"""The rows as the tests of time see them: one series, or each group as one."""

from dataclasses import replace

import numpy as np

from ..._tabulate._layout import combined
from ..._tabulate._rows import Covariate, Rows, Timeline
from .._view import View

_FEWEST_ROWS = 8  # Of one series in one stratum, for the two to be crossed.
_NEARLY_ALL = 0.8  # Of the whole time.
# Shorter periods would follow a drift better, but leave fewer rows to compare.
_ROWS_PER_PERIOD = 50
_MOST_PERIODS = 64


def time_as_covariate(time: Timeline) -> Covariate:
    return Covariate("time", time.codes, is_categorical=False)


def one_series(rows: Rows, time: Timeline) -> View:
    """Groups play no part, except that each may drift or lag on its own."""
    sources = rows.strata if rows.groups is None else rows.groups
    if sources is not None and _share_times(sources, time):
        time = time._replace(sources=sources)
    return _view(replace(rows, groups=None), time, is_derived=rows.groups is not None)


def _share_times(sources: np.ndarray, time: Timeline) -> bool:
    """Whether they are series of their own, which weekdays or weeks are not."""
    return bool(combined(sources, time.codes).max() >= 1.5 * len(np.unique(time.codes)))


def within_series(rows: Rows, time: Timeline) -> View:
    """The groups become strata, or else a covariate."""
    groups = np.asarray(rows.groups)
    strata = rows.strata
    # Rows that are alone in their groups form one series together.
    is_alone = np.bincount(groups)[groups] == 1
    series = np.unique(np.where(is_alone, -1, groups), return_inverse=True)[1]
    time = time._replace(sources=series)
    if _run_side_by_side(series, time):
        time = time._replace(series=series)
    added = []
    n_instants = combined(series, time.codes).max() + 1
    if n_instants < (series.max() + 1) * len(np.unique(time.codes)):
        # Each series would repeat a common trend, which would count once for each.
        added.append(time_as_covariate(time))
    both = series if strata is None else combined(series, strata)
    is_small = np.bincount(both)[both] < _FEWEST_ROWS
    if strata is not None and both.max() > series.max() and is_small.mean() > 0.5:
        # Such as the date itself. Then the two have effects that add.
        narrower, both = sorted([series, strata], key=np.max)
        added.append(Covariate("groups or strata", narrower, is_categorical=True))
    covariates = (*(rows.covariates or ()), *added) or None
    within = replace(rows, groups=None, strata=both, covariates=covariates)
    return _view(within, time, is_derived=True)


def _view(rows: Rows, time: Timeline, *, is_derived: bool) -> View:
    rows = replace(rows, time=time)
    return View(_in_periods(rows, time) if rows.kind.has_events else rows, is_derived)


def _in_periods(rows: Rows, time: Timeline) -> Rows:
    """Cut the strata into periods, so that each has a baseline hazard of its own.

    If the hazard drifts, a row's log-rank score is that drift times its time at risk.
    A column that is tied to follow-up would then seem linked at every frequency.
    """
    strata = np.zeros(len(time.codes), int) if rows.strata is None else rows.strata
    before = np.append(0, np.bincount(time.codes).cumsum())[time.codes]
    size = np.median(np.bincount(strata)[strata])
    n_periods = min(int(size // _ROWS_PER_PERIOD), _MOST_PERIODS)
    if n_periods < 2:
        return rows
    periods = before * n_periods // len(before)
    # Each period is a series of its own, or its edges would be steps in every column.
    time = time._replace(series=combined(time.series, periods))
    return replace(rows, strata=combined(strata, periods), time=time)


def _run_side_by_side(series: np.ndarray, time: Timeline) -> bool:
    """Whether most rows are in series that cover nearly the whole time."""
    first, last = np.full((2, series.max() + 1), [[len(series)], [0]])
    np.minimum.at(first, series, time.codes)
    np.maximum.at(last, series, time.codes)
    is_short = (last - first)[series] < _NEARLY_ALL * np.ptp(time.codes)
    return bool(is_short.mean() <= 0.2)

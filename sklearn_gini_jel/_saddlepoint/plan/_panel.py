"""With time, each group is a series, whose rows are compared only with each other."""

from dataclasses import replace

import numpy as np

from ..._tabulate._layout import combined
from ..._tabulate._rows import Covariate, Rows, Timeline

_FEWEST_ROWS = 8  # Of one series in one stratum, for the two to be crossed.
_LONG_SERIES = 32  # Shorter ones have too few frequencies to be tested one by one.
_NEARLY_ALL = 0.8  # Of the whole time.
# Shorter periods would follow a drift better, but leave fewer rows to compare.
_ROWS_PER_PERIOD, _MOST_PERIODS = 50, 64
_ADVICE = (
    "With time, each group is a series, and these strata leave too little of it to "
    "compare. Use fewer, larger strata, or leave time out."
)


def as_panel(rows: Rows, time: Timeline) -> Rows:
    """The rows that the tests of time see."""
    rows = _without_groups(rows, time)
    return _in_periods(rows, rows.time or time) if rows.kind.has_events else rows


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


def _without_groups(rows: Rows, time: Timeline) -> Rows:
    """The groups become strata, or else a covariate."""
    rows, strata = replace(rows, time=time), rows.strata
    if rows.groups is None:
        return rows
    # Rows that are alone in their groups form one series together.
    is_alone = np.bincount(rows.groups)[rows.groups] == 1
    series = np.unique(np.where(is_alone, -1, rows.groups), return_inverse=True)[1]
    added = []
    if _run_side_by_side(series, time):
        rows = replace(rows, time=time._replace(series=series))
    else:
        if np.median(np.bincount(series)[series]) >= _LONG_SERIES:
            rows = replace(rows, time=time._replace(staggered=series))
        # Each series would repeat a common trend, which would count once for each.
        added.append(Covariate("time", time.codes, is_categorical=False))
    both = series if strata is None else combined(series, strata)
    is_small = np.bincount(both)[both] < _FEWEST_ROWS
    if strata is not None and both.max() > series.max() and is_small.mean() > 0.5:
        # Such as the date itself. Then the two have effects that add.
        narrower, both = sorted([series, strata], key=np.max)
        added.append(Covariate("groups or strata", narrower, True, advice=_ADVICE))
    covariates = (*(rows.covariates or ()), *added) or None
    return replace(rows, groups=None, strata=both, covariates=covariates)


def _run_side_by_side(series: np.ndarray, time: Timeline) -> bool:
    """Whether most rows are in series that cover nearly the whole time."""
    first, last = np.full((2, series.max() + 1), [[len(series)], [0]])
    np.minimum.at(first, series, time.codes)
    np.maximum.at(last, series, time.codes)
    is_short = (last - first)[series] < _NEARLY_ALL * np.ptp(time.codes)
    return bool(is_short.mean() <= 0.2)

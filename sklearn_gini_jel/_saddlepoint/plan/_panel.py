"""Which tests rows in time need, whether they are one series or a panel."""

from dataclasses import replace

import numpy as np

from ..._tabulate._layout import combined
from ..._tabulate._rows import Rows, Timeline
from .._view import View
from ..arrays._sums import varies_in
from ._groups import pooled, share_between, test_of_groups
from ._outcome_rows import has_small_strata, is_held, may_follow_outcomes
from ._record import Either, Guarded, Test
from ._series_rows import one_series, time_as_covariate, within_series

# Signs of so few series or times give no small p-value, and those of so many can.
_TOO_FEW = 5
_ENOUGH = 20
_LEAST_SHARE = 0.1  # A test with less of the level is not worth its time.
_MOST_OVERLAP = 1.1  # Groups that are open at a time, on average, if they take turns.
_ROWS_PER_PERIOD = 8  # Where times are too irregular to serve as strata themselves.
_MOSTLY = 0.8  # Of the rows, which must share their stratum with another series.
_MOST_CROSSED = 64  # Whole groups are relabelled across no more strata, for speed.


def test_in_time(described: View, time: Timeline, notes: list[str]) -> Test:
    """Add to the `notes` whatever departs from the plain reading of the arguments."""
    rows = described.rows
    if rows.groups is None:
        return one_series(rows, time)
    if np.bincount(rows.group_numbers).max() == 1:
        notes.append("Each group has one row, so the rows are one series.")
        return one_series(rows, time)
    n_times = len(np.unique(time.codes[rows.used]))
    if _take_turns(rows.group_numbers, time.codes[rows.used]):
        notes.append("The groups follow each other, so they are parts of one series.")
        if rows.group_numbers.max() + 1 == n_times:  # The groups are the tied times.
            return one_series(rows, time)
        return Guarded(one_series(rows, time), test_of_groups(described, notes))

    between = 1.0 if is_held(rows) else share_between(described)
    across, n_series = _across_series(rows, time, notes, is_nearly_held=between > 0.5)
    worths = np.array([_worth(n_times) * (1.0 - between), _worth(n_series)])
    share = worths[0] / worths.sum()
    if share < _LEAST_SHARE:
        return across
    if share > 1.0 - _LEAST_SHARE:
        return _over_time(rows, time, notes)
    return Either((_over_time(rows, time, notes), across), (share, 1.0 - share))


def _worth(n_signs: int) -> float:
    """How much a test can show with that many series or times, from near 0 to 1."""
    return float(np.clip((n_signs - _TOO_FEW) / (_ENOUGH - _TOO_FEW), 0.01, 1.0))


def _take_turns(groups: np.ndarray, times: np.ndarray) -> bool:
    """Whether the groups hardly overlap in time, as days or weeks do not."""
    times = np.unique(times, return_inverse=True)[1]
    first = np.full(groups.max() + 1, times.max())
    last = np.zeros(groups.max() + 1, int)
    np.minimum.at(first, groups, times)
    np.maximum.at(last, groups, times)
    return bool((last - first + 1).sum() <= _MOST_OVERLAP * (times.max() + 1))


def _over_time(rows: Rows, time: Timeline, notes: list[str]) -> Test:
    """The evidence is from the times."""
    if not may_follow_outcomes(rows) or _have_many_events(rows):
        return within_series(rows, time)
    notes.append("Earlier outcomes may have decided which rows a group has.")
    return Guarded(one_series(rows, time), pooled(_at_equal_ages(rows, time)))


def _at_equal_ages(rows: Rows, time: Timeline) -> Rows:
    """In small strata, compare a group's first row with first rows, and so on.

    No later outcome then has a part in a comparison. Spans have risk sets for that.
    """
    if rows.has_late_entry or not has_small_strata(rows):
        return rows
    groups = np.asarray(rows.groups)
    instants = combined(groups, time.codes)
    firsts = np.full(groups.max() + 1, len(instants))
    np.minimum.at(firsts, groups, instants)
    ages = instants - firsts[groups]
    return replace(rows, strata=combined(np.asarray(rows.strata), ages))


def _have_many_events(rows: Rows) -> bool:
    """Only a group's last event can decide its rows, so many others drown that bias."""
    if rows.follow_up is None or rows.has_late_entry:
        return False
    is_event = rows.follow_up.is_event[rows.labels.codes[rows.used]]
    events = np.bincount(rows.group_numbers, is_event)
    return bool(np.median(events) >= max(len(events), _ENOUGH))


def _across_series(
    rows: Rows, time: Timeline, notes: list[str], *, is_nearly_held: bool
) -> tuple[Test, int]:
    """The test of each series beside the others of its time, and how many it has."""
    groups = rows.group_numbers
    strata = _strata_of_times(rows, time.codes)
    # Rows of one series that share a time with no other series are not compared.
    is_compared = varies_in(groups, strata[rows.used])
    if is_compared.mean() < _MOSTLY:
        strata = _strata_of_times(rows, _periods(time.codes))
        is_compared = varies_in(groups, strata[rows.used])
    if is_nearly_held and is_compared.mean() < _MOSTLY:
        # A smooth trend would not do for a target that feels the shocks they share.
        covariates = (*(rows.covariates or ()), time_as_covariate(time))
        adjusted = View(replace(rows, covariates=covariates), is_derived=True)
        return test_of_groups(adjusted, notes), groups.max() + 1
    alone = rows.used[~is_compared]
    strata = strata.copy()
    strata[alone] = strata.max() + 1 + np.arange(len(alone))
    at_times = replace(rows, strata=np.unique(strata, return_inverse=True)[1])
    n_series = len(np.unique(groups[is_compared]))
    n_crossed = len(np.unique(strata[rows.used[is_compared]]))
    if is_nearly_held and n_crossed <= _MOST_CROSSED:
        return test_of_groups(View(at_times, is_derived=True), notes), n_series
    return pooled(at_times), n_series


def _strata_of_times(rows: Rows, times: np.ndarray) -> np.ndarray:
    return times if rows.strata is None else combined(rows.strata, times)


def _periods(times: np.ndarray) -> np.ndarray:
    """Merge neighbouring times until each period has a few rows."""
    counts = np.bincount(times)
    return ((counts.cumsum() - counts) // _ROWS_PER_PERIOD)[times]

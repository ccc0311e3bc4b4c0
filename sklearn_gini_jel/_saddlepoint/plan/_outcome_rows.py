"""Tells whether a group's outcomes may have decided which rows it has.

They have if an event ends the follow-up, or starts the next row. That is judged from
the target and the groups alone. The strata and times tell what can be done about it.
"""

import numpy as np
from scipy import sparse
from scipy.stats import rankdata

from ..._tabulate._layout import combined
from ..._tabulate._rows import Rows
from ..arrays._sums import is_constant_in, varies_in

_MOST_GRADES = 10  # A number with more values is no list of events.
_NEARLY_ALL = 0.9  # Of the groups. Matched sets may have lost a few members.
_BEYOND_CHANCE = 3.3  # Standard errors, for a chance of 0.001.
# Strata for each group in one. A z score's bias is about a third of the root of that.
_BIAS_BEGINS = 0.25
_BIAS_MATTERS = 2.0


def is_held(rows: Rows) -> bool:
    """Whether there are groups, and each has one value of the target."""
    if rows.groups is None:
        return False
    return is_constant_in(rows.labels.codes[rows.used], rows.groups[rows.used])


def may_follow_outcomes(rows: Rows) -> bool:
    if rows.kind.has_events:
        return True
    groups = rows.group_numbers
    levels = rows.labels.codes[rows.used]
    sizes = np.bincount(groups)
    if rows.kind.is_ordered:
        if _follow_sizes(np.bincount(groups, rankdata(levels)) / sizes, sizes):
            return True
        if levels.max() >= _MOST_GRADES:
            return False
    counts = sparse.csr_array((np.ones(len(groups)), (groups, levels)))
    if counts.max() == 1 or _have_one_make_up(counts[np.flatnonzero(sizes > 1)]):
        return False
    most = counts.max(axis=0).toarray().ravel()
    if (most == 1).any():  # That class may be an event that ends the follow-up.
        return True
    # Or a second or third such event may end it. The commonest class shows that too.
    commonest = levels == np.bincount(levels).argmax()
    return _follow_sizes(np.bincount(groups, commonest) / sizes, sizes)


def are_periods_until_an_event(rows: Rows) -> bool:
    """As in a table of churn. Unlike matched sets, many groups have only one class.

    Comparing within groups would there be blind to every trait of a group.
    """
    if rows.groups is None or rows.kind.is_ordered:
        return False
    groups = rows.group_numbers
    is_mixed = varies_in(rows.labels.codes[rows.used], groups)
    if not is_mixed.any() or is_mixed.mean() >= _NEARLY_ALL:
        return False
    return may_follow_outcomes(rows)


def has_small_strata(rows: Rows) -> bool:
    """A stratum of a few groups has the bias of one group, if somewhat less of it."""
    return _strata_per_group(rows) > _BIAS_BEGINS


def needs_order(rows: Rows) -> bool:
    """Whether only the order of each group's rows could rid small strata of a bias."""
    if rows.groups is None or rows.has_late_entry or _are_ordered_by_time(rows):
        return False
    groups = rows.group_numbers
    if _strata_per_group(rows) <= _BIAS_MATTERS or np.bincount(groups).max() <= 2:
        return False
    if rows.follow_up is None:
        return not is_held(rows) and may_follow_outcomes(rows)
    # Events that recur leave one censored row, and a final event comes once.
    is_event = rows.follow_up.is_event[rows.labels.codes[rows.used]]
    return any(np.bincount(groups, each).max() == 1 for each in (is_event, ~is_event))


def _are_ordered_by_time(rows: Rows) -> bool:
    """Years do not order a row for each month."""
    if rows.time is None:
        return False
    n_instants = combined(rows.group_numbers, rows.time.codes[rows.used]).max() + 1
    return bool(2 * n_instants > len(rows.used))


def _strata_per_group(rows: Rows) -> float:
    """The number of strata, over the number of groups in each."""
    if rows.strata is None:
        return 0.0
    strata = rows.strata[rows.used]
    n_strata = len(np.unique(strata))
    return float(n_strata**2 / (combined(strata, rows.group_numbers).max() + 1))


def _have_one_make_up(counts: sparse.csr_array) -> bool:
    """Whether nearly all groups have the same number of rows in each class."""
    marks = counts @ np.sqrt(np.arange(counts.shape[1]) + np.pi)
    n_alike = np.unique(marks.round(9), return_counts=True)[1].max()
    return bool(n_alike >= _NEARLY_ALL * len(marks))


def _follow_sizes(means: np.ndarray, sizes: np.ndarray) -> bool:
    """Whether the groups' means of the target rise or fall with their sizes."""
    ranks = rankdata(sizes) - (len(sizes) + 1) / 2
    products = ranks * (means - means.mean())
    # Small groups have the more variable means, so this is a sandwich variance.
    return bool(products.sum() ** 2 > _BEYOND_CHANCE**2 * (products @ products) + 1e-12)

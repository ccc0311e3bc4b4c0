"""Which tests rows in groups need, if time plays no part."""

from dataclasses import replace

import numpy as np
from scipy.stats import rankdata

from ..._tabulate import Labels
from ..._tabulate._layout import combined
from ..._tabulate._rows import Rows
from .._view import View
from ._outcome_rows import (
    are_periods_until_an_event,
    has_small_strata,
    is_held,
    may_follow_outcomes,
)
from ._record import Either, Guarded, Test

# If less of the variance of a target's ranks is within groups, it is nearly theirs.
_NEARLY_HELD = 0.1
# Of the rows. With no larger tie, the scores of a target are nearly symmetric.
_LARGE_TIE = 0.4


def test_of_groups(view: View, notes: list[str]) -> Test:
    """Add to the `notes` whatever departs from the plain reading of the arguments."""
    rows = view.rows
    if rows.groups is None or is_held(rows):
        return view
    if rows.has_late_entry:
        notes.append(
            "The rows are spans of follow-up, so they are not compared within groups."
        )
        return pooled(rows)
    if are_periods_until_an_event(rows):
        notes.append(
            "An event may have ended each group's rows, so they are not compared "
            "within groups."
        )
        return _pooled_beyond_strata(rows)
    test: Test = view
    if rows.layout.clusters is not None and _has_large_tie(rows):
        test = Guarded(test, _relabelled(rows))
    test = _with_pooled_guard(test, rows, notes)
    if rows.layout.clusters is not None and (share := share_between(view)) > 0.0:
        medians = View(_with_medians(rows), is_derived=True)
        if medians.roles.sizes.any():
            notes.append("The target barely varies within groups.")
            test = Either((test, medians), (1.0 - share, share))
    return test


def _with_pooled_guard(test: Test, rows: Rows, notes: list[str]) -> Test:
    """An event that ends a group's rows is its last, so any drift looks linked."""
    if not may_follow_outcomes(rows):
        return test
    notes.append("Earlier outcomes may have decided which rows a group has.")
    if np.bincount(rows.group_numbers).max() <= 2:
        # Two rows can inflate a variance only a little, and signs cost much power.
        return Guarded(test, View(replace(rows, groups=None)))
    return Guarded(test, _pooled_beyond_strata(rows))


def _pooled_beyond_strata(rows: Rows) -> Test:
    if not has_small_strata(rows):
        return pooled(rows)
    return Guarded(pooled(rows), pooled(replace(rows, strata=None)))


def _has_large_tie(rows: Rows) -> bool:
    """Then a rare flag gives the groups sums that are too skewed for random signs."""
    sizes = rows.labels.class_sizes
    return not rows.kind.has_events and bool(sizes.max() > _LARGE_TIE * sizes.sum())


def _relabelled(rows: Rows) -> Test:
    """Relabelling allows for skew. A link may show in all rows, or within groups."""
    groups = np.asarray(rows.groups)
    strata = groups if rows.strata is None else combined(rows.strata, groups)
    across = View(replace(rows, groups=None), is_derived=True)
    within = View(replace(rows, groups=None, strata=strata), is_derived=True)
    return Either((across, within), (1.0, 1.0))


def pooled(rows: Rows) -> View:
    """The groups are still the evidence, but rows are not compared within them."""
    return View(replace(rows, groups=None, subjects=rows.groups), is_derived=True)


def share_between(view: View) -> float:
    """The share of the level for a test that relabels whole groups.

    That has more power than turning their signs, if they are few. The share grows to 1
    as the target's variation within groups vanishes.
    """
    groups = view.rows.group_numbers
    score = rankdata(view.target_score[view.rows.used].round(12))
    gaps = score - (np.bincount(groups, score) / np.bincount(groups))[groups]
    within = np.mean(gaps**2) / max(score.var(), 1e-300)
    return float(max(1.0 - max(within / _NEARLY_HELD, 1e-12) ** 0.5, 0.0))


def _with_medians(rows: Rows) -> Rows:
    """Each group has its lower median as its one value of the target."""
    codes, sizes, least = rows.labels
    groups = rows.group_numbers
    own = codes[rows.used]
    counts = np.bincount(groups)
    medians = own[np.lexsort((own, groups))][counts.cumsum() - (counts + 2) // 2]
    codes = codes.copy()
    codes[rows.used] = medians[groups]
    sizes = np.bincount(medians[groups], minlength=len(sizes))
    return replace(rows, labels=Labels(codes, sizes, least))

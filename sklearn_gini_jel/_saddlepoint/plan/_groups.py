"""Which tests rows in groups need, if time plays no part."""

from dataclasses import replace

import numpy as np
from scipy.stats import rankdata

from ..._tabulate import Labels
from ..._tabulate._rows import Rows
from .._view import View
from ..arrays._sums import is_constant_in
from ._record import Either, Test

# If less of the variance of a target's ranks is within groups, it is nearly theirs.
_NEARLY_HELD = 0.1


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
    test: Test = view
    if rows.layout.clusters is not None and (share := share_between(view)) > 0.0:
        medians = View(_with_medians(rows), is_derived=True)
        if medians.roles.sizes.any():
            notes.append("The target barely varies within groups.")
            test = Either((view, medians), (1.0 - share, share))
    return test


def is_held(rows: Rows) -> bool:
    """Whether there are groups, and each has one value of the target."""
    if rows.groups is None:
        return False
    return is_constant_in(rows.labels.codes[rows.used], rows.groups[rows.used])


def pooled(rows: Rows) -> View:
    """The groups are still the evidence, but rows are not compared within them."""
    return View(replace(rows, groups=None, subjects=rows.groups))


def share_between(view: View) -> float:
    """The share of the level for a test that relabels whole groups.

    That has more power than turning their signs, if they are few. The share grows to 1
    as the target's variation within groups vanishes.
    """
    groups = group_numbers(view.rows)
    score = rankdata(view.target_score[view.rows.used].round(12))
    gaps = score - (np.bincount(groups, score) / np.bincount(groups))[groups]
    within = np.mean(gaps**2) / max(score.var(), 1e-300)
    return float(max(1.0 - max(within / _NEARLY_HELD, 1e-12) ** 0.5, 0.0))


def group_numbers(rows: Rows) -> np.ndarray:
    """The group of each used row, numbered from 0 with no gaps."""
    return np.unique(np.asarray(rows.groups)[rows.used], return_inverse=True)[1]


def _with_medians(rows: Rows) -> Rows:
    """Each group has its lower median as its one value of the target."""
    codes, sizes, least = rows.labels
    groups, own = group_numbers(rows), codes[rows.used]
    counts = np.bincount(groups)
    medians = own[np.lexsort((own, groups))][counts.cumsum() - (counts + 2) // 2]
    codes = codes.copy()
    codes[rows.used] = medians[groups]
    sizes = np.bincount(medians[groups], minlength=len(sizes))
    return replace(rows, labels=Labels(codes, sizes, least))

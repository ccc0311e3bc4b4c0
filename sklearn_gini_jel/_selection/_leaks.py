"""Finds columns that all but determine the target, and columns that name the rows."""

from contextlib import suppress

import numpy as np
from scipy.stats import rankdata

from .._inputs._columns import Columns
from .._inputs._factorize import CollectionsError
from .._statistic._results import Results, Route
from .._tabulate import LEFT_OUT
from .._tabulate._rows import Rows
from ._ranks import RankTable

NEARLY_ALL = 0.9  # Of the target. For two classes, that is an AUC of about 0.985.
_FEWEST_ROWS = 20  # Fewer could be sorted by the target by chance.
_N_STRONGEST = 20
_SAME_ORDER = 0.99  # As a rank correlation or an AUC.


def may_leak(columns: Columns, rows: Rows, found: Results) -> np.ndarray:
    marks: np.ndarray = found.gini_covariance >= NEARLY_ALL * found.whole_effect
    marks &= (found.whole_effect > 0.0) & (found.route < Route.CONSTANT)
    if rows.follow_up is not None:
        is_event = rows.follow_up.is_event[rows.labels.codes[rows.used]]
        marks |= _copy_follow_up(columns, rows, is_event, found)
    marks &= found.n_samples >= _FEWEST_ROWS
    for position, each in columns.non_numeric.items():
        if each.kind in ("string", "categorical") and _has_few_levels(
            columns, position
        ):
            with suppress(CollectionsError):  # Such a column has no levels.
                codes = columns.table.factors(position).codes
                marks[position] = _explained(codes, rows) >= NEARLY_ALL
    return marks


def _copy_follow_up(
    columns: Columns, rows: Rows, is_event: np.ndarray, found: Results
) -> np.ndarray:
    """The event or the time alone has a middling effect, but is half of the target."""
    marks = np.zeros(columns.n_columns, bool)
    tested = np.flatnonzero(found.route < Route.CONSTANT)
    strongest = tested[np.argsort(-found.gini_covariance[tested])[:_N_STRONGEST]]
    wanted = np.isin(np.arange(columns.n_columns), strongest)
    table = RankTable(columns.subset(wanted), n_jobs=None, rows=rows.used)
    exits = rows.labels.codes[rows.used]
    for position, ranks in zip(strongest, table.take(strongest), strict=True):
        is_present = ranks > 0
        own = rankdata(ranks[is_present])
        events = is_event[is_present]
        if events.any() and not events.all():
            lead = (own[events].mean() - own[~events].mean()) / len(own)
            marks[position] = 0.5 + abs(lead) >= _SAME_ORDER
        if events.sum() >= _FEWEST_ROWS:  # Only events have their exact order.
            both = rankdata([own[events], exits[is_present][events]], axis=1)
            if np.ptp(both, axis=1).all():
                marks[position] |= abs(np.corrcoef(both)[0, 1]) >= _SAME_ORDER
    return marks


def _has_few_levels(columns: Columns, position: int) -> bool:
    """Identifiers would take long to compare."""
    head = columns.table.head(position)
    return 2 * len(set(map(str, head))) <= len(head)


def _explained(codes: np.ndarray, rows: Rows) -> float:
    """The adjusted R squared of the levels, for the target's classes or ranks."""
    used = rows.used[codes[rows.used] != LEFT_OUT]
    levels = np.unique(codes[used], return_inverse=True)[1]
    sizes = np.bincount(levels)
    n_rows = len(used)
    if n_rows < max(_FEWEST_ROWS, 2 * len(sizes)):
        return 0.0
    target = rows.labels.codes[used].astype(np.int64)
    if rows.follow_up is not None:
        target = rows.follow_up.is_event[target].astype(np.int64)
    if rows.kind.is_ordered:
        ranks = rankdata(target) - (n_rows + 1) / 2
        whole = ranks @ ranks
        left = whole - (np.bincount(levels, ranks) ** 2 / sizes).sum()
    else:
        cells, counts = np.unique(target * len(sizes) + levels, return_counts=True)
        whole = n_rows - (np.bincount(target) ** 2).sum() / n_rows
        left = n_rows - (counts**2 / sizes[cells % len(sizes)]).sum()
    if whole <= 0.0:
        return 0.0
    return float(1.0 - left / whole * (n_rows - 1) / (n_rows - len(sizes)))


def are_identifiers(columns: Columns, routes: np.ndarray) -> np.ndarray:
    """The test takes a category whose rows all differ for a constant."""
    marks = np.zeros(columns.n_columns, bool)
    for position in np.flatnonzero(
        (routes == Route.CONSTANT) & columns.are_unordered()
    ):
        codes, labels = columns.table.factors(int(position))
        marks[position] = len(labels) > max(np.sum(codes != LEFT_OUT) / 2, 1)
    return marks

"""Finds columns whose missing values follow the target, which omitting them hides."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln
from scipy.stats import hypergeom, rankdata

from .._inputs._columns import Columns
from .._runtime._messages import warn
from .._saddlepoint._tester import Tester
from .._saddlepoint.plan._record import Plan
from .._statistic._method import Method
from .._tabulate import LEFT_OUT, Labels
from .._tabulate._block import Block, Entries, flatten

_FALSE_ALARMS = 0.005  # The chance of a warning, for a table with gaps at random.
_N_PARTS = 4  # An ordered target is cut into these.
# With many rows, a trivial link is beyond chance. A clear one has this correlation with
# some class, or that class's share of gaps differs by this much.
_CLEAR_CORRELATION = 0.1
_CLEAR_DIFFERENCE = 0.5


def present_rows(entries: Entries, labels: Labels) -> np.ndarray:
    """How many rows each column has of each class."""
    (rows, columns) = entries.gaps()
    sizes = labels.class_sizes
    codes = labels.codes[rows]
    cells = (columns * len(sizes) + codes)[codes != LEFT_OUT]
    missing = np.bincount(cells, minlength=entries.n_columns * len(sizes))
    return sizes - missing.reshape(entries.n_columns, -1)


@dataclass(frozen=True)
class GapTest:
    plan: Plan

    def chances(self, entries: Entries) -> np.ndarray:
        """That random gaps follow the target as clearly, or NaN without gaps."""
        if not len(entries.missing):
            return np.full(entries.n_columns, np.nan)
        sizes = self._parts.class_sizes
        gaps = sizes - present_rows(entries, self._parts)
        chances = _of_independent_rows(gaps, sizes)
        rows = self.plan.rows
        columns = np.flatnonzero(chances <= _FALSE_ALARMS)
        if len(columns) and (rows.groups is not None or rows.time is not None):
            # A whole group or period may lack a column.
            own = entries.take(columns)
            marks = np.zeros((len(rows.labels.codes), len(columns)), bool)
            marks[own.gaps()] = True
            flags = flatten(Block(columns, marks))
            of_design = Tester(self.plan).pvalues(Method(), flags)
            chances[columns] = np.maximum(chances[columns], of_design)
        return np.where(gaps.any(axis=1), chances, np.nan)

    def of_marks(self, is_missing: np.ndarray) -> float:
        """For one column that is not read."""
        marks = is_missing[:, np.newaxis]
        return float(self.chances(flatten(Block(np.zeros(1, int), marks, marks)))[0])

    @cached_property
    def _parts(self) -> Labels:
        """The classes, or else the quarters of the target's score."""
        rows = self.plan.rows
        if not rows.kind.is_ordered:
            return rows.labels
        ranks = rankdata(self.plan.described.target_score[rows.used].round(12))
        quarters = (ranks - 0.5) * _N_PARTS // len(ranks)
        codes = np.full(len(rows.labels.codes), LEFT_OUT)
        codes[rows.used] = np.unique(quarters, return_inverse=True)[1]
        return Labels(codes, np.bincount(codes[rows.used]), min_class_size=1)


def _of_independent_rows(gaps: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Fisher's exact test of each class against the rest, by Bonferroni's rule."""
    n_rows = sizes.sum()
    totals = gaps.sum(axis=1, keepdims=True)
    others = np.maximum(n_rows - sizes, 1)
    differences = gaps / sizes - (totals - gaps) / others
    variances = np.maximum(totals / n_rows * (1.0 - totals / n_rows), 1e-300)
    correlations = differences * np.sqrt(sizes * others / variances) / n_rows
    is_clear = np.abs(correlations) >= _CLEAR_CORRELATION
    is_clear |= np.abs(differences) >= _CLEAR_DIFFERENCE
    # Under two standard errors, the exact test would only waste time.
    columns, classes = np.nonzero(is_clear & (correlations**2 * n_rows > 4.0))
    found = gaps[columns, classes]
    total = totals[columns, 0]
    is_excess = differences[columns, classes] > 0.0
    found = np.where(is_excess, found, sizes[classes] - found)
    total = np.where(is_excess, total, n_rows - total)
    tails = hypergeom.sf(found - 1, n_rows, total, sizes[classes])
    chances = np.ones(len(gaps))
    np.minimum.at(chances, columns, 2 * tails)
    if len(sizes) <= 2:
        return chances
    chances = np.minimum(chances, _of_whole_tables(gaps, sizes)) * (len(sizes) + 1)
    return np.where(is_clear.any(axis=1), chances, 1.0).clip(max=1.0)


def _of_whole_tables(gaps: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For many small classes: a table's own chance, times the number of tables."""

    def log_ways(n: np.ndarray, k: np.ndarray) -> np.ndarray:
        return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))

    own = log_ways(sizes, gaps).sum(axis=1) - log_ways(sizes.sum(), gaps.sum(axis=1))
    return np.asarray(np.exp(np.minimum(own + np.log1p(sizes).sum(), 0.0)))


def are_telling(chances: np.ndarray) -> np.ndarray:
    """Of all of a table's columns."""
    marks: np.ndarray = chances * np.isfinite(chances).sum() <= _FALSE_ALARMS
    return marks


def warn_of_telling_gaps(columns: Columns, chances: np.ndarray) -> None:
    is_unseen = are_telling(chances)
    if columns.is_missing_lowest:  # Then the test sees those of the columns it reads.
        is_unseen &= np.isin(np.arange(len(chances)), list(columns.non_numeric))
    if is_unseen.any():
        warn(
            f"The missing values of {columns.name_some(is_unseen)} follow the target, "
            "far beyond chance. They are left out, so the test cannot see that. If a "
            "gap is known before the target is, test X.isna() too, or pass "
            "nan_policy='lowest'. If it is not, the column is a leak."
        )

"""Joins the tests of time: at the same moment, or else at the column's best lag."""

import numpy as np

from ..._statistic._method import Null
from ..._tabulate._block import Entries
from ..._tabulate._layout import SubgroupsInTime
from .._design import RowDesign
from .._sign_tests import RowScores
from ..tail._pvalues import Verdicts, judge
from ._changes import new_instants, new_rows, value_marks
from ._instants import Instants
from ._lags import LagSearch
from ._series import Series

_SHARE_OF_LAGS = 0.2  # Of the level. The same moment has the rest.
_WORTH_SEARCHING = 0.1  # A lag cannot give less than the p-value of independent rows.
_LONG_SERIES = 32  # Shorter ones have too few frequencies to be tested one by one.


class TimeTest:
    """All of it that follows from the rows alone."""

    def __init__(
        self, design: RowDesign, weighting: str, time: SubgroupsInTime
    ) -> None:
        self.order = time.subgroups
        self._times = time.times
        self._table_rows = design.table_rows[time.subgroups]
        self._series = Series(design, weighting, time)
        self._instants = Instants(time.sources, time.times)
        self._lags = LagSearch(
            self._instants, self._series.target, design.kind.are_scores_alike
        )
        # Series that were merged by time would hide drifts of their own.
        self._each_alone = None
        are_merged = np.ptp(time.sources) > 0 and not np.ptp(time.series)
        if are_merged and self._instants.typical_length >= _LONG_SERIES:
            apart = time._replace(series=time.sources)
            self._each_alone = Series(design, weighting, apart)

    def judge(
        self, scores: RowScores, entries: Entries, of_rows: Verdicts, null: Null
    ) -> Verdicts:
        """`of_rows` are the verdicts if the rows were independent."""
        is_new = new_instants(value_marks(entries, self._table_rows), self._instants)
        found = of_rows.or_larger(self._signs(scores, is_new, null))
        found = found.divided_by(1.0 - _SHARE_OF_LAGS)
        columns = np.flatnonzero(
            (of_rows.pvalues < _WORTH_SEARCHING)
            & (of_rows.pvalues < found.pvalues * (1.0 - _SHARE_OF_LAGS) * 0.999)
        )
        if not len(columns):
            return found
        lags = self._lags.best(scores.take(columns))
        has_peak = lags.chances < 1.0
        if not has_peak.any():
            return found
        columns = columns[has_peak]
        steps = lags.steps[has_peak]
        at_lag = self._at_lags(scores.take(columns), is_new[columns], steps, null)
        at_lag = at_lag.divided_by(_SHARE_OF_LAGS * lags.shares[has_peak])
        at_lag = of_rows.take(columns).or_larger(at_lag)
        found.put(columns, found.take(columns).or_smaller(at_lag))
        return found

    def _at_lags(
        self, scores: RowScores, is_new: np.ndarray, steps: np.ndarray, null: Null
    ) -> Verdicts:
        instants = self._instants
        lags = self._lags
        moved = lags.moved_back(instants.means(scores.of_columns), steps)
        scores = scores._replace(of_columns=instants.spread(moved))
        return self._signs(scores, lags.moved_back(is_new, steps), null)

    def _signs(self, scores: RowScores, is_new: np.ndarray, null: Null) -> Verdicts:
        """Bands allow for series that drift, and stretches for jumps that coincide."""
        series = self._series
        whitened = series.whitened(scores)
        found = judge(series.of_bands(whitened), null)
        if (is_open := found.pvalues < 1.0).any():
            marks = new_rows(is_new[is_open], self._instants, self._times)
            forms = series.of_stretches(whitened.take(is_open), marks)
            found.raise_to(is_open, judge(forms, null))
        if self._each_alone is not None and (is_open := found.pvalues < 1.0).any():
            whitened = self._each_alone.whitened(scores.take(is_open))
            found.raise_to(is_open, judge(self._each_alone.of_bands(whitened), null))
        return found

"""Rows that share a series and a time have no order, so they form one *instant*."""

import numpy as np

from ..._tabulate._layout import capped_sizes, combined


class Instants:
    """They are numbered series by series, and within a series in the order of time."""

    def __init__(self, series: np.ndarray, times: np.ndarray) -> None:
        self.of_rows = combined(series, times)
        self.sizes = np.bincount(self.of_rows)
        self.has_ties = len(self.sizes) < len(times)
        self._order = np.argsort(self.of_rows, kind="stable")
        self.firsts = self.sizes.cumsum() - self.sizes  # The rows before each.
        self._are_rows = not self.has_ties and not np.ptp(series)
        self.series = series[self._order[self.firsts]]
        self.times = times[self._order[self.firsts]]

    @property
    def typical_size(self) -> float:
        return float(capped_sizes(self.sizes).mean())

    @property
    def typical_length(self) -> int:
        """The instants of the series that a middling instant is in."""
        return int(np.median(np.bincount(self.series)[self.series]))

    def means(self, values: np.ndarray) -> np.ndarray:
        """From rows to instants, along the last axis."""
        if self._are_rows:
            return values
        ordered = values.take(self._order, axis=-1)
        if not self.has_ties:
            return ordered
        means: np.ndarray = np.add.reduceat(ordered, self.firsts, axis=-1) / self.sizes
        return means

    def spread(self, values: np.ndarray) -> np.ndarray:
        """From instants to their rows, along the last axis."""
        return values if self._are_rows else values.take(self.of_rows, axis=-1)

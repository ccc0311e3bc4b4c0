"""Tests of random signs, over bands of frequency and over stretches of time."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._tabulate._layout import SubgroupsInTime, capped_sizes, stretch_starts
from .._design import RowDesign
from .._sign_tests import RowScores, RunsOfRows, run_sums
from ..tail._signs import ListedSums, SignForms
from ._drift import Drift
from ._instants import Instants
from ._waves import Waves

MOST_STRETCHES = 64  # More would be shorter, and so less independent.
_LEAST_POWER = 1e-6  # Of the mean. Whitening a band with less would amplify rounding.


class Whitened(NamedTuple):
    """Columns x terms x entries, scaled to have even power at every speed."""

    scores: RowScores  # As they were.
    cosines: np.ndarray  # Of the instants' means.
    within: np.ndarray | None  # If times are tied, each row less its instant's mean.

    def take(self, is_wanted: np.ndarray) -> "Whitened":
        within = None if self.within is None else self.within[is_wanted]
        return Whitened(self.scores.take(is_wanted), self.cosines[is_wanted], within)


class Series(RunsOfRows):
    """The target's side of both tests. Its runs are stretches of time."""

    def __init__(
        self, design: RowDesign, weighting: str, time: SubgroupsInTime
    ) -> None:
        firsts = stretch_starts(time.times, MOST_STRETCHES)
        self._times = time.times
        instants = Instants(time.series, time.times)
        self._waves = waves = Waves(instants)
        drift = Drift(design, time, waves) if design.is_adjusted else None
        table = (drift or design).target_table(weighting)
        super().__init__(design, table, weighting, time.subgroups, firsts)
        if drift:
            self.target = drift.removed_from(self.target)
        self._scale = instants.typical_size**0.5  # A mean varies less than its rows.
        means = instants.means(self.target)
        self._cosines = waves.spectrum.cosines(means) * self._scale
        rows = sparse.csr_array(sparse.diags(design.roles.sizes[0] * 1.0))
        kept = design.residual_lengths(rows).sum() / design.roles.sizes[0].sum()
        self._mean_inflation = 1.0 / max(kept, 0.01)

    def whitened(self, scores: RowScores) -> Whitened:
        """That depends on no sign, and it doubles the power where both series drift."""
        instants = self._waves.instants
        means = instants.means(scores.of_columns)
        cosines = self._waves.spectrum.cosines(means)
        cosines[..., : self._waves.n_means] = 0.0
        least = _LEAST_POWER * _mean_squares(scores.of_columns) + 1e-300
        powers = self._waves.spectrum.powers(_pooled(cosines * cosines, scores))
        cosines /= np.sqrt(powers + _pooled(least, scores))
        if not instants.has_ties:
            return Whitened(scores, cosines, within=None)
        within = scores.of_columns - instants.spread(means)
        within *= _pooled(_mean_squares(within) + least, scores) ** -0.5
        within *= instants.spread(capped_sizes(instants.sizes) / instants.sizes)
        return Whitened(scores, cosines, within)

    def of_bands(self, whitened: Whitened) -> SignForms:
        """What tied rows show among themselves has no frequency, so goes by stretch."""
        sums = run_sums(whitened.cosines, self._cosines, self._waves.spectrum.bands)
        if whitened.within is not None:
            of_ties = run_sums(whitened.within, self.target, self._firsts)
            sums = np.concatenate([sums, of_ties], axis=1)
        inflations = np.full(sums.shape[1], self._mean_inflation)
        return self._signs(whitened.scores, ListedSums(sums, inflations))

    def of_stretches(self, whitened: Whitened, is_new: np.ndarray) -> SignForms:
        """`is_new` marks the rows at whose times each column takes a new value.

        A stretch begins only there. So a value that is carried forward counts once, and
        a column that begins late has as many stretches as any other.
        """
        instants = self._waves.instants
        scores = whitened.scores
        columns = instants.spread(self._waves.spectrum.rows(whitened.cosines))
        if whitened.within is not None:
            columns = columns * instants.spread(self._scale / instants.sizes)
            columns += whitened.within
        sums = np.zeros(
            (len(columns), len(self._firsts), columns.shape[1], len(self.target))
        )
        is_usual = np.asarray(is_new.all(axis=1))
        if is_usual.any():
            usual = columns if is_usual.all() else columns[is_usual]
            sums[is_usual] = run_sums(usual, self.target, self._firsts)
        for column in np.flatnonzero(~is_usual).tolist():
            last_new = np.maximum.accumulate(np.where(is_new[column], self._times, 0))
            firsts = stretch_starts(last_new, len(self._firsts))
            own = np.array([column])
            sums[own, : len(firsts)] = run_sums(columns[own], self.target, firsts)
        null = self._relabelling_moments(columns)
        return self._signs(scores, ListedSums(sums, self._inflations, null))


def _mean_squares(values: np.ndarray) -> np.ndarray:
    squares: np.ndarray = np.einsum("cji,cji->cj", values, values) / values.shape[2]
    return squares[..., np.newaxis]


def _pooled(powers: np.ndarray, scores: RowScores) -> np.ndarray:
    """A category's terms have arbitrary directions, so they share their power."""
    return powers.mean(axis=1, keepdims=True) if scores.is_category else powers

"""Finds the delay at which a column best follows the target."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import chdtrc

from .._sign_tests import RowScores
from ._instants import Instants

_MOST_CONTRASTS = 3  # Of a category or of classes, none of which comes first by nature.


class Lags(NamedTuple):
    """One entry for each column."""

    steps: np.ndarray  # In instants of its own series.
    shares: np.ndarray  # Of the level that all the lags have together.
    chances: np.ndarray  # Roughly, that noise has so high a peak at any lag.


class LagSearch:
    """Both spectra are made flat, so that a drift cannot hide the peak.

    The series of a panel are laid end to end. That adds only noise to the search.
    """

    def __init__(self, instants: Instants, target: np.ndarray, are_alike: bool) -> None:
        self._instants = instants
        n_lags = max(instants.typical_length // 4, 1)
        # Short lags are the commonest in use, so they get most of the level.
        self._shares = 1.0 / np.arange(1, n_lags + 1)
        self._shares /= self._shares.sum()
        self._length = fft.next_fast_len(len(instants.sizes) + n_lags, real=True)
        self._target = self._phases(
            target[: _MOST_CONTRASTS if are_alike else 1]
        ).conj()

    def _phases(self, scores: np.ndarray) -> np.ndarray:
        spectra = fft.rfft(self._instants.means(scores), self._length)
        phases: np.ndarray = spectra / np.maximum(np.abs(spectra), 1e-9)
        return phases

    def best(self, scores: RowScores) -> Lags:
        n_terms = _MOST_CONTRASTS if scores.is_category else 1
        phases = self._phases(scores.of_columns[:, :n_terms])
        correlations = fft.irfft(phases[:, :, np.newaxis] * self._target, self._length)
        correlations = correlations[..., 1 : len(self._shares) + 1]
        squares = (correlations**2).sum(axis=(1, 2)) * len(self._instants.sizes)
        df = phases.shape[1] * len(self._target)
        # The logarithm of a chi-square's tail falls by about half for each unit.
        best = (squares + 2.0 * np.log(self._shares)).argmax(axis=1)
        peaks = squares[np.arange(len(best)), best]
        return Lags(
            best + 1, self._shares[best], chdtrc(df, peaks) / self._shares[best]
        )

    def moved_back(self, of_instants: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Each column's last axis, that many instants earlier. A series ends in 0."""
        series = self._instants.series
        moved = np.zeros_like(of_instants)
        for own, source, step in zip(moved, of_instants, steps.tolist(), strict=True):
            own[..., :-step] = source[..., step:] * (series[step:] == series[:-step])
        return moved

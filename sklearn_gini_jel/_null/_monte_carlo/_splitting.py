"""Multilevel splitting: keep the most extreme tables, clone them, move them, repeat."""

import math
from collections.abc import Iterator

import numpy as np

from .._curve import RESOLUTION, Curve
from ._sampler import Sampler
from ._walk import STATISTIC, TIE_BREAK

_LEADERS, _CLONES = 18, 4  # The tables that each score keeps, and the copies of each.
# The step is then tuned until this share of the moves is accepted.
_FIRST_STEP = 0.2
_TARGET_ACCEPTANCE = 0.4
_FEW_OUTSIDE = 2


def splitting_rounds(
    sampler: Sampler, seeds: np.ndarray, scores: np.ndarray, n_first: int, effort: int
) -> Iterator[Curve]:
    """Start from the `n_first` leaders of plain draws, and yield each round's curve."""
    traits = sampler.design.traits
    has_peaks = traits.has_peaks
    n_scores = 1 + has_peaks  # W, and perhaps the guide.
    # In the plan of moves, 1 reshuffles many rows, and 0 swaps a single pair.
    moves = np.array([1.0, traits.expected_outside >= _FEW_OUTSIDE, 1.0, not has_peaks])
    # The more rows there are, the narrower are the peaks.
    care = max(has_peaks * math.log10(traits.n_rows / 10), 1.0)
    step, n_leaders = _FIRST_STEP, round(effort * care * _LEADERS)
    particles = np.arange(_CLONES * n_leaders * n_scores)
    # No table is rarer than one labelling, so the rounds stop one after that chance.
    least_tail = max(RESOLUTION, math.exp(-sampler.design.log_labellings) / _CLONES)

    bars, survivors = _select(scores, n_first, n_scores)
    mass = len(survivors) / len(scores)  # The chance of passing the threshold.
    states, scores = sampler.draw_states(seeds[survivors]), scores[survivors]
    survivors = np.arange(len(survivors))
    while True:
        parents = sampler.rng.permutation(survivors).take(particles, mode="wrap")
        states, scores = states.take(parents, axis=0), scores.take(parents, axis=0)
        acceptance = sampler.move(states, scores, bars, step * moves)
        step = min(1.0, step * math.exp(2.0 * (acceptance - _TARGET_ACCEPTANCE)))
        is_last = mass * n_leaders / len(particles) <= least_tail
        yield Curve.of_draws(scores[:, STATISTIC], n_leaders, mass, is_last)
        bars, survivors = _select(scores, n_leaders, n_scores)
        mass *= len(survivors) / len(particles)


def _select(
    scores: np.ndarray, n_leaders: int, n_scores: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each score's threshold, and the tables that lead on any score."""
    bars = np.empty((n_scores, 2))
    survives = np.zeros(len(scores), dtype=bool)
    for which in range(n_scores):
        # NumPy orders complex numbers by their real parts first.
        keys = scores[:, which] + 1j * scores[:, TIE_BREAK]
        best = keys.argpartition(-n_leaders - 1)[-n_leaders - 1 :]
        # The threshold is the best table left behind. That keeps the mean unbiased.
        bars[which] = scores[best[0], which], scores[best[0], TIE_BREAK]
        survives[best[1:]] = True
    return bars, survives.nonzero()[0]

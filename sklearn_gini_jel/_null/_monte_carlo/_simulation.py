"""One run of the Monte Carlo: plain draws, then multilevel splitting.

It goes only as far as it is asked to. The steps depend on the sampler alone, so going
further never changes what came before.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._curve import RESOLUTION, Curve
from ._recombination import recombined_curve
from ._sampler import Sampler
from ._walk import N_SCORES, STATISTIC, TIE_BREAK

# The draws of each stage, and how many of them a p-value must rest on. With four runs,
# the standard error is 5% at p = 0.05, and 8% at 0.01.
_DRAW_STAGES = ((100, 20), (400, 32), (1_600, 48), (3_600, 32))
_LEADERS, _CLONES = 18, 4  # The tables that each score keeps, and the copies of each.
_FIRST_STEP = 0.2
_TARGET_ACCEPTANCE = 0.4
_THIN_FILL = 2


def simulated_curve(
    sampler: Sampler, reach: float, recombines: bool = False, effort: int = 1
) -> Curve:
    """The tail up to W = `reach`, or to `RESOLUTION`. The studies raise `effort`."""
    steps = []
    for step in _steps(sampler, recombines, effort):
        steps.append(step)
        if step.passes(reach):
            break
    return Curve.joined(steps).thinned()


def _steps(sampler: Sampler, recombines: bool, effort: int) -> Iterator[Curve]:
    seeds, scores = np.empty(0, np.uint64), np.empty((0, N_SCORES))
    for n_draws, exceedances in effort * np.array(_DRAW_STAGES):
        new_seeds = sampler.new_seeds(n_draws - len(seeds))
        seeds = np.concatenate([seeds, new_seeds])
        scores = np.concatenate([scores, sampler.draw_scores(new_seeds)])
        yield _curve(scores, exceedances, 1.0, False)
        if recombines:
            yield recombined_curve(sampler, effort)

    traits = sampler.design.traits
    n_scores = 1 + traits.has_peaks  # W, and perhaps the guide.
    # 1 is a reshuffle, and 0 a nudge.
    moves = np.array([1.0, traits.fill >= _THIN_FILL, 1.0, not traits.has_peaks])
    bars, survivors = _select(scores, exceedances, n_scores)
    mass = len(survivors) / len(scores)  # The probability of clearing a bar.
    states, scores = sampler.draw_states(seeds[survivors]), scores[survivors]
    # The more rows there are beside a rare class, the narrower are its peaks.
    care = max(traits.has_peaks * math.log10(traits.n_rows / 10), 1.0)
    step, n_leaders = _FIRST_STEP, round(effort * care * _LEADERS)
    n_particles = _CLONES * n_leaders * n_scores
    particles = np.arange(n_particles)
    while True:
        parents = sampler.rng.permutation(len(states)).take(particles, mode="wrap")
        states, scores = states[parents], scores[parents]
        acceptance = sampler.move(states, scores, bars, step * moves)
        step = min(1.0, step * math.exp(2.0 * (acceptance - _TARGET_ACCEPTANCE)))
        is_last = mass * n_leaders / n_particles <= RESOLUTION
        yield _curve(scores, n_leaders, mass, is_last)
        bars, survivors = _select(scores, n_leaders, n_scores)
        states, scores = states[survivors], scores[survivors]
        mass *= len(survivors) / n_particles


def _select(
    scores: np.ndarray, n_leaders: int, n_scores: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each score's bar, and the tables that lead on any score."""
    bars = np.empty((n_scores, 2))
    survives = np.zeros(len(scores), dtype=bool)
    for which in range(n_scores):
        score = scores[:, which]
        cutoff = np.partition(score, -n_leaders - 1)[-n_leaders - 1]
        near = np.flatnonzero(score >= cutoff)
        ranked = near[np.lexsort((scores[near, TIE_BREAK], score[near]))]
        # The bar is the best table left behind, which keeps the estimate unbiased.
        bars[which] = cutoff, scores[ranked[-n_leaders - 1], TIE_BREAK]
        survives[ranked[-n_leaders:]] = True
    return bars, np.flatnonzero(survives)


def _curve(scores: np.ndarray, n_leaders: int, mass: float, is_whole: bool) -> Curve:
    """The tail at each W that more than `n_leaders` tables reach."""
    n_reaching = np.arange(len(scores), n_leaders, -1)
    ordered = np.sort(scores[:, STATISTIC])[:-n_leaders]
    return Curve(ordered, n_reaching * (mass / len(scores)), is_whole)

"""The permutation tail by Monte Carlo: plain draws, then multilevel splitting.

The tail comes in segments of increasing W, and a caller takes only as many as it
needs. The segments depend on the design and the seed alone.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._design import Design, has_dominant_class
from .._tail import RESOLUTION, Segment
from ._sampler import Sampler
from ._walk import N_SCORES, STATISTIC, TIE_BREAK

# The draws of each stage, and how many of them a p-value must rest on. The standard
# error is 4% at p = 0.05, and 9% at 0.01.
DRAW_STAGES = ((1_000, 200), (4_000, 300), (13_000, 130))
_FAR_OUT = 5e-4  # Past this, a p-value may be further off, so rounds are smaller.
_CLONES = 4
_FIRST_STEP = 0.2
_TARGET_ACCEPTANCE = 0.4
_THIN_FILL = 2


class _Ladder(NamedTuple):
    n_leaders: int  # The tables that each score keeps in a round.
    n_leaders_far_out: int
    n_scores: int  # W, and perhaps the guide.
    moves: tuple[float, ...]  # 1 is a reshuffle and 0 a nudge.


def _plan(design: Design) -> _Ladder:
    if design.has_peaks and has_dominant_class(design.class_sizes):
        return _Ladder(140, 140, 2, (1, 1, 0, 1, 1, 0))
    moves = (1, 0, 1, 1) if design.fill < _THIN_FILL else (1, 1, 1, 1)
    return _Ladder(64, 64, 2, moves) if design.has_peaks else _Ladder(90, 48, 1, moves)


def simulated_tail(design: Design, seed: int, effort: int = 1) -> Iterator[Segment]:
    """Yield the tail down to `RESOLUTION`. The studies raise `effort`."""
    sampler, ladder = Sampler(design, seed), _plan(design)
    seeds, scores = np.empty(0, np.uint64), np.empty((0, N_SCORES))
    for n_draws, exceedances in effort * np.array(DRAW_STAGES):
        new_seeds = sampler.new_seeds(n_draws - len(seeds))
        seeds = np.concatenate([seeds, new_seeds])
        scores = np.concatenate([scores, sampler.draw_scores(new_seeds)])
        held = seeds.nbytes + scores.nbytes + sampler.nbytes
        yield _segment(scores, exceedances, 1.0, held)

    bars, survivors = _select(scores, exceedances, ladder.n_scores)
    mass = len(survivors) / len(scores)  # The probability of clearing a bar.
    states, scores = sampler.draw_states(seeds[survivors]), scores[survivors]
    del seeds, new_seeds
    step = _FIRST_STEP
    while True:
        is_far = mass < _FAR_OUT
        n_leaders = effort * (ladder.n_leaders_far_out if is_far else ladder.n_leaders)
        n_particles = _CLONES * n_leaders * ladder.n_scores
        parents = np.resize(sampler.rng.permutation(len(states)), n_particles)
        states, scores = states[parents], scores[parents]
        acceptance = sampler.move(states, scores, bars, step * np.array(ladder.moves))
        step = min(1.0, step * math.exp(2.0 * (acceptance - _TARGET_ACCEPTANCE)))
        segment = _segment(scores, n_leaders, mass, 0)
        is_last = mass * n_leaders / n_particles <= RESOLUTION
        bars, survivors = _select(scores, n_leaders, ladder.n_scores)
        states, scores = states[survivors], scores[survivors]
        mass *= len(survivors) / n_particles
        yield segment._replace(held_bytes=states.nbytes + sampler.nbytes)
        if is_last:
            return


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


def _segment(scores: np.ndarray, n_leaders: int, mass: float, held: int) -> Segment:
    """The tail at each W that more than `n_leaders` tables reach; atoms count whole."""
    ordered = np.sort(scores[:, STATISTIC])
    is_first = np.ones(len(ordered) - n_leaders, dtype=bool)
    is_first[1:] = ordered[1:-n_leaders] > ordered[: -n_leaders - 1]
    first = is_first.nonzero()[0]
    return Segment(ordered[first], mass - first * (mass / len(ordered)), held)

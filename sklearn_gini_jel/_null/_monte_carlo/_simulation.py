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

_EXCEEDANCES = 120  # Gives a standard error of at most 9% down to p = 0.01.
_DRAWS_PER_EXCEEDANCE = (4, 12, 36, 100)
N_DRAW_STAGES = len(_DRAWS_PER_EXCEEDANCE)
_FIRST_STEP = 0.3
_TARGET_ACCEPTANCE = 0.4
_THIN_FILL = 25

_SHARED_EFFORT = 4
_SHARED_CELL_BUDGET = 1600


class _Ladder(NamedTuple):
    n_particles: int
    n_leaders: int  # The particles that each score keeps in a round.
    n_scores: int  # W, the MV index and the spread index, in that order.
    moves: tuple[float, ...]  # 1 is a reshuffle and 0 a nudge.


def _plan(design: Design, multiple: int) -> _Ladder:
    """Rare classes and values need nudges and a third score, unless diluted."""
    diluted = len(design.class_sizes) >= 5 and design.fill >= 0.1
    diluted = diluted and not has_dominant_class(design.class_sizes)
    if design.fill >= _THIN_FILL or diluted:
        return _Ladder(240 * multiple, 72 * multiple, 2, (1, 1, 1, 1))
    n_scores = 3 if len(design.level_sizes) > 2 else 2
    return _Ladder(360 * multiple, 64 * multiple, n_scores, (1, 0, 1, 0, 1, 1))


def effort(design: Design) -> int:
    """A shared null's error hits all its columns alike, so it gets more draws."""
    if not design.shared:
        return 1
    return max(1, min(_SHARED_EFFORT, _SHARED_CELL_BUDGET // design.n_cells))


def simulated_tail(design: Design, seed: int, multiple: int = 1) -> Iterator[Segment]:
    """Yield the tail down to `RESOLUTION`, with `multiple` times the basic effort."""
    sampler = Sampler(design, seed)
    exceedances = _EXCEEDANCES * multiple
    seeds, scores = np.empty(0, np.uint64), np.empty((0, N_SCORES))
    for ratio in _DRAWS_PER_EXCEEDANCE:
        new_seeds = sampler.new_seeds(ratio * exceedances - len(seeds))
        seeds = np.concatenate([seeds, new_seeds])
        scores = np.concatenate([scores, sampler.draw_scores(new_seeds)])
        held = seeds.nbytes + scores.nbytes + sampler.nbytes
        yield _segment(scores, exceedances, 1.0, held)

    # A ladder on W alone can settle on a local peak and miss the real tail, so a
    # table survives a round if it is among the leaders on any of the scores.
    ladder = _plan(design, multiple)
    bars, survivors = _select(scores, exceedances, ladder.n_scores)
    mass = len(survivors) / len(scores)  # The probability of clearing a bar.
    states, scores = sampler.draw_states(seeds[survivors]), scores[survivors]
    survivors = np.arange(len(states))
    del seeds, new_seeds
    step = _FIRST_STEP
    while True:
        parents = np.resize(sampler.rng.permutation(survivors), ladder.n_particles)
        states, scores = states[parents], scores[parents]
        acceptance = sampler.move(states, scores, bars, step * np.array(ladder.moves))
        step = min(1.0, step * math.exp(2.0 * (acceptance - _TARGET_ACCEPTANCE)))
        yield _segment(scores, ladder.n_leaders, mass, states.nbytes + sampler.nbytes)
        if mass * ladder.n_leaders / ladder.n_particles <= RESOLUTION:
            return
        bars, survivors = _select(scores, ladder.n_leaders, ladder.n_scores)
        mass *= len(survivors) / ladder.n_particles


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

"""The law of a design with many classes, from a few hundred draws.

W is twice the largest sum of log(1 + m * value) over the rows, and a row's pseudo-value
depends on little but its own class. Many classes are nearly independent. So each draw
is cut into parts, by class, and new tables are put together from the parts of
different draws. Choosing extreme parts more often, with weights, reaches the far tail.
"""

import math

import numpy as np
from scipy import sparse

from .._curve import Curve
from ._parts import KNOTS, draw_parts
from ._sampler import Sampler

_LEAST_PARTS = 20
_PARTS_DRAWN = 6_000
_TILTS = np.array([0.0, 1.5, 2.8, 4.2, 5.6])  # In standard deviations.
_TABLES_PER_TILT = 240
_NEAR_POLE = np.array([0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.96, 1.0])


def recombined_curve(sampler: Sampler, effort: int) -> Curve:
    design = sampler.design
    # More parts need fewer draws, but make each new table slower to score.
    n_parts = min(
        len(design.class_sizes), max(math.isqrt(design.n_cells), _LEAST_PARTS)
    )
    n_draws = effort * _PARTS_DRAWN // n_parts
    slopes, poles, fractions, top = draw_parts(sampler, n_parts, n_draws)
    parts, weights = _choose_parts(slopes, sampler.rng)

    places = np.arange(0, parts.size + 1, n_parts)
    choice = sparse.csr_array(
        (np.ones(parts.size), parts.ravel(), places), (len(parts), poles.size)
    )
    slopes = choice @ slopes.reshape(poles.size, -1)
    nearest = np.take_along_axis(parts, poles[parts].argmin(axis=1, keepdims=True), 1)
    multipliers = _candidates(slopes, top, np.minimum(poles[nearest], top))
    knots, beyond = np.divmod(multipliers / (top * KNOTS[1]), 1.0)
    left, right = (np.take_along_axis(slopes, knots.astype(int) + i, 1) for i in (0, 1))
    sums = multipliers * (left + beyond * (right - left))
    if design.lopsided:
        sums += fractions[nearest] * np.log1p(-multipliers / poles[nearest])
    return Curve.of_sample(2.0 * sums.max(axis=1, initial=0.0), weights).thinned()


def _candidates(slopes: np.ndarray, top: float, ends: np.ndarray) -> np.ndarray:
    """The best multiplier between each two knots, and a few towards the pole."""
    falls = np.maximum(-np.diff(slopes) / KNOTS[1], 1e-200)
    best = top * np.clip(slopes[:, :-1] / falls + KNOTS[:-1], 0.0, 2.0) / 2
    return np.minimum(np.hstack([best, ends * _NEAR_POLE]), ends * (1.0 - 1e-9))


def _choose_parts(
    slopes: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the parts of each new table, and its weight."""
    n_parts, n_draws, _ = slopes.shape
    influences = slopes[..., len(KNOTS) // 3]
    influences = (influences - influences.mean(axis=1, keepdims=True)) / np.sqrt(
        influences.var(axis=1).sum()
    )
    shape = len(_TILTS), _TABLES_PER_TILT, n_parts
    chosen, log_means = np.empty(shape, np.intp), np.empty(len(_TILTS))
    places = np.arange(_TABLES_PER_TILT * n_parts).reshape(n_parts, -1)
    shuffled = rng.permuted(places, axis=1).T.copy()  # One order serves every tilt.
    for which, tilt in enumerate(_TILTS):
        # Each part is used as often as its chance says, in a random order.
        masses = np.exp(tilt * influences).cumsum(axis=1)
        bounds = masses * (_TABLES_PER_TILT / masses[:, -1:])
        bounds = (bounds + rng.uniform(0.001, 0.999, (n_parts, 1))).astype(int)
        uses = np.repeat(np.arange(influences.size), np.diff(bounds, prepend=0).ravel())
        chosen[which] = uses.take(shuffled)
        log_means[which] = np.log(masses[:, -1] / n_draws).sum()
    parts = chosen.reshape(-1, n_parts)
    log_odds = np.outer(influences.take(parts).sum(axis=1), _TILTS) - log_means
    return parts, 1.0 / np.exp(log_odds).sum(axis=1)

"""Cuts each draw into parts, by class, and summarises what each part adds to W."""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime._compile import compiled
from ._sampler import Sampler

KNOTS = np.linspace(0.0, 1.0, 8)  # Of the multiplier m, over its largest value.
_LEAST_FACTOR = 0.02  # A knot can lie past the pole of one draw.
_MOST_FACTORS = 8  # Up to this many rows of a cell, a product is quicker than a log.


class Parts(NamedTuple):
    """The first three are by part, then by draw."""

    slopes: np.ndarray  # At each knot, the sum of log(1 + m * value), over m.
    poles: np.ndarray  # The m at which the least value makes that sum diverge,
    fractions: np.ndarray  # and the fraction of a row that this value would get.
    top: float  # The largest m of interest.


@compiled
def _find_least(
    cells: np.ndarray, part_of: np.ndarray, expected: np.ndarray, out: np.ndarray
) -> float:
    """Return the sum of squares, and write each part's least value.

    Beside that value go the rows that its class expects outside the mode.
    """
    squares = 0.0
    for i in range(cells.shape[1]):
        label, value = int(cells[1, i]), cells[2, i]
        own = out[part_of[label], int(cells[0, i])]
        if value < own[0] or (value == own[0] and expected[label] > own[1]):
            own[0], own[1] = value, expected[label]
        squares += cells[3, i] * value * value
    return squares


@compiled
def _sum_logs(
    cells: np.ndarray,
    part_of: np.ndarray,
    multipliers: np.ndarray,
    sums: np.ndarray,
    products: np.ndarray,
) -> None:
    """At each multiplier, the sum of logs is `sums` plus the log of `products`."""
    for i in range(cells.shape[1]):
        part, draw = np.uint64(part_of[np.uint32(cells[1, i])]), np.uint32(cells[0, i])
        value, count = cells[2, i], cells[3, i]
        sums[part, draw, 0] += count * value
        if count > _MOST_FACTORS:
            for knot in range(1, len(KNOTS)):
                factor = max(1.0 + multipliers[knot] * value, _LEAST_FACTOR)
                sums[part, draw, knot] += count * math.log(factor)
            continue
        # A part has few such cells, and `top` keeps them near 1: this cannot overflow.
        for _ in range(int(count)):
            for knot in range(1, len(KNOTS)):
                factor = max(1.0 + multipliers[knot] * value, _LEAST_FACTOR)
                products[part, draw, knot] *= factor


def draw_parts(sampler: Sampler, n_parts: int, n_draws: int) -> Parts:
    design, batches = sampler.design, sampler.draw_cells(n_draws)
    sizes, least = design.class_sizes, np.zeros((n_parts, n_draws, 2))
    part_of, expected = np.arange(len(sizes)) % n_parts, sizes * design.outside_share
    squares = sum(_find_least(cells, part_of, expected, least) for cells in batches)
    poles = 1.0 / np.maximum(-least[..., 0], 1e-300)
    top = min(
        np.quantile(poles.min(axis=0), 0.9),
        12.0 / math.sqrt(squares / n_draws),  # Far past any best multiplier.
    )

    slopes = np.zeros((n_parts, n_draws, len(KNOTS)))
    products = np.ones_like(slopes)
    for cells in batches:
        _sum_logs(cells, part_of, top * KNOTS, slopes, products)
    slopes += np.log(products)
    slopes[..., 1:] /= top * KNOTS[1:]

    # The estimate has mean 0, and K - 1 degrees of freedom. Its parts taken alone miss
    # what the margins add.
    sums, others = slopes[..., :1], 1.0 - sizes / design.n_rows
    scale = np.sqrt((len(others) - 1) / (others @ others))
    slopes += scale * (sums - sums.mean()) - sums
    return Parts(slopes, poles.ravel(), np.minimum(0.5, least[..., 1].ravel() / 4), top)

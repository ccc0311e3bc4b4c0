"""Tests whether the product of two columns' ranks is linked to the target.

Two null hypotheses must both be rejected. Under the first, neither column is linked to
the target, so the target can be shuffled. Under the second, the column is noise beside
a real partner, so the column can be shuffled.
"""

import numpy as np

from ..._saddlepoint.tail._small_tilt import product_discounts
from .._ranks import centred
from ._target import PairTarget, SurvivalTarget


def pair_statistics(
    own: np.ndarray, other: np.ndarray, target: PairTarget, least: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Chi-squares and their degrees of freedom, from ranks laid out as pairs x rows.

    Rows with a gap in either column are skipped. A statistic that cannot be over its
    `least` is returned as 0, which saves the tilt.
    """
    present = (own > 0) & (other > 0)
    own = centred(own, present)
    other = centred(other, present)
    products = centred(own * other, present)
    contrast = target.direction(products, present, present)
    beside_partner = other * target.direction(own * other, present, other * other)
    shuffles = (products, contrast), (own, centred(beside_partner, present))
    plain = np.array([_squared_deviates(*each, present) for each in shuffles])
    statistics = plain.min(axis=0)
    if isinstance(target, SurvivalTarget):
        statistics = np.minimum(
            statistics, target.within_risk_sets(own, other, present)
        )

    for (first, second), deviates in zip(shuffles, plain, strict=True):
        if (live := statistics > least).any():
            discounts = product_discounts(first[live], second[live], present[live])
            statistics[live] = np.minimum(statistics[live], deviates[live] * discounts)
    return statistics * (statistics > least), target.degrees_of_freedom(present)


def _dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", first, second)


def _squared_deviates(
    first: np.ndarray, second: np.ndarray, present: np.ndarray
) -> np.ndarray:
    """The squared sum of products, over its variance when one factor is shuffled."""
    variances = _dots(first, first) * _dots(second, second)
    squares = _dots(first, second) ** 2 * (present.sum(axis=1) - 1).clip(0)
    return squares / np.where(variances > 0.0, variances, np.inf)

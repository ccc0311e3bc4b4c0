"""The test of random signs, for sums over groups that are independent of each other.

Each group's own sum is the evidence. Under the null it is about as likely to be
negative as positive, whatever links its rows, so the law is that of random signs.
docs/targets.md has the formulas.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import xlog1py

from ..._runtime._interrupt import raise_if_cancelled
from ..arrays._sample import part_sums
from ._forms import unless_flat
from ._product_forms import ProductForms, undiscounted
from ._ratio import TIE
from ._tilt import corrected_root

_N_STEPS = 24
_SIGNS_PER_CALL = 2**20  # Short calls let Ctrl-C through.


class Moments(NamedTuple):
    """Of the groups' sums. Each array is columns x terms x target scores."""

    totals: np.ndarray
    squares: np.ndarray
    cubes: np.ndarray
    inflated: np.ndarray  # The squares, corrected for what a fit took from them.
    # The variance and the third cumulant that relabelling would give the totals.
    null_squares: np.ndarray
    null_cubes: np.ndarray


class Projections(NamedTuple):
    """What each group adds to T, in the direction in which the data point."""

    starts: np.ndarray  # Where each column begins.
    values: np.ndarray
    unlisted: np.ndarray  # The sum of the squares of each column's other, small values.


class GroupSums(ABC):
    """The sums of a column's scores times the target's, in each group."""

    moments: Moments
    n_groups: np.ndarray  # How many groups of each column have a sum that is not 0.

    @abstractmethod
    def projected(self, slopes: np.ndarray) -> Projections:
        """A column whose slopes are all 0 may be left empty."""

    @abstractmethod
    def of_column(self, column: int) -> np.ndarray:
        """Groups x terms x target scores."""


class ListedSums(GroupSums):
    """For groups whose sums are all at hand."""

    def __init__(
        self, sums: np.ndarray, inflations: np.ndarray, null: np.ndarray | None = None
    ) -> None:
        """`sums` are columns x groups x terms x scores. Each group has an inflation.

        `null` holds the last two `Moments`. Without it, the sums count as symmetric.
        """
        self._sums = sums
        squares = sums * sums
        totals = sums.sum(axis=1)
        cubes = np.einsum("cgjm,cgjm->cjm", squares, sums)
        inflated = np.einsum("cgjm,g->cjm", squares, inflations)
        null = np.zeros((2, *totals.shape)) if null is None else null
        self.moments = Moments(totals, squares.sum(axis=1), cubes, inflated, *null)
        lengths = np.einsum("cgjm->cg", squares)
        self.n_groups = np.sum(lengths > 1e-18 * lengths.sum(1, keepdims=True), axis=1)

    def projected(self, slopes: np.ndarray) -> Projections:
        values = np.einsum("cgjm,cjm->cg", self._sums, slopes)
        starts = values.shape[1] * np.arange(len(values) + 1)
        return Projections(starts, values.ravel(), np.zeros(len(values)))

    def of_column(self, column: int) -> np.ndarray:
        sums: np.ndarray = self._sums[column]
        return sums


class SignForms(ProductForms):
    def __init__(
        self, sums: GroupSums, weights: np.ndarray, alike: tuple[int, ...]
    ) -> None:
        self._sums = sums
        moments = sums.moments
        # Terms that weigh alike have arbitrary directions, so they share a variance.
        if alike := tuple(axis for axis in alike if weights.shape[axis] > 1):
            pooled = (each.mean(alike, keepdims=True) + 0.0 * each for each in moments)
            moments = Moments._make(pooled)._replace(totals=moments.totals)
        self._scales = unless_flat(moments.squares * (weights > 0.0)) ** -0.5
        squares = np.where(self._scales > 0.0, moments.squares, 1.0)
        if alike:
            ratios = squares / np.maximum(squares, moments.null_squares)
        else:
            ratios = _skew_ratios(moments._replace(squares=squares))
        self._of_signs = moments.totals * self._scales
        symmetric = self._of_signs * np.sqrt(squares / moments.inflated.clip(1e-300))
        weights = weights * (self._scales > 0.0)
        super().__init__(weights, symmetric * np.sqrt(ratios), alike)
        self._if_symmetric = (self._weights * symmetric**2).sum(axis=(1, 2))

    def count_tables(self, most: float) -> tuple[np.ndarray, np.ndarray]:
        """Turning all the signs leaves W as it is."""
        n_free = np.maximum(self._sums.n_groups - 1, 0)
        return n_free <= math.log2(max(most, 0.5)), -math.log(2.0) * n_free

    def discounts(self, is_wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slopes = self._weights * self._deviates * is_wanted[:, np.newaxis, np.newaxis]
        found = self._sums.projected(slopes * self._scales)
        variances = part_sums(found.values**2, found.starts) + found.unlisted
        totals = (slopes * self._of_signs).sum(axis=(1, 2))
        shares = _sign_discounts(found, totals, variances)
        # Signs have lighter tails than normal, so f is mostly over 1. Only the heaviest
        # term takes credit for that: the others add their null mean in any case. Nor
        # is credit due where skew has moved T from what symmetric sums would give.
        others = (self.means - self.dfs) / np.maximum(self.totals, 1e-9)
        both = np.maximum([self.totals, self._if_symmetric], 1e-9)
        due = (1.0 - np.minimum(others, 1.0)) * (both.min(0) / both.max(0)) ** 2
        shares -= np.maximum(shares - 1.0, 0.0) * (1.0 - due)
        return shares, np.maximum(variances, self.variances)

    def listed(self, least: np.ndarray) -> np.ndarray:
        pvalues = np.ones(len(least))
        for column in np.flatnonzero(least).tolist():
            parts = self._parts(column)
            n_ways = 2 ** (len(parts) - 1)
            step = _step(parts)
            n_reaching = 0
            for first in range(0, n_ways, step):
                ways = np.arange(first, min(first + step, n_ways))[:, np.newaxis]
                is_turned = ways >> np.arange(len(parts)) & 1
                n_reaching += self._count(column, parts, is_turned, least[column])
            pvalues[column] = n_reaching / n_ways
        return pvalues

    def n_reaching(self, column: int, least: float, seed: int, n_draws: int) -> int:
        rng = np.random.default_rng(seed)
        parts = self._parts(column)
        step = _step(parts)
        shapes = ((min(step, n_draws - k), len(parts)) for k in range(0, n_draws, step))
        return sum(
            self._count(column, parts, rng.random(s) < 0.5, least) for s in shapes
        )

    def _parts(self, column: int) -> np.ndarray:
        """The standardised sums of the groups that have any."""
        parts: np.ndarray = self._sums.of_column(column) * self._scales[column]
        return parts[np.einsum("gjm,gjm->g", parts, parts) > 1e-18]

    def _count(
        self, column: int, parts: np.ndarray, is_turned: np.ndarray, least: float
    ) -> int:
        """Counting claims to be exact, so it takes no credit for skew."""
        raise_if_cancelled()
        weights = self._weights[column]
        least = min(least, TIE * float(undiscounted(weights, self._of_signs[column])))
        deviates = np.tensordot(1.0 - 2.0 * is_turned, parts, 1)
        return int(np.sum(undiscounted(weights, deviates) >= least))


def _step(parts: np.ndarray) -> int:
    return _SIGNS_PER_CALL // (len(parts) + math.prod(parts.shape[1:])) + 1


def _skew_ratios(moments: Moments) -> np.ndarray:
    """The factors by which skew changes the squared deviates.

    Where two rare things are counted together, the sum of squares rises and falls with
    the total, as a Poisson count's does. It collapses if they never meet. So it is
    carried back, along the slope that relabelling gives, to where the total is 0.
    """
    totals, squares, cubes, _, null_squares, null_cubes = moments
    rises = totals * null_cubes / np.maximum(null_squares, 1e-300)
    # A rise is taken off only as far as the groups' own sums are skewed too.
    seen = np.minimum(rises, np.maximum(totals * cubes / squares, 0.0))
    at_zero = np.maximum(squares - seen, np.minimum(squares, null_squares))
    ratios = squares / np.maximum(at_zero, 1e-12 * squares)
    # This is the deviance of a variance that is linear in the mean. It would overstate
    # the evidence where nothing meets at all, so it fades out on that side.
    growth = np.where(np.abs(ratios - 1.0) > 1e-5, ratios - 1.0, 1e-5)
    deviances = 2.0 * (xlog1py(1.0 + growth, growth) - growth) / growth**2
    return ratios * (1.0 + (deviances - 1.0) * np.minimum(ratios, 1.0))


def _sign_discounts(
    found: Projections, totals: np.ndarray, variances: np.ndarray
) -> np.ndarray:
    """The saddlepoint's f. The cumulant function is the sum of log cosh(t b)."""
    starts = found.starts
    lengths = np.diff(found.starts)
    deviations = np.sqrt(np.maximum(variances, 1e-300))
    gains = np.abs(found.values) / np.repeat(deviations, lengths)
    normal = found.unlisted / deviations**2
    targets = totals / deviations
    tilts = targets.copy()
    curvatures = np.ones(len(targets))
    is_open = targets > 0.0
    for _ in range(_N_STEPS):  # The slope is concave, so no step overshoots.
        slopes = gains * np.tanh(np.repeat(tilts, lengths) * gains)
        curvatures = (1.0 - part_sums(slopes**2, starts)).clip(0.0) + 1e-12
        gaps = targets - part_sums(slopes, starts) - tilts * normal
        is_open &= gaps * gaps >= 1e-8 * curvatures
        if not is_open.any():
            break
        tilts += is_open * gaps / curvatures
    tilted = np.repeat(tilts, lengths) * gains
    values = part_sums(np.logaddexp(tilted, -tilted) - math.log(2.0), starts)
    squares = 2.0 * (tilts * targets - values) - normal * tilts**2
    corrected = corrected_root(squares, tilts * np.sqrt(curvatures))
    return np.where(targets > 0.0, corrected / targets.clip(1e-9), 1.0) ** 2

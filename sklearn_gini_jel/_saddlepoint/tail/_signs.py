"""The statistic for groups in which a scored target varies.

Each group's own sum is the evidence. Under the null it is as likely to be negative as
positive, whatever links its rows, so the law is that of random signs.
"""

import math

import numpy as np

from ..._runtime._interrupt import raise_if_cancelled
from ._forms import unless_flat
from ._product_forms import ProductForms, undiscounted
from ._tilt import corrected_root

_N_STEPS = 24
_SIGNS_PER_CALL = 2**20


class SignForms(ProductForms):
    def __init__(
        self,
        sums: np.ndarray,
        weights: np.ndarray,
        inflations: np.ndarray,
        is_category: bool,
    ) -> None:
        """`sums` are columns x groups x terms x target scores.

        `inflations` have no axis of terms.
        """
        squares = sums * sums
        own, inflated = squares.sum(axis=1), (squares * inflations[:, :, None]).sum(1)
        if is_category:  # One variance for all terms, whose axes are arbitrary.
            own, inflated = (
                each.mean(axis=1, keepdims=True) + 0.0 * each
                for each in (own, inflated)
            )
        scales = unless_flat(own * (weights > 0.0)) ** -0.5
        self._parts = sums * scales[:, np.newaxis]
        deviates = self._parts.sum(axis=1) * np.sqrt(own / np.maximum(inflated, 1e-300))
        super().__init__(weights * (scales > 0.0), deviates, is_category)
        self._is_telling = np.einsum("cgjm,cgjm->cg", self._parts, self._parts) > 1e-18

    def count_tables(self, most: float) -> tuple[np.ndarray, np.ndarray]:
        """Turning all the signs leaves W as it is."""
        n_free = np.maximum(self._is_telling.sum(axis=1) - 1, 0)
        return n_free <= math.log2(max(most, 0.5)), -math.log(2.0) * n_free

    def discounts(self, is_wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cumulant function is the sum of log cosh(t b) over the groups."""
        slopes = (self._weights * self._deviates)[is_wanted]
        gains = np.einsum("cgjm,cjm->cg", self._parts[is_wanted], slopes)
        shares, variances = np.ones(len(is_wanted)), self.variances.copy()
        own = (gains**2).sum(axis=1)
        variances[is_wanted] = np.maximum(own, variances[is_wanted])
        gains /= np.sqrt(own)[:, np.newaxis]
        target, gains = gains.sum(axis=1), np.abs(gains)
        tilts = target.copy()
        for _ in range(_N_STEPS):  # The slope is concave, so no step overshoots.
            tanhs = np.tanh(tilts[:, np.newaxis] * gains)
            curvatures = (gains**2 * (1.0 - tanhs**2)).sum(axis=1) + 1e-12
            gaps = target - (gains * tanhs).sum(axis=1)
            if (gaps * gaps < 1e-8 * curvatures).all():
                break
            tilts += gaps / curvatures
        tilted = tilts[:, np.newaxis] * gains
        values = (np.logaddexp(tilted, -tilted) - math.log(2.0)).sum(axis=1)
        squares = 2.0 * (tilts * target - values)
        corrected = corrected_root(squares, tilts * np.sqrt(curvatures))
        shares[is_wanted] = (corrected / target) ** 2
        # Signs have lighter tails than normal, so f is mostly over 1. Only the heaviest
        # term takes credit for that: the others add their null mean in any case.
        others = np.minimum(
            (self.means - self.dfs) / np.maximum(self.totals, 1e-9), 1.0
        )
        return shares - np.maximum(shares - 1.0, 0.0) * others, variances

    def listed(self, least: np.ndarray) -> np.ndarray:
        pvalues = np.ones(len(least))
        for column in np.flatnonzero(least).tolist():
            places = np.arange(self._is_telling[column].sum())
            n_ways, step, n_reaching = 2 ** (len(places) - 1), self._step(column), 0
            for first in range(0, n_ways, step):
                ways = np.arange(first, min(first + step, n_ways))[:, np.newaxis]
                n_reaching += self._count(column, ways >> places & 1, least[column])
            pvalues[column] = n_reaching / n_ways
        return pvalues

    def n_reaching(self, column: int, least: float, seed: int, n_draws: int) -> int:
        rng, step = np.random.default_rng(seed), self._step(column)
        n_groups = self._is_telling[column].sum()
        shapes = ((min(step, n_draws - k), n_groups) for k in range(0, n_draws, step))
        return sum(self._count(column, rng.random(s) < 0.5, least) for s in shapes)

    def _step(self, column: int) -> int:
        return _SIGNS_PER_CALL // (self._parts.shape[1] + self._weights[0].size) + 1

    def _count(self, column: int, is_turned: np.ndarray, least: float) -> int:
        raise_if_cancelled()
        parts = self._parts[column, self._is_telling[column]]
        deviates = np.tensordot(1.0 - 2.0 * is_turned, parts, 1)
        return int(np.sum(undiscounted(self._weights[column], deviates) >= least))

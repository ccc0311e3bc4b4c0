"""The scores of rows in time, taken apart into slow and fast waves."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..arrays._spectrum import Spectrum
from ._instants import Instants

Transform = Callable[[np.ndarray], np.ndarray]  # Of scores x rows.

_N_REWEIGHTINGS = 3  # The first spectrum still has the errors of the plain fit in it.
_LEAST_POWER = 1e-4  # Of the mean. It bounds the weights, and so the solver's steps.
_TOLERANCE = 1e-9  # So that the order of the rows changes no p-value.
_MOST_STEPS = 100


class Waves:
    def __init__(self, instants: Instants) -> None:
        self.instants = instants
        self.spectrum = Spectrum(instants.series)
        self.n_means = int(self.spectrum.bands[0])  # Each first cosine is a mean.

    def slowest(self, scores: np.ndarray, n_waves: int) -> np.ndarray:
        """The series' means, and that many waves."""
        cosines = self.spectrum.cosines(self.instants.means(scores))
        cosines[..., self.n_means + n_waves :] = 0.0
        return self.instants.spread(self.spectrum.rows(cosines))

    def residuals(self, scores: np.ndarray, fit: Transform) -> np.ndarray:
        """By generalised least squares. `fit` gives the fit by ordinary ones.

        Each wave weighs less the more the residuals vary at its speed, as in Hannan's
        regression for time series. So a drift is not fitted by chance.
        """
        left = scores - fit(scores)
        for _ in range(_N_REWEIGHTINGS):
            left = left - _weighted_fit(left, fit, self._weights_for(left))
        return left

    def _weights_for(self, scores: np.ndarray) -> Transform:
        instants = self.instants
        spectrum = self.spectrum
        means = instants.means(scores)
        least = _LEAST_POWER * np.mean(scores**2) + 1e-100
        powers = spectrum.powers((spectrum.cosines(means) ** 2).mean(axis=0)) + least
        n_within = max(scores.size - means.size, 1)
        power_within = np.sum((scores - instants.spread(means)) ** 2) / n_within + least

        def weighted(values: np.ndarray) -> np.ndarray:
            own = instants.means(values)
            of_instants = spectrum.rows(spectrum.cosines(own) / powers) / instants.sizes
            within = (values - instants.spread(own)) / power_within
            return np.asarray(instants.spread(of_instants) + within)

        return weighted


def _weighted_fit(
    scores: np.ndarray, fit: Transform, weighted: Transform
) -> np.ndarray:
    """Solve the normal equations by conjugate gradients, among the fitted values."""

    def product(flat: np.ndarray) -> np.ndarray:
        return fit(weighted(flat.reshape(scores.shape))).ravel()

    equations = LinearOperator((scores.size, scores.size), product, dtype=float)
    wanted = weighted(scores)
    # The right side is mere rounding where the weights change nothing.
    error = _TOLERANCE * np.linalg.norm(wanted)
    found = cg(equations, fit(wanted).ravel(), rtol=0, atol=error, maxiter=_MOST_STEPS)
    return np.reshape(found[0], scores.shape)

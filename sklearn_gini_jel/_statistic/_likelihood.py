"""The empirical likelihood ratio for a zero mean, and the statistic W."""

import math

import numpy as np

from .._runtime._compile import compiled, int64, kernel, summing_kernel
from ._covariance import gini_covariance, pseudo_values

_INSIDE = 1.0 - 1e-13  # Keeps 1 + multiplier * value positive despite rounding.
_TOLERANCE = 1e-9
_MAX_STEPS = 200


@summing_kernel
def _slope_and_curvature(
    values: np.ndarray, counts: np.ndarray, multiplier: float
) -> tuple[float, float]:
    slope = curvature = 0.0
    for i in range(len(values)):
        ratio = values[i] / (1.0 + multiplier * values[i])
        slope += counts[i] * ratio
        curvature += counts[i] * ratio * ratio
    return slope, curvature


@kernel
def _sum_of_logs(values: np.ndarray, counts: np.ndarray, multiplier: float) -> float:
    total = 0.0
    excess = 0.0  # A running product less one: many single rows share one log.
    for i in range(len(values)):
        term = multiplier * values[i]
        if counts[i] == 1.0:
            excess = excess * (1.0 + term) + term
            if not -0.99 < excess < 1e100:
                total += math.log1p(excess)
                excess = 0.0
        elif counts[i] > 0.0:
            total += counts[i] * math.log1p(term)
    return total + math.log1p(excess)


@kernel
def _log_likelihood_ratio(values: np.ndarray, counts: np.ndarray) -> float:
    """Twice the maximum of sum(count * log(1 + m * value)) over m >= 0.

    Values with a count of zero add nothing, but bound m like the others.
    """
    least = 0.0
    for value in values:
        least = value if value < least else least
    slope, curvature = _slope_and_curvature(values, counts, 0.0)
    if slope <= 0.0:
        return 0.0
    if least == 0.0:
        return math.inf

    low, high = 0.0, -_INSIDE / least
    if _slope_and_curvature(values, counts, high)[0] >= 0.0:
        return 2.0 * _sum_of_logs(values, counts, high)

    # Newton's method on a concave function, bisecting if it leaves the bracket.
    close_enough = _TOLERANCE * min(slope * slope / curvature, 1.0)
    multiplier = 0.0
    for _ in range(_MAX_STEPS):
        multiplier += slope / curvature
        if not low < multiplier < high:
            multiplier = 0.5 * (low + high)
        slope, curvature = _slope_and_curvature(values, counts, multiplier)
        if slope * slope <= close_enough * curvature:
            break
        if slope > 0.0:
            low = multiplier
        else:
            high = multiplier
    last_step_gain = slope * slope / curvature
    return 2.0 * _sum_of_logs(values, counts, multiplier) + last_step_gain


log_likelihood_ratio = compiled(_log_likelihood_ratio)


@kernel
def estimate_and_statistic(
    cells: np.ndarray, classes: np.ndarray, values: np.ndarray, counts: np.ndarray
) -> tuple[float, float]:
    """Return the Gini covariance and W. `values` and `counts` are scratch space."""
    n_rows = int64(cells[-1].rows_below + cells[-1].level_size)
    estimate = gini_covariance(cells, classes, n_rows)
    if estimate <= 0.0:
        return estimate, 0.0
    pseudo_values(cells, classes, n_rows, estimate, values, counts)
    return estimate, _log_likelihood_ratio(values[: len(cells)], counts[: len(cells)])

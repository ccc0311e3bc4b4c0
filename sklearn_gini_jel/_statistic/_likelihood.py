"""The empirical likelihood ratio for a zero mean."""

import math

import numpy as np

from .._runtime._compile import compiled, kernel, summing_kernel

_INSIDE = 1.0 - 1e-13  # Keeps 1 + multiplier * value positive despite rounding.
_TOLERANCE = 1e-9
_MAX_STEPS = 200
_LOG_TWO = math.log(2.0)
_ROOT_HALF_BITS = np.sqrt(0.5).view(np.int64)
_ATANH_SERIES = tuple(1.0 / odd for odd in range(19, 0, -2))  # To 3e-17, up to 0.172.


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


@summing_kernel
def _sum_of_logs(values: np.ndarray, counts: np.ndarray, multiplier: float) -> float:
    """Sum count * log1p(term). Calling `math.log1p` would take ten times as long."""
    total = 0.0
    for i in range(len(values)):
        term = multiplier * values[i]
        # 1 + term = 2**power * (1 + rest), and log1p(rest) = 2 * atanh(ratio).
        bits = np.float64(1.0 + term).view(np.int64)
        power = (bits - _ROOT_HALF_BITS) >> 52
        rest = np.int64(bits - (power << 52)).view(np.float64) - 1.0 if power else term
        ratio = rest / (2.0 + rest)
        series = 0.0
        for coefficient in _ATANH_SERIES:
            series = series * (ratio * ratio) + coefficient
        total += counts[i] * (np.int32(power) * _LOG_TWO + 2.0 * ratio * series)
    return total


@kernel
def least_value(values: np.ndarray) -> float:
    """The least value, or 0 if none is negative."""
    least = 0.0
    for value in values:
        least = value if value < least else least
    return least


@kernel
def likelihood_ratio(
    values: np.ndarray, counts: np.ndarray, least: float, near_pole: bool
) -> float:
    """Twice the maximum of sum(count * log(1 + m * value)), m from 0 to -1 / least.

    `near_pole` only saves steps. Set it if `least` has a small, positive count.
    """
    slope, curvature = _slope_and_curvature(values, counts, 0.0)
    if slope <= 0.0:
        return 0.0
    if least == 0.0:
        return math.inf

    low = 0.0
    high = -_INSIDE / least
    high_end = high
    if not near_pole and _slope_and_curvature(values, counts, high)[0] >= 0.0:
        return 2.0 * _sum_of_logs(values, counts, high)

    # Newton's method on a concave function, bisecting if it leaves the bracket.
    close_enough = _TOLERANCE * min(slope * slope / curvature, 1.0)
    multiplier = 0.0
    for _ in range(_MAX_STEPS):
        # Near the pole, step on slope * (high - m) instead, which has none.
        pole_term = slope / (high_end - multiplier) if near_pole else 0.0
        multiplier += slope / max(curvature + pole_term, 0.5 * curvature)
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


@compiled
def log_likelihood_ratio(values: np.ndarray, counts: np.ndarray) -> float:
    """Values with a count of zero add nothing, but bound the multiplier."""
    return likelihood_ratio(values, counts, least_value(values), near_pole=False)

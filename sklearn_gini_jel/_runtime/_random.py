"""Random numbers for compiled loops.

A stream is one 64-bit word (SplitMix64), so each draw can have its own and be
replayed. Numba's hypergeometric sampler takes one step per row, which is too slow.
"""

import math

import numpy as np
from scipy.special import gammaln

from ._compile import int64, kernel

_LOG_FACTORIALS = gammaln(np.arange(1.0, 16_385.0))
_LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)
_HAT_SLOPE = 2.0 * math.sqrt(2.0 / math.e)
_HAT_INTERCEPT = 3.0 - 2.0 * math.sqrt(3.0 / math.e)
_ONE_BY_ONE = 16


@kernel
def random_bits(stream: np.ndarray) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(stream: np.ndarray) -> float:
    """Draw from the open interval (0, 1)."""
    return (int64(random_bits(stream) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def below(bits: np.uint64, bound: int) -> np.uint64:
    """Scale the low 32 bits to [0, bound), with a bias of bound / 2**32 at most."""
    return (np.uint64(np.uint32(bits)) * np.uint64(bound)) >> np.uint64(32)


@kernel
def log_factorial(k: int) -> float:
    if k < len(_LOG_FACTORIALS):
        return _LOG_FACTORIALS[np.uint64(k)]
    # Stirling's next term is below 1e-15 here.
    return (k + 0.5) * math.log(k) - k + _LOG_ROOT_TWO_PI + 1.0 / (12.0 * k)


@kernel
def _log_mass(hits: int, marked: int, total: int, taken: int) -> float:
    """The hypergeometric log probability, up to a constant."""
    return -(
        log_factorial(hits)
        + log_factorial(marked - hits)
        + log_factorial(taken - hits)
        + log_factorial(total - marked - taken + hits)
    )


@kernel
def hypergeometric(stream: np.ndarray, marked: int, total: int, taken: int) -> int:
    """Count the marked rows among `taken` of `total`, in time that is bounded."""
    fewer = min(marked, taken)
    more = max(marked, taken)
    if more == total:
        return fewer
    if fewer <= _ONE_BY_ONE:
        hits = 0
        for i in range(fewer):
            hits += uniform(stream) * (total - i) < more - hits
        return hits
    if total - more <= _ONE_BY_ONE:
        misses = 0
        for i in range(total - more):
            misses += uniform(stream) * (total - i) < fewer - misses
        return fewer - misses

    # Stadlober's ratio-of-uniforms method.
    share = marked / total
    centre = taken * share + 0.5
    variance = taken * share * (1.0 - share) * (total - taken) / (total - 1)
    width = _HAT_SLOPE * math.sqrt(variance + 0.5) + _HAT_INTERCEPT
    mode = (taken + 1) * (marked + 1) // (total + 2)
    peak = _log_mass(mode, marked, total, taken)
    while True:
        height = uniform(stream)
        point = centre + width * (uniform(stream) - 0.5) / height
        if max(0, marked + taken - total) <= point < fewer + 1:
            hits = int(point)
            if 2.0 * math.log(height) <= _log_mass(hits, marked, total, taken) - peak:
                return hits

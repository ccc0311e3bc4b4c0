"""The statistic W, from the weighted total of the quadratic forms."""

from typing import Any

from ..._runtime._compile import kernel

TIE = 1.0 - 1e-7  # A statistic with this share of another one reaches it.
_ROUNDING = 1e-9  # A smaller excess is no evidence.


@kernel
def statistic_of(total: Any, mean: Any, variance: Any) -> Any:
    """W from T, its null mean and B. They are all numbers, or all arrays."""
    excess = (total - mean) * (total - mean > _ROUNDING * mean)
    return excess * excess / (4.0 * variance + (excess == 0.0))

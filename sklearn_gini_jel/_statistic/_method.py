"""How p-values are found. Both engines read this one record."""

from typing import NamedTuple


class Method(NamedTuple):
    name: str  # "auto", "saddlepoint", "asymptotic" or "permutation".
    weighting: str
    seed: int = 0
    n_resamples: float | None = None  # Set for a plain permutation test.

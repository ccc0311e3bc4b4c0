"""How p-values are found. Both engines read this one record."""

from typing import NamedTuple

NO_PVALUES = "none"  # Only effect sizes and trends are wanted.


class Method(NamedTuple):
    name: str  # "auto", "saddlepoint", "asymptotic", "permutation" or `NO_PVALUES`.
    weighting: str
    seed: int = 0
    n_resamples: float | None = None  # Set for a plain permutation test.
    with_aucs: bool = False  # Whether each column's highest class is wanted too.
    with_effects: bool = True  # False where the effect sizes come from other rows.

"""From p-values to a ranking and a mask."""

from dataclasses import dataclass

import numpy as np

from .._inputs._options import bad_argument, check_choice, check_probability, is_integer
from ._corrections import CORRECTIONS, adjust


@dataclass(frozen=True)
class Selection:
    adjusted_pvalues: np.ndarray
    order: np.ndarray  # Best first; untested columns last.
    mask: np.ndarray


@dataclass(frozen=True)
class Rule:
    """Which of the tested columns to keep."""

    alpha: float
    correction: str | None
    min_features: int
    max_features: int | None

    def __post_init__(self) -> None:
        check_probability("alpha", self.alpha, closed=True)
        check_choice("correction", self.correction, CORRECTIONS)
        if not is_integer(self.min_features) or self.min_features < 0:
            raise bad_argument("min_features", "an integer >= 0", self.min_features)
        least = max(self.min_features, 1)
        if self.max_features is not None and not (
            is_integer(self.max_features) and self.max_features >= least
        ):
            expected = (
                f"None, or an integer >= 1 and >= min_features ({self.min_features})"
            )
            raise bad_argument("max_features", expected, self.max_features)

    def apply(
        self, pvalues: np.ndarray, covariances: np.ndarray, tested: np.ndarray
    ) -> Selection:
        adjusted = pvalues.copy()
        adjusted[tested] = adjust(pvalues[tested], self.correction)
        significant = tested & (adjusted <= self.alpha)
        # Effect size ranks the significant columns, whose p-values may all be bounds.
        by_pvalue = np.where(significant, -1.0, pvalues)
        order = np.lexsort((-covariances, by_pvalue, ~tested))

        count = max(int(significant.sum()), min(self.min_features, int(tested.sum())))
        mask = np.zeros(len(pvalues), dtype=bool)
        mask[order[:count][: self.max_features]] = True
        return Selection(adjusted, order, mask)

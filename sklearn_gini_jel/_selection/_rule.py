"""From p-values to a ranking and a mask."""

from dataclasses import dataclass, fields

import numpy as np

from .._inputs._options import bad_argument, check_choice, check_probability, is_integer
from ._corrections import CORRECTIONS, adjust
from ._repeats import KEPT, Repeats
from .stepwise._order import StepwiseOrder


@dataclass(frozen=True)
class Selection:
    order: np.ndarray  # Best first; untested columns last.
    mask: np.ndarray
    gains: np.ndarray  # NaN unless chosen stepwise.
    originals: np.ndarray  # The column that each repeats, or -1.


@dataclass(frozen=True)
class Rule:
    """Which columns to keep."""

    alpha: float
    correction: str | None
    min_features: int
    max_features: int | None
    ranking: str = "effect"
    min_effect: float | None = None
    non_numeric: str = "warn"
    max_correlation: float | None = None

    @classmethod
    def of(cls, selector: object) -> "Rule":
        return cls(*(getattr(selector, each.name) for each in fields(cls)))

    def __post_init__(self) -> None:
        check_choice("non_numeric", self.non_numeric, ("warn", "keep", "drop", "test"))
        check_probability("alpha", self.alpha, closed=True)
        for name in "min_effect", "max_correlation":
            if getattr(self, name) is not None:
                check_probability(name, getattr(self, name), closed=True)
        check_choice("correction", self.correction, CORRECTIONS)
        check_choice("ranking", self.ranking, ("effect", "stepwise"))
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

    @property
    def n_steps(self) -> int:
        """How many columns the stepwise ranking must order; 0 if it plays no part."""
        return int(self.max_features or 0) if self.ranking == "stepwise" else 0

    def adjusted(self, pvalues: np.ndarray, tested: np.ndarray) -> np.ndarray:
        adjusted = pvalues.copy()
        adjusted[tested] = adjust(pvalues[tested], self.correction)
        return adjusted

    def significant(self, pvalues: np.ndarray, tested: np.ndarray) -> np.ndarray:
        return tested & (self.adjusted(pvalues, tested) <= self.alpha)

    def candidates(
        self, pvalues: np.ndarray, tested: np.ndarray, effect_shares: np.ndarray | None
    ) -> np.ndarray:
        """The significant columns whose effect is large enough."""
        significant = self.significant(pvalues, tested)
        if self.min_effect is None:
            return significant
        if effect_shares is None:
            raise ValueError(
                "This selector was fitted by a version that did not record what "
                "min_effect needs. Call fit again."
            )
        return significant & (effect_shares >= self.min_effect)

    def apply(
        self,
        pvalues: np.ndarray,
        effects: np.ndarray,
        tested: np.ndarray,
        stepwise: StepwiseOrder | None = None,
        effect_shares: np.ndarray | None = None,
        repeats: Repeats | None = None,
    ) -> Selection:
        significant = self.candidates(pvalues, tested, effect_shares)
        originals = np.full(len(pvalues), KEPT)
        if self.max_correlation is not None:
            order = by_effect(pvalues, effects, tested, significant)
            originals = self._originals(repeats, order, int(significant.sum()))
        is_new = tested & (originals == KEPT)
        significant = significant & is_new
        by_pvalue = np.where(significant, -1.0, pvalues)
        gains = np.full(len(pvalues), np.nan)
        if self.n_steps:
            chosen = stepwise and stepwise.first(self.n_steps, significant)
            if stepwise is None or chosen is None:
                raise ValueError(
                    "ranking='stepwise' finds its order in fit, and the stored order "
                    f"does not cover alpha={self.alpha}, "
                    f"correction={self.correction!r}, min_effect={self.min_effect}, "
                    f"max_correlation={self.max_correlation} and "
                    f"max_features={self.max_features}. "
                    "Call fit again."
                )
            by_pvalue[chosen] = np.arange(-len(chosen), 0) - 1.0
            gains[chosen] = stepwise.gains[: len(chosen)]
        order = np.lexsort((-effects, by_pvalue, ~is_new, ~tested))

        count = max(
            int(significant.sum()), min(int(self.min_features), int(is_new.sum()))
        )
        mask = np.zeros(len(pvalues), dtype=bool)
        mask[order[:count][: self.max_features]] = True
        return Selection(order, mask, gains, originals)

    def _originals(
        self, repeats: Repeats | None, order: np.ndarray, n_passing: int
    ) -> np.ndarray:
        if repeats is not None and repeats.limit == self.max_correlation:
            originals = repeats.among(order, n_passing, self.min_features)
            if originals is not None:
                return originals
        raise ValueError(
            "max_correlation compares columns in fit, and the stored comparisons do "
            f"not cover max_correlation={self.max_correlation}, alpha={self.alpha}, "
            f"correction={self.correction!r}, min_effect={self.min_effect} and "
            f"min_features={self.min_features}. Call fit again."
        )


def by_effect(
    pvalues: np.ndarray, effects: np.ndarray, tested: np.ndarray, passing: np.ndarray
) -> np.ndarray:
    """The passing columns by their effects, and then other tested ones by p-value."""
    order = np.lexsort((-effects, np.where(passing, -1.0, pvalues), ~tested))
    return order[: tested.sum()]

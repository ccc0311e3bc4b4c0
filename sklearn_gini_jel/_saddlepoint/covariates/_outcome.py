"""What the model of the covariates asks of a target."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._tabulate._layout import Layout
from ..._tabulate._rows import Rows
from ..arrays._regression import Regression
from ..arrays._sums import set_means, varies_in
from ..scores._latent import Intervals

MOST_CLASSES = 32  # More are merged, by how alike their covariates are.
NOTHING_LEFT = 1e-6  # Rows' worth of the target, beyond what the covariates explain.


class Clusters(NamedTuple):
    """Groups whose rows are alike in the target. Any other row is one by itself."""

    codes: np.ndarray
    correlation: float = 1.0  # Of the target, between two rows of a cluster.

    @property
    def design_effect(self) -> float:
        """How many rows are worth one independent row."""
        return float(np.mean(1.0 / self.worths))

    @property
    def worths(self) -> np.ndarray:
        """Of each row, beside an independent one."""
        return 1.0 / self.damped(np.bincount(self.codes)[self.codes])

    def damped(self, inflation: Any) -> Any:
        """What is left of the inflation that a correlation of 1 would give."""
        return 1.0 + self.correlation * (inflation - 1.0)

    def averaged(self, values: np.ndarray) -> np.ndarray:
        if self.design_effect == 1.0 or self.correlation < 1.0:
            return values
        return set_means(values.T, self.codes, np.ones(len(values))).T[self.codes]


class Outcome(ABC):
    is_ordered: ClassVar[bool]
    vectors: np.ndarray  # Rows x vectors: what the search for further terms predicts.

    @abstractmethod
    def __init__(
        self, rows: Rows, is_aligned: bool, regression: Regression
    ) -> None: ...

    @property
    def leading(self) -> np.ndarray:
        """Those of the vectors that give the target's location."""
        return self.vectors[:, :1] if self.is_ordered else self.vectors

    @classmethod
    def minority(cls, rows: Rows) -> float:
        """The share of the rows outside the target's commonest value."""
        return float(1.0 - rows.labels.class_sizes.max() / len(rows.labels.codes))

    def clusters(self, rows: Rows, regression: Regression) -> Clusters:
        """Also refuse covariates that leave nothing of the target."""
        codes = np.arange(len(rows.labels.codes))
        groups = rows.groups
        if groups is not None:
            codes = np.where(varies_in(rows.labels.codes, groups), -1 - codes, groups)
        return Clusters(np.unique(codes, return_inverse=True)[1])

    def intervals(self, regression: Regression) -> Intervals | None:
        """Where each row lies in its own law, if the target is ranked."""
        return None

    def laid_out(
        self, layout: Layout, regression: Regression, design_effect: float
    ) -> Layout:
        """The layout of the finer strata, with whatever else the scores need."""
        return layout

    @abstractmethod
    def places(self, regression: Regression, design_effect: float) -> np.ndarray:
        """Rows that lie close have a like law of the target. See `finer_strata`."""


def shrunken(places: np.ndarray, chance_part: float) -> np.ndarray:
    """Take off the sum of squares that unrelated covariates would give."""
    total = len(places) * places.var(axis=0).sum()
    return places * np.sqrt(1.0 - chance_part / max(total, chance_part, 1e-300))

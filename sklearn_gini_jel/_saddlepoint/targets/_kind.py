"""What the test asks of a kind of target. Each kind answers in its own module."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._tabulate._pools import Partition
from ..._tabulate._rows import Rows
from ..arrays._sample import Sample, Scored, Standardised, gather
from ..covariates._outcome import Outcome
from ..layout._clusters import ClusterFits
from ..layout._roles import Roles
from ..layout._units import Units
from ..scores._of_target import TargetScores
from ..tail._forms import Forms


class Gathered(NamedTuple):
    """Some columns' rows or units, in the strata in which the target varies."""

    scored: Scored
    patterns: np.ndarray
    sample: Sample
    scores: np.ndarray  # Of the sample's ties, centred.


class Comparison(ABC):
    """Sets columns against the target, as the rows have it or as the units do."""

    labels: np.ndarray  # The class or the bin of each subgroup, flat.
    n_labels: int

    def __init__(self, roles: Roles, strata: Partition) -> None:
        self.roles = roles
        self._partition = strata

    def gather(self, scored: Scored, patterns: np.ndarray) -> Gathered:
        found = gather(scored, self._partition, self.labels, self.n_labels)
        return Gathered(scored, patterns, *found)

    def zero_sets(self) -> np.ndarray | None:
        """The subgroups whose zeros a sparse column can list as one cell, if any."""
        return None

    @abstractmethod
    def forms(self, gathered: Gathered, terms: Standardised, weighting: str) -> Forms:
        """The statistic, with its null law."""

    @abstractmethod
    def effects(self, gathered: Gathered) -> np.ndarray:
        """From cosine scores."""

    @abstractmethod
    def weighted_scores(self) -> np.ndarray:
        """Centred scores x subgroups of a complete column, scaled as they are in T."""

    @abstractmethod
    def of_units(self, units: Units) -> "Comparison": ...


class TargetKind(ABC):
    """All that differs between classes, numbers and survival times."""

    outcome: type[Outcome]  # How the model of the covariates sees the target.

    are_scores_alike = False  # Then they are contrasts, and all weigh the same.
    is_ranked = False  # Then its scores are those of its ranks, as a column's are.

    @abstractmethod
    def scores(self, roles: Roles) -> TargetScores: ...

    @abstractmethod
    def comparison(
        self,
        roles: Roles,
        scores: Callable[[], TargetScores],
        fits: ClusterFits | None,
    ) -> Comparison:
        """`scores` gives the target's, after any adjustment for covariates."""

    @abstractmethod
    def as_column(self, rows: Rows, roles: Roles) -> np.ndarray:
        """A value for each row. No column could have a much larger effect."""

    def first_score(self, rows: Rows, roles: Roles) -> np.ndarray:
        """The one number for each row that the stepwise ranking predicts."""
        return self.as_column(rows, roles)

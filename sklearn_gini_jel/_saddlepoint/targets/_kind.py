"""What the stages ask of a target, and the answers for classes."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..._tabulate._pools import Partition
from ..arrays._runs import Sets
from ..arrays._sample import Sample, Scored, Standardised, gather
from ..layout._roles import Roles
from ..layout._units import Units
from ..tail._forms import Forms, Settings
from .classes._effect import series_effects
from .classes._forms import ClassForms

_MOST_LINES = 32


class Gathered(NamedTuple):
    """Some columns' rows or units, in the strata in which the target varies."""

    scored: Scored
    patterns: np.ndarray
    sample: Sample
    scores: np.ndarray  # Of the sample's atoms, centred.


class Target(ABC):
    """The target in each pattern of gaps, as the rows have it, or as the units do."""

    labels: np.ndarray  # The class or the bin of each slot, flat.
    n_labels: int

    def __init__(self, roles: Roles, strata: Partition) -> None:
        self.roles, self._partition = roles, strata

    def gather(self, scored: Scored, patterns: np.ndarray) -> Gathered:
        found = gather(scored, self._partition, self.labels, self.n_labels)
        return Gathered(scored, patterns, *found)

    @abstractmethod
    def forms(
        self, gathered: Gathered, terms: Standardised, settings: Settings
    ) -> Forms: ...

    @abstractmethod
    def effects(self, gathered: Gathered) -> np.ndarray:
        """From cosine scores."""

    @abstractmethod
    def weighted_scores(self) -> np.ndarray:
        """Centred scores x slots of the first pattern, scaled by their weight in T."""

    @abstractmethod
    def of_units(self, units: Units) -> "Target": ...


class ClassTarget(Target):
    def __init__(self, roles: Roles, strata: Partition) -> None:
        super().__init__(roles, strata)
        self.labels, self.n_labels = roles.labels, roles.layout.n_classes

    def forms(
        self, gathered: Gathered, terms: Standardised, settings: Settings
    ) -> Forms:
        is_ranked = gathered.scored.is_ranked
        return ClassForms(gathered.sample, terms, self.n_labels, settings, is_ranked)

    def effects(self, gathered: Gathered) -> np.ndarray:
        n_rows = self.roles.compared_rows[gathered.patterns]
        return series_effects(gathered.sample, gathered.scores, n_rows, self.n_labels)

    def weighted_scores(self) -> np.ndarray:
        """Past the largest classes, the others share indicators."""
        sizes, classes = self.roles.sizes[:1], self.roles.layout.classes
        by_size = np.argsort(-np.bincount(classes, sizes[0]), kind="stable")
        codes = (np.argsort(by_size) % _MOST_LINES)[classes]
        vectors = np.equal.outer(np.arange(codes.max() + 1), codes)[:, np.newaxis] * 1.0
        vectors /= np.sqrt(np.maximum(vectors @ sizes.T, 1) / max(sizes.sum(), 1))
        return (vectors - Sets(self.roles.tested_in[:1], sizes).means(vectors))[:, 0]

    def of_units(self, units: Units) -> Target:
        return ClassTarget(self.roles, units.strata)

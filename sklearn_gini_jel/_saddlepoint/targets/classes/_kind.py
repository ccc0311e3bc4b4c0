"""Classes, whose labels are exchanged within strata."""

from collections.abc import Callable

import numpy as np

from ...._tabulate._pools import Partition
from ...._tabulate._rows import Rows
from ...arrays._sample import Standardised
from ...arrays._sums import Sets
from ...layout._clusters import ClusterFits
from ...layout._roles import Roles
from ...layout._units import Units
from ...scores._of_target import TargetScores
from ...tail._forms import Forms
from .._kind import Comparison, Gathered, TargetKind
from ._effect import series_effects
from ._forms import ClassForms
from ._outcome import ClassOutcome

_MOST_INDICATORS = 32


class Classes(TargetKind):
    outcome = ClassOutcome
    are_scores_alike = True

    def scores(self, roles: Roles) -> TargetScores:
        vectors = _indicators(roles)[:-1, np.newaxis]
        return TargetScores(lambda _: vectors)

    def comparison(
        self,
        roles: Roles,
        scores: Callable[[], TargetScores],
        fits: ClusterFits | None,
    ) -> Comparison:
        return ClassComparison(roles, roles.tested)

    def as_column(self, rows: Rows, roles: Roles) -> np.ndarray:
        """The classes are ordered by size, so that their names do not matter."""
        codes, sizes, _ = rows.labels
        places = np.argsort(np.argsort(sizes, kind="stable"))[codes]
        if not ((roles.ranked_in != roles.tested_in) & (roles.sizes > 0)).any():
            return places
        # Taking off the groups' means would part a tied class into the groups that hold
        # another class and those that do not. So the rows of a subgroup are spread
        # evenly.
        subgroups = rows.layout.subgroups
        order = np.argsort(subgroups, kind="stable")
        numbers = np.argsort(order) - subgroups[order].searchsorted(subgroups)
        return places + (numbers + 0.5) / rows.layout.sizes[subgroups]


def _indicators(roles: Roles) -> np.ndarray:
    """Classes x subgroups. Past the largest classes, the others share indicators."""
    classes = roles.layout.classes
    by_size = np.argsort(-np.bincount(classes, roles.sizes[0]), kind="stable")
    codes = (np.argsort(by_size) % _MOST_INDICATORS)[classes]
    return np.equal.outer(np.arange(codes.max() + 1), codes) * 1.0


class ClassComparison(Comparison):
    def __init__(self, roles: Roles, strata: Partition) -> None:
        super().__init__(roles, strata)
        self.labels = roles.labels
        self.n_labels = roles.layout.n_classes

    def forms(self, gathered: Gathered, terms: Standardised, weighting: str) -> Forms:
        is_ranked = gathered.scored.is_ranked
        return ClassForms(gathered.sample, terms, self.n_labels, weighting, is_ranked)

    def effects(self, gathered: Gathered) -> np.ndarray:
        n_rows = self.roles.compared_rows[gathered.patterns]
        return series_effects(gathered.sample, gathered.scores, n_rows, self.n_labels)

    def weighted_scores(self) -> np.ndarray:
        sizes = self.roles.sizes[:1]
        vectors = _indicators(self.roles)[:, np.newaxis]
        vectors /= np.sqrt(np.maximum(vectors @ sizes.T, 1) / max(sizes.sum(), 1))
        return (vectors - Sets(self.roles.tested_in[:1], sizes).means(vectors))[:, 0]

    def of_units(self, units: Units) -> Comparison:
        return ClassComparison(self.roles, units.strata)

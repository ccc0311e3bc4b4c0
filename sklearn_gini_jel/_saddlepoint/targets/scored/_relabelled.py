"""A target with scores, whose rows or groups can be relabelled."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._tabulate._layout import MOST_BINS, combined
from ...._tabulate._pools import Partition
from ...arrays._sample import Standardised, part_sums
from ...arrays._sums import Sets, renumbered
from ...layout._roles import Roles
from ...layout._units import Units
from ...scores._of_target import TargetScores
from ...tail._forms import Forms
from .._kind import Comparison, Gathered
from ._forms import Against, ScoredForms
from ._products import (
    by_column,
    products,
    relabelling_variances,
    stratum_squares,
    stratum_subgroups,
)
from ._table import CellMeans, Table, bin_labels, flat

_LEAST_WITHIN = 0.3  # Of a column's variance. The tail is less sure with less.


class _Tables(NamedTuple):
    table: Table
    cell_means: CellMeans
    bin_means: np.ndarray


class _AtRisk(NamedTuple):
    """A column's scores over the time at risk, as exposures x columns x terms."""

    variances: np.ndarray
    expected: np.ndarray  # The means of those under relabelling.


def _inflations(at_risk: _AtRisk, *, is_pooled: bool) -> np.ndarray:
    """Where follow-up depends on the column, relabelling can understate V."""
    found = at_risk.variances
    expected = at_risk.expected
    if is_pooled:
        found, expected = (a.sum(axis=2, keepdims=True) for a in (found, expected))
    ratios = found / np.maximum(expected, 1e-9)
    inflations = np.maximum(ratios[0], 1.0)
    if len(ratios) > 1:
        # A column that is tied to the time of entry varies less within a risk set.
        within = found[1:].sum(axis=0) / np.maximum(expected[1:].sum(axis=0), 1e-9)
        inflations *= np.clip(within / np.maximum(ratios[0], 1e-9), _LEAST_WITHIN, 1.0)
    return inflations[..., np.newaxis]


class ScoredComparison(Comparison):
    n_labels = MOST_BINS

    def __init__(
        self,
        roles: Roles,
        strata: Partition,
        scores: TargetScores,
        unit_sizes: np.ndarray | None = None,
    ) -> None:
        """With `unit_sizes`, one subgroup of each unit counts, and it counts once."""
        super().__init__(roles, strata)
        self._scores = scores
        self._tables = dict[str, _Tables]()
        self._sizes = roles.sizes if unit_sizes is None else unit_sizes
        self._strata = strata.codes.reshape(self._sizes.shape).astype(np.int64)
        self._sparse_roles = roles if unit_sizes is None else None
        self._cosines = Table(
            scores.vectors("uniform"), self._sizes, self._strata, orthogonal=False
        )
        self.labels = self._bins().ravel()

    def _bins(self) -> np.ndarray:
        is_event = self.roles.layout.is_event
        return bin_labels(self._cosines.vectors[0], self._sizes, self._strata, is_event)

    def zero_sets(self) -> np.ndarray:
        """The subgroups of the first pattern whose zeros can be listed as one cell."""
        bins = self.labels[: self._sizes.shape[1]]
        return combined(self.roles.layout.groups_in_strata, bins)

    def _orthogonal(self, weighting: str) -> Table:
        return Table(
            self._scores.vectors(weighting), self._sizes, self._strata, orthogonal=True
        )

    def forms(self, gathered: Gathered, terms: Standardised, weighting: str) -> Forms:
        if weighting not in self._tables:
            table = self._orthogonal(weighting)
            self._tables[weighting] = _Tables(
                table,
                CellMeans(table.by_subgroup, self._sparse_roles),
                table.bin_means(self.labels.reshape(self._sizes.shape)),
            )
        table, cell_means, bin_means = self._tables[weighting]
        inflations = np.ones(1)
        if self._scores.exposures is not None:
            at_risk = self._at_risk(gathered, terms.scores)
            inflations = _inflations(at_risk, is_pooled=terms.is_category)
        against = Against(
            table=table,
            bin_means=bin_means,
            patterns=gathered.patterns,
            sums=self._sums(gathered, terms.scores, cell_means),
            inflations=inflations,
            has_follow_up=self._scores.exposures is not None,
        )
        is_ranked = gathered.scored.is_ranked
        return ScoredForms(gathered.sample, terms, against, weighting, is_ranked)

    def _sums(
        self, gathered: Gathered, scores: np.ndarray, cell_means: CellMeans
    ) -> np.ndarray:
        cells = gathered.scored.cells
        n_columns = len(gathered.patterns)
        of_cells = gathered.sample.tie_of, cells.counts
        means, rows = cell_means.of(cells)
        return products(cells.columns(), n_columns, *of_cells, scores, means, rows)

    def _at_risk(self, gathered: Gathered, scores: np.ndarray) -> _AtRisk:
        cells = gathered.scored.cells
        sample = gathered.sample
        cell_means, moments = self._exposures
        means, rows = cell_means.of(cells)
        moments = moments.take(stratum_subgroups(sample), axis=2)
        sizes = sample.sizes
        squares = stratum_squares(sample, scores)
        parts = []
        for own, mean, square in zip(means.T, *moments, strict=True):
            exposures = own.take(rows) * cells.counts
            exposures = np.bincount(
                sample.tie_of + 1, exposures, len(sample.counts) + 1
            )[1:]
            total = np.maximum(mean * sizes, 1e-12)
            sums = part_sums(exposures * scores, sample.first_tie)
            found = stratum_squares(sample._replace(counts=exposures), scores)
            found -= sums**2 / total
            expected = squares * (total - square * sizes / total) / (sizes - 1)
            parts.append([by_column(sample, each) for each in (found, expected)])
        return _AtRisk(*np.swapaxes(parts, 0, 1))

    @cached_property
    def _exposures(self) -> tuple[CellMeans, np.ndarray]:
        """Also their means and mean squares in each subgroup's stratum."""
        vectors = np.asarray(self._scores.exposures)
        moments = self._cosines.sets.means(np.vstack([vectors, vectors**2]))
        return CellMeans(flat(vectors), self._sparse_roles), moments.reshape(
            2, len(vectors), -1
        )

    @cached_property
    def _cosine_means(self) -> CellMeans:
        return CellMeans(self._cosines.by_subgroup, self._sparse_roles)

    def effects(self, gathered: Gathered) -> np.ndarray:
        sample = gathered.sample
        scores = gathered.scores
        squares = stratum_squares(sample, scores)
        variances = relabelling_variances(sample, squares, self._cosines)
        sums = self._sums(gathered, scores, self._cosine_means)
        excesses = sums**2 / variances - np.isfinite(variances)
        n_rows = np.maximum(self.roles.compared_rows[gathered.patterns], 1)
        of_column = by_column(sample, squares) / np.arange(1, len(scores) + 1) ** 2
        of_target = self._cosines.lengths[gathered.patterns]
        of_target = of_target / np.arange(1, of_target.shape[1] + 1) ** 2
        of_target /= np.maximum(of_target.sum(axis=1, keepdims=True), 1e-300)
        totals = np.einsum("cj,cm,cjm->c", of_column, of_target, excesses)
        return totals / (np.pi * n_rows) ** 2

    def weighted_scores(self) -> np.ndarray:
        vectors = self._orthogonal("uniform").vectors[:, 0]
        return vectors / np.arange(1, len(vectors) + 1)[:, np.newaxis]

    def of_units(self, units: Units) -> Comparison:
        """A unit's scores are the means of its rows'."""
        roles = self.roles
        exposures = self._scores.exposures
        sets = Sets(roles.layout.units, roles.sizes)
        of_rows = self._cosines.sets

        def vectors(weighting: str) -> np.ndarray:
            own = self._scores.vectors(weighting)
            return sets.means(own - of_rows.means(own))

        is_used = units.is_used.reshape(roles.sizes.shape) & (roles.sizes > 0)
        patterns, subgroups = np.nonzero(is_used)
        members = patterns * is_used.shape[1] + roles.layout.units[subgroups]
        examples = renumbered(members)[1]
        sizes = np.zeros(is_used.shape, int)
        sizes[patterns[examples], subgroups[examples]] = 1
        if exposures is not None:
            exposures = sets.means(exposures)
        return ScoredComparison(
            roles, units.strata, TargetScores(vectors, exposures), sizes
        )

"""A target with scores that varies within groups.

Each score is split into its part within the groups and its part between them, and the
two are separate terms of T. So a link of either kind is seen, and no correlation of a
group's rows need be estimated.
"""

from functools import cached_property

import numpy as np

from ...._tabulate._layout import combined
from ...._tabulate._pools import Partition
from ...arrays._sample import VANISHED, Standardised
from ...arrays._sums import Sets, is_constant_in
from ...layout._clusters import ClusterFits
from ...layout._roles import Roles
from ...scores._of_target import TargetScores
from ...tail._forms import Forms, series_weights, term_weights
from ...tail._signs import SignForms
from .._kind import Gathered
from ._group_sums import MEAN, GroupTable, SumsInGroups
from ._products import by_column, stratum_squares
from ._relabelled import ScoredComparison
from ._table import CellMeans, flat

# A part's weight is this root of its shares of both variances. Groups are fewer than
# rows, so the part between them has half that.
_ROOT = 0.25
_BETWEEN = 0.5
_LEAST_KEPT = 0.01  # Of a group's variance, once a fit has taken its share.
# With this many groups, in all and in each stratum, those that hold only zeros each add
# little, and so can be summed as one normal variable.
_MANY = 1_000
_MANY_IN_EACH = 100


class GroupedComparison(ScoredComparison):
    def __init__(
        self, roles: Roles, strata: Partition, scores: TargetScores, fits: ClusterFits
    ) -> None:
        super().__init__(roles, strata, scores)
        self._fits = fits
        self._parts = dict[str, tuple[GroupTable, np.ndarray]]()
        self._group_sizes = self._by_group(np.ones((1, 1, 1)))[..., 0]

    def _bins(self) -> np.ndarray:
        """They only tell in which strata the target varies."""
        return (self._cosines.vectors[0] > 1e-12).astype(np.uint32)

    @cached_property
    def _lists_zeros_by_stratum(self) -> bool:
        layout = self.roles.layout
        is_nested = is_constant_in(layout.strata, self._fits.codes)
        return is_nested and layout.n_clusters >= max(
            _MANY, _MANY_IN_EACH * layout.n_strata
        )

    def zero_sets(self) -> np.ndarray:
        sets = super().zero_sets()
        return (
            sets if self._lists_zeros_by_stratum else combined(sets, self._fits.codes)
        )

    def _by_group(self, vectors: np.ndarray) -> np.ndarray:
        """Sum scores x patterns x subgroups into patterns x groups x scores."""
        members = self._fits.members.T
        return np.stack([(each * self._sizes) @ members for each in vectors], axis=-1)

    def _split(self, weighting: str) -> tuple[GroupTable, np.ndarray]:
        """Also return the parts' weights, as patterns x scores."""
        table = self._orthogonal(weighting)
        fits = self._fits
        sizes = np.maximum(self._group_sizes, 1)[..., np.newaxis]
        means = self._by_group(table.vectors) / sizes
        fit = fits.within.on(self._sizes > 0)
        within = fit.residuals(table.vectors.swapaxes(0, 1)).swapaxes(0, 1)
        squares = self._by_group(within**2)
        lengths = np.hstack([squares.sum(axis=1), (sizes * means**2).sum(axis=1)])
        shares = _unless_rounding(lengths, np.tile(table.lengths, 2))
        weights = np.tile(series_weights(table.lengths, weighting), 2) * shares**_ROOT
        weights[:, len(within) :] *= _BETWEEN

        # Relabelling within a group gives its sum these multiples of the column's
        # central squares and cubes.
        of_cubes = (sizes > 2) * sizes / np.maximum((sizes - 1) * (sizes - 2), 1)
        rows = [
            squares / np.maximum(sizes - 1, 1),
            self._by_group(within**3) * of_cubes,
            self._inflations_within(within, squares),
            means,
            *(self._moments_of_means(table.vectors, means, power) for power in (2, 3)),
            self._inflations_between()[..., np.newaxis],
        ]
        found = GroupTable(
            np.tile(fits.codes.astype(np.uint32), len(sizes)),
            np.maximum(self._group_sizes, 1.0),
            np.ascontiguousarray(np.stack(np.broadcast_arrays(*rows), axis=2)),
            CellMeans(flat(within), self.roles),
        )
        if self.roles.zero_subgroups is not None and self._lists_zeros_by_stratum:
            found = self._with_strata_of_zeros(found)._replace(
                within=CellMeans(flat(within), None)
            )
        return found, weights

    def _inflations_within(self, within: np.ndarray, squares: np.ndarray) -> np.ndarray:
        """Centring a column in strata that groups share shrinks each group's sum.

        In strata of two rows it halves the sum's variance, and a fit on covariates
        takes its leverage. This is the HC2 correction for both.
        """
        overall = self._fits.overall
        codes = self._fits.codes
        cells = Sets(combined(codes, overall.strata), self._sizes)
        shares = cells.totals() / Sets(overall.strata, self._sizes).totals()
        lost = within * (cells.means(within) * shares + within * overall.leverages)
        kept = 1.0 - self._by_group(lost) / np.maximum(squares, 1e-300)
        return 1.0 / np.maximum(kept, _LEAST_KEPT)

    def _inflations_between(self) -> np.ndarray:
        """The HC2 correction for the leverage of each group's mean."""
        n_groups = np.count_nonzero(self._group_sizes, axis=1)[:, np.newaxis]
        ratios = self._group_sizes.shape[1] / np.maximum(n_groups, 1)
        kept = 1.0 - self._fits.leverages * ratios
        return 1.0 / np.maximum(kept, _LEAST_KEPT)

    def _moments_of_means(
        self, vectors: np.ndarray, means: np.ndarray, power: int
    ) -> np.ndarray:
        """What that power of each group's mean is expected to be, for its size.

        It lies between the moment of one row of its strata, if a group's rows are all
        alike, and that of a mean of independent rows.
        """
        sizes = np.maximum(self._group_sizes, 1)[..., np.newaxis]
        if_alike = self._by_group(self._cosines.sets.means(vectors**power)) / sizes
        if_apart = if_alike / sizes ** (power - 1)
        excess, most = (
            (sizes * (each - if_apart)).sum(axis=1, keepdims=True)
            for each in (means**power, if_alike)
        )
        likeness = (excess / np.where(np.abs(most) > 1e-9, most, np.inf)).clip(0, 1)
        moments: np.ndarray = if_apart + likeness * (if_alike - if_apart)
        return moments

    def _with_strata_of_zeros(self, table: GroupTable) -> GroupTable:
        """Add what each stratum's groups would give if every row had the score 1."""
        strata = np.zeros(table.sizes.shape[1], int)
        strata[self._fits.codes] = self.roles.layout.strata
        sizes = self._group_sizes[0, :, np.newaxis]
        mean, square, cube, inflation = table.values[0, :, MEAN:].swapaxes(0, 1)
        totals = sizes * mean
        moments = totals, totals**2, totals**3, totals**2 * inflation
        if_ones = np.zeros((strata.max() + 1, 6, totals.shape[1]))
        null = sizes**2 * square, sizes**3 * cube
        np.add.at(if_ones, strata, np.stack([*moments, *null], axis=1))
        grams = np.zeros((len(if_ones), *[totals.shape[1]] * 2))
        np.add.at(grams, strata, totals[:, :, np.newaxis] * totals[:, np.newaxis])
        return table._replace(strata=strata, if_ones=if_ones, grams=grams)

    def forms(self, gathered: Gathered, terms: Standardised, weighting: str) -> Forms:
        if weighting not in self._parts:
            self._parts[weighting] = self._split(weighting)
        (table, of_target) = self._parts[weighting]
        sample = gathered.sample
        sums = SumsInGroups(gathered, terms.scores, table)
        between = sums.between
        whole = by_column(sample, stratum_squares(sample, terms.scores))
        if terms.is_category:
            between, whole = (a.sum(axis=1, keepdims=True) for a in (between, whole))
        shares = _unless_rounding(np.stack([whole - between, between]), whole)
        shares = np.repeat(np.moveaxis(shares, 0, -1), of_target.shape[1] // 2, axis=2)
        weights = term_weights(terms, weighting)[..., np.newaxis] * shares**_ROOT
        weights = weights * of_target[gathered.patterns, np.newaxis]
        return SignForms(sums, weights, ((1,) if terms.is_category else ()))


def _unless_rounding(parts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
    shares = parts / np.where(wholes > 0.0, wholes, np.inf)
    return shares * (shares > VANISHED) + 0.0

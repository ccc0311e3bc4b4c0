"""What the test needs to know beside the scores, for each pattern of gaps."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._tabulate._layout import NO_GROUP, stretch_starts
from .arrays._regression import Regression, regression_on
from .arrays._sample import Scored, in_score_order
from .arrays._sums import is_constant_in, renumbered, set_means
from .layout._clusters import ClusterFits, cluster_fits
from .layout._design_factor import (
    MOST_CLASSES,
    inverse_roots,
    row_factors,
    unit_factors,
)
from .layout._roles import Roles
from .layout._units import Units, units_of
from .scores._of_target import TargetScores
from .targets import kind_of
from .targets._kind import Comparison
from .targets.scored._table import Table

_STRETCHES_OF_PAIRS = 8  # Long ones, since a level's rows often follow each other.


class RowDesign:
    """Groups that cross the strata call for a fit on both, and for design factors."""

    def __init__(
        self,
        roles: Roles,
        fits: ClusterFits | None = None,
        complete: "RowDesign | None" = None,
    ) -> None:
        """`complete` is the design of a column with no gaps, unless this is that."""
        self._complete = complete
        self.target_sides: dict[Any, Any] = {}  # The tests of signs keep theirs here.
        self.roles = roles
        self.kind = kind_of(roles.layout.kind)
        layout = roles.layout
        if fits is None and layout.clusters is not None:
            no_terms = np.empty((len(layout.strata), 0))
            fits = cluster_fits(layout.clusters, [layout.strata], [no_terms])
        self._fits = fits
        self._tables = dict[str, Table]()

    def with_roles(self, roles: Roles) -> "RowDesign":
        return (
            self if roles is self.roles else RowDesign(roles, self._fits, self.complete)
        )

    @property
    def complete(self) -> "RowDesign":
        return self._complete or self

    @cached_property
    def for_sparse(self) -> "RowDesign":
        """Zeros are listed by the target's bins, which are fewer than its levels."""
        if (sets := self.target.zero_sets()) is None:
            return self
        sets = 2 * sets + (self.roles.sizes[0] > 0)
        return self.with_roles(self.roles.with_shared_zeros(sets))

    @cached_property
    def target(self) -> Comparison:
        return self.kind.comparison(self.roles, self.target_scores, self._fits)

    def target_scores(self) -> TargetScores:
        return self.kind.scores(self.roles)

    @property
    def is_adjusted(self) -> bool:
        """Whether the rows of one series differ in their strata or covariates."""
        layout = self.roles.layout
        if layout.time is None:
            return False
        return not is_constant_in(
            layout.strata[layout.time.subgroups], layout.time.series
        )

    @cached_property
    def table_rows(self) -> np.ndarray:
        """The row of the table that each subgroup is, where each has only one."""
        layout = self.roles.layout
        return np.argsort(layout.subgroups)[-len(layout.sizes) :]

    def target_table(self, weighting: str) -> Table:
        """The target's scores, centred in the strata and orthogonal."""
        if weighting not in self._tables:
            sizes = self.roles.sizes
            vectors = self.target_scores().vectors(weighting)
            vectors = np.broadcast_to(vectors, (len(vectors), *sizes.shape))
            self._tables[weighting] = Table(
                vectors, sizes, self.roles.tested_in, orthogonal=True
            )
        return self._tables[weighting]

    @cached_property
    def regression(self) -> Regression:
        """What the scores lose their fit on, where each subgroup is one row."""
        strata = self.roles.tested_in[0]
        return regression_on([strata], [np.empty((len(strata), 0))])

    @property
    def untuned(self) -> Regression:
        """The same, before covariates cut the strata finer."""
        return self.regression

    @cached_property
    def places_in_regression(self) -> np.ndarray:
        """The row that each subgroup is there."""
        return np.arange(len(self.roles.layout.sizes))

    def residual_lengths(self, vectors: sparse.csr_array) -> np.ndarray:
        """The squared lengths that these vectors x subgroups keep, less their fit."""
        subgroups = np.argsort(self.places_in_regression)
        return self.regression.new_lengths(vectors[:, subgroups])

    @property
    def sign_clusters(self) -> np.ndarray | None:
        """The cluster of each subgroup, if their signs must be tested too."""
        return self.roles.layout.subjects

    @cached_property
    def unit_target(self) -> Comparison:
        return self.target.of_units(self.units)

    def __getstate__(self) -> dict[str, Any]:
        """Comparisons hold closures, and a worker can build them again."""
        return {k: v for k, v in vars(self).items() if not isinstance(v, Comparison)}

    @cached_property
    def units(self) -> Units:
        return units_of(self.roles)

    @cached_property
    def has_rows(self) -> np.ndarray:
        """Whether each pattern has enough to be tested."""
        return self.roles.sizes.sum(axis=1) >= self.roles.layout.fewest_rows

    def target_residuals(self, rows: np.ndarray) -> np.ndarray:
        """The target in these rows of the first pattern, as rows x scores."""
        return self.target.weighted_scores().T[self.roles.layout.subgroups[rows]]

    def clusters(self, rows: np.ndarray) -> np.ndarray:
        """Codes for sets of these rows whose residuals are nearly independent."""
        layout = self.roles.layout
        subgroups = self.roles.layout.subgroups[rows]
        if (time := layout.time) is not None:
            places = np.argsort(time.subgroups)[subgroups]
            return stretch_starts(time.times, _STRETCHES_OF_PAIRS).searchsorted(
                places, "right"
            )
        if layout.subjects is not None:
            return layout.subjects[subgroups]
        if layout.clusters is not None:
            return layout.clusters[subgroups]
        if layout.has_groups:
            groups = layout.groups[subgroups]
            return np.where(groups == NO_GROUP, layout.n_parts + rows, groups)
        return self._small_strata(rows) if self.roles.flags.is_aligned[0] else rows

    def _small_strata(self, rows: np.ndarray) -> np.ndarray:
        return self.roles.layout.strata[self.roles.layout.subgroups[rows]]

    def row_factors(self, rows: Scored, patterns: np.ndarray) -> np.ndarray:
        """One for each column."""
        return self._row_factors[patterns]

    @cached_property
    def _row_factors(self) -> np.ndarray:
        roles = self.roles
        basis = self._strata_in_groups
        if basis is None:
            return np.ones(len(roles.sizes))
        layout = roles.layout
        classes = None
        fitted = np.empty(0)
        if layout.n_classes <= MOST_CLASSES:
            Y = self._centred(np.equal.outer(layout.classes, range(layout.n_classes)))
            weighted = Y.swapaxes(1, 2) * roles.sizes[:, np.newaxis]
            classes = weighted @ Y
            fitted = weighted @ basis
        ranks = np.einsum("ps,psv,psv->p", roles.sizes, basis, basis)
        factors = row_factors(classes, fitted, roles.n_free, ranks)
        return np.where(roles.flags.mixes_strata, factors, 1.0)

    @cached_property
    def unit_factors(self) -> np.ndarray:
        roles = self.roles
        fitted = self._strata_in_groups
        if not roles.flags.is_crossed.any():
            return np.ones(len(roles.sizes))
        if fitted is not None:
            firsts = np.flatnonzero(np.diff(roles.layout.units, prepend=-1))
            fitted = np.add.reduceat(fitted * roles.sizes[..., np.newaxis], firsts, 1)
        layout = roles.layout
        used = self.units.is_used
        patterns, subgroups = np.nonzero(used.reshape(roles.sizes.shape))
        widths = int(layout.units[-1]) + 1, layout.n_parts
        codes = layout.units[subgroups], roles.tested_in[patterns, subgroups]
        centring = sparse.csr_array(
            (
                roles.sizes[patterns, subgroups] / np.sqrt(roles.tested.rows[used]),
                [patterns * n + each for n, each in zip(widths, codes, strict=True)],
            ),
            tuple(len(roles.sizes) * n for n in widths),
        )
        factors = unit_factors(roles, self.units, centring, fitted)
        return np.where(roles.flags.is_crossed, factors, 1.0)

    def without_strata(self, rows: Scored, patterns: np.ndarray) -> Scored:
        """Take off what the strata add, which would pass to the groups that cross them.

        A stratum's mean depends on which subjects it holds. So where a group has
        several classes, the strata's effects are fitted within the groups.
        """
        roles = self.roles
        cells = rows.cells
        basis = self._strata_in_groups
        if not roles.flags.is_crossed.any():
            return rows
        columns = cells.columns()
        n_subgroups = roles.sizes.shape[1]
        strata = roles.tested.codes.take(cells.subgroups)
        sets = renumbered(columns * roles.tested.n_sets + strata)[0]
        scores = rows.scores - set_means(rows.scores, sets, cells.counts).take(
            sets, axis=1
        )
        if basis is None:
            return rows._replace(scores=scores)
        places = columns * n_subgroups + cells.subgroups % n_subgroups
        n_places = len(patterns) * n_subgroups
        sums = np.array(
            [np.bincount(places, cells.counts * s, n_places) for s in scores]
        )
        sums = sums.reshape(len(scores), -1, n_subgroups).swapaxes(0, 1)
        basis = basis if len(basis) == 1 else basis[patterns]
        fits = (sums @ basis @ basis.swapaxes(1, 2)).swapaxes(0, 1)
        scores -= fits.reshape(len(scores), -1).take(places, axis=1)
        is_ranked = rows.is_ranked & ~roles.flags.mixes_strata[patterns]
        return in_score_order(cells, scores, is_ranked)

    @cached_property
    def _strata_in_groups(self) -> np.ndarray | None:
        """Orthonormal contrasts of strata in groups: patterns x subgroups x vectors."""
        roles = self.roles
        layout = self.roles.layout
        if not roles.flags.mixes_strata.any():
            return None
        crossed = np.unique(
            layout.strata[(roles.tested_in >= layout.n_strata).any(axis=0)]
        )
        basis = self._centred(np.equal.outer(layout.strata, crossed))
        weighted = basis.swapaxes(1, 2) * roles.sizes[:, np.newaxis]
        return basis @ inverse_roots(weighted @ basis)

    def _centred(self, values: np.ndarray) -> np.ndarray:
        """Centre these subgroups x vectors in the strata of each pattern."""
        (n_patterns, n_subgroups) = self.roles.sizes.shape
        tested = self.roles.tested
        patterns, subgroups = np.divmod(
            np.arange(n_patterns * n_subgroups), n_subgroups
        )
        sets = renumbered(patterns * tested.n_sets + tested.codes)[0]
        shares = self.roles.sizes.ravel() / np.maximum(tested.rows, 1)
        means = sparse.csr_array((shares, (sets, subgroups))) @ values.astype(float)
        return values - means[sets].reshape(n_patterns, n_subgroups, -1)

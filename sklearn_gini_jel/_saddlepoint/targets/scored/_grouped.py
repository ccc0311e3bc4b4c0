"""A target with scores that varies within groups.

Each score is split into its part within the groups and its part between them, and the
two are separate terms of T. So a link of either kind is seen, and no correlation of a
group's rows need be estimated.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._tabulate._layout import combined
from ...._tabulate._pools import Partition
from ...arrays._sample import VANISHED, Standardised
from ...arrays._sums import Sets
from ...layout._clusters import ClusterFits
from ...layout._roles import Roles
from ...scores._of_target import TargetScores
from ...tail._forms import Forms, series_weights, term_weights
from ...tail._signs import SignForms
from .._kind import Gathered
from ._products import by_column, products, stratum_squares
from ._relabelled import ScoredComparison
from ._table import CellMeans, Table, flat

# A part's weight is this root of its shares of both variances. Groups are fewer than
# rows, so the part between them has half that.
_ROOT, _BETWEEN = 0.25, 0.5


class _Parts(NamedTuple):
    cell_means: CellMeans  # Of the scores within groups, between them, and ones.
    weights: np.ndarray  # Patterns x scores.
    inflations: np.ndarray  # Patterns x groups x scores.
    table: Table


class _Sums(NamedTuple):
    """Columns x groups x terms, and x target scores."""

    products: np.ndarray
    totals: np.ndarray  # Of the column's scores alone.


class GroupedComparison(ScoredComparison):
    def __init__(
        self, roles: Roles, strata: Partition, scores: TargetScores, fits: ClusterFits
    ) -> None:
        super().__init__(roles, strata, scores)
        self._fits, self._parts = fits, dict[str, _Parts]()
        self._n_groups = roles.layout.width
        self._group_sizes = self._by_group(np.ones(1))

    def _bins(self) -> np.ndarray:
        """They only tell in which strata the target varies."""
        return (self._cosines.vectors[0] > 1e-12).astype(np.uint32)

    def zero_sets(self) -> np.ndarray:
        return combined(super().zero_sets(), self._fits.codes)

    def _by_group(self, values: np.ndarray) -> np.ndarray:
        """From patterns x slots to patterns x groups."""
        totals: np.ndarray = (values * self._sizes) @ self._fits.members.T
        return totals

    def _split(self, weighting: str) -> _Parts:
        table, fits = self._orthogonal(weighting), self._fits
        between = Sets(fits.codes, self._sizes).means(table.vectors)
        fit = fits.within.on(self._sizes > 0)
        within = fit.residuals(table.vectors.swapaxes(0, 1)).swapaxes(0, 1)
        vectors = np.vstack([within, between])
        lengths = np.einsum("mps,mps->pm", vectors * self._sizes, vectors)
        shares = _unless_rounding(lengths, np.tile(table.lengths, 2))
        weights = np.tile(series_weights(table.lengths, weighting), 2) * shares**_ROOT
        weights[:, len(within) :] *= _BETWEEN

        # Residuals are the smaller for what was fitted, as in the HC3 variance.
        n_groups = np.count_nonzero(self._group_sizes, axis=1)[:, np.newaxis]
        lost = (fit.ranks / np.maximum(fit.n_free, 1))[:, np.newaxis]
        leverages = fits.leverages * (self._n_groups / np.maximum(n_groups, 1))
        kept = np.stack(np.broadcast_arrays(1.0 - lost, (1.0 - leverages) ** 2), -1)
        kept[..., 1] *= leverages < 1.0
        inflations = np.repeat(1.0 / np.maximum(kept, 0.01), len(within), axis=2)
        return _Parts(self._with_ones(vectors), weights, inflations, table)

    def _with_ones(self, vectors: np.ndarray) -> CellMeans:
        return CellMeans(
            flat(np.vstack([vectors, np.ones_like(vectors[:1])])), self.roles
        )

    def _group_sums(
        self, gathered: Gathered, scores: np.ndarray, cell_means: CellMeans
    ) -> _Sums:
        cells, codes = gathered.scored.cells, self._fits.codes
        shape = len(gathered.patterns), self._n_groups
        places = cells.columns() * shape[1] + codes.take(cells.slots % len(codes))
        of_cells = gathered.sample.atom_of, cells.counts
        means, rows = cell_means.of(cells)
        sums = products(places, shape[0] * shape[1], *of_cells, scores, means, rows)
        sums = sums.reshape(*shape, *sums.shape[1:])
        return _Sums(sums[..., :-1], sums[..., -1])

    def forms(self, gathered: Gathered, terms: Standardised, weighting: str) -> Forms:
        if weighting not in self._parts:
            self._parts[weighting] = self._split(weighting)
        parts, patterns = self._parts[weighting], gathered.patterns
        sums = self._group_sums(gathered, terms.scores, parts.cell_means)
        sizes = np.maximum(self._group_sizes[patterns], 1)[..., np.newaxis]
        between = (sums.totals**2 / sizes).sum(axis=1)
        whole = by_column(
            gathered.sample, stratum_squares(gathered.sample, terms.scores)
        )
        if terms.is_category:
            between, whole = (a.sum(axis=1, keepdims=True) for a in (between, whole))
        shares = _unless_rounding(np.stack([whole - between, between]), whole)
        shares = np.repeat(np.moveaxis(shares, 0, -1), len(parts.table.vectors), axis=2)
        weights = term_weights(terms, weighting)[..., np.newaxis] * shares**_ROOT
        forms = SignForms(
            sums.products,
            weights * parts.weights[patterns, np.newaxis],
            parts.inflations[patterns],
            terms.is_category,
        )
        if not terms.is_category:
            table = parts.table
            first = sums.products[:, :, :1, :: len(table.vectors)].sum(3, keepdims=True)
            found, of_column, of_target = self._damped(
                _Sums(first, sums.totals[..., :1]), whole[:, :1], table, patterns
            )
            norms = of_column * whole[:, :1] * (of_target * table.lengths[patterns, :1])
            norms = np.sqrt(np.where(norms > 0.0, norms, np.nan))
            forms.trends = np.clip(found[:, 0] / norms, -1.0, 1.0)[:, 0]
        return forms

    @cached_property
    def _cosine_means(self) -> CellMeans:
        return self._with_ones(self._cosines.vectors)

    def _chi_squares(self, gathered: Gathered, variances: np.ndarray) -> np.ndarray:
        sample, scores = gathered.sample, gathered.scores
        found, of_column, of_target = self._damped(
            self._group_sums(gathered, scores, self._cosine_means),
            by_column(sample, stratum_squares(sample, scores)),
            self._cosines,
            gathered.patterns,
        )
        kept = np.maximum(of_column[..., np.newaxis] * of_target[:, np.newaxis], 1e-300)
        return found**2 / (variances * kept)

    def _damped(
        self, sums: _Sums, whole: np.ndarray, table: Table, patterns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """S, if a group's mean counted as one row. Also the shares of the squares left.

        Otherwise chance differences between few groups would rule the effect size.
        """
        vectors = table.vectors[: sums.products.shape[3]]
        totals = np.stack([self._by_group(vector) for vector in vectors], axis=-1)
        sizes = np.maximum(self._group_sizes, 1)[..., np.newaxis]
        dampings = (sizes - 1.0) / sizes**2
        lengths = np.maximum(table.lengths[:, : len(vectors)], 1e-300)
        of_target = 1.0 - (dampings * totals**2).sum(axis=1) / lengths
        damped = dampings[patterns] * sums.totals
        of_column = 1.0 - (damped * sums.totals).sum(axis=1) / np.maximum(whole, 1e-300)
        found = sums.products.sum(axis=1) - damped.swapaxes(1, 2) @ totals[patterns]
        return found, of_column, of_target[patterns]


def _unless_rounding(parts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
    shares = parts / np.where(wholes > 0.0, wholes, np.inf)
    return shares * (shares > VANISHED) + 0.0

"""Tests of random signs, over bands of frequency, stretches of time or clusters.

They see a column's terms and the target's scores row by row, so each row must have a
subgroup of its own. A missing entry is 0. docs/time.md gives the reasons for each step.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._tabulate._layout import SubgroupsInTime
from ._design import RowDesign
from .arrays._sample import Standardised
from .arrays._spectrum import Spectrum
from .tail._forms import series_weights, term_weights
from .tail._signs import ListedSums, SignForms
from .targets._kind import Gathered

MOST_STRETCHES = 64  # More would be shorter, and so less independent.
_NEIGHBOURS = 2  # Bands on each side, over which a column's spectrum is smoothed.
_LEAST_POWER = 1e-6  # Of the mean. Whitening a band with less would amplify rounding.


class RowScores(NamedTuple):
    of_columns: np.ndarray  # Columns x terms x rows.
    weights: np.ndarray  # Columns x terms.
    is_category: bool

    def take(self, is_wanted: np.ndarray) -> "RowScores":
        return RowScores(self.of_columns[is_wanted], self.weights[is_wanted], self[2])


def row_scores(
    rows: Gathered,
    terms: Standardised,
    weighting: str,
    is_wanted: np.ndarray,
    order: np.ndarray,
) -> RowScores:
    """For the wanted columns. `order` lists all subgroups as the rows are to lie."""
    cells, places = rows.scored.cells, np.argsort(order)
    of_rows = np.full((is_wanted.sum(), len(order)), -1, np.int32)
    for line, column in zip(of_rows, np.flatnonzero(is_wanted), strict=True):
        own = slice(*cells.starts[column : column + 2])
        line[places.take(cells.subgroups[own], mode="wrap")] = rows.sample.tie_of[own]
    scores = (terms.scores.take(of_rows, axis=1) * (of_rows >= 0)).swapaxes(0, 1)
    return RowScores(
        scores, term_weights(terms, weighting)[is_wanted], terms.is_category
    )


class RunsOfRows:
    """The target's side of a test of the signs of runs of rows.

    It is that of a complete column. If it shared a column's gaps, they would add to
    every band of frequency alike.
    """

    def __init__(
        self, design: RowDesign, weighting: str, order: np.ndarray, firsts: np.ndarray
    ) -> None:
        """`order` lists the subgroups, and `firsts` the place where each run begins."""
        self.order, self._firsts, self._design = order, firsts, design
        table = design.target_table(weighting)
        scales = np.maximum(table.lengths.T, 1e-300) ** -0.5
        self._target = (table.vectors[:, 0] * table.sizes[0] * scales)[:, order]
        self._are_alike = design.kind.are_scores_alike
        self._weights = series_weights(table.lengths, weighting)[0]
        if self._are_alike:
            self._weights = table.lengths[0] > 0.0

    @cached_property
    def _inflations(self) -> np.ndarray:
        """The HC2 correction for what centring and regression take from a run's sum."""
        runs = self._firsts.searchsorted(np.arange(len(self.order)), "right") - 1
        whole, left = np.zeros((2, len(self._firsts)))
        for score in self._target:
            vectors = sparse.csr_array((score, (runs, self.order)))
            whole += vectors.power(2).sum(axis=1)
            left += self._design.residual_lengths(vectors)
        return np.where(whole > 0, whole / np.maximum(left, 0.01 * whole + 1e-300), 1.0)

    def forms(
        self,
        scores: RowScores,
        allows_for_skew: bool,
        weights: np.ndarray | None = None,
    ) -> SignForms:
        null, columns = None, scores.of_columns
        if allows_for_skew:
            squares = columns * columns
            null = np.array(
                [
                    np.multiply.outer(
                        each.sum(axis=2), (self._target**power).mean(axis=1)
                    )
                    for each, power in ((squares, 2), (squares * columns, 3))
                ]
            )
        sums = _run_sums(columns, self._target, self._firsts)
        if weights is not None:
            sums *= weights[..., np.newaxis, np.newaxis]
        return self._signs(scores, ListedSums(sums, self._inflations, null))

    def _signs(self, scores: RowScores, sums: ListedSums) -> SignForms:
        weights = scores.weights[..., np.newaxis] * self._weights
        alike = (1,) * scores.is_category + (2,) * self._are_alike
        return SignForms(sums, weights, alike)


def clusters_of(design: RowDesign, weighting: str, codes: np.ndarray) -> RunsOfRows:
    order = np.argsort(codes, kind="stable")
    firsts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    return RunsOfRows(design, weighting, order, firsts)


class Series(RunsOfRows):
    """The runs are stretches of time. It also tests bands of frequency."""

    def __init__(
        self, design: RowDesign, weighting: str, time: SubgroupsInTime
    ) -> None:
        super().__init__(
            design, weighting, time.subgroups, time.stretches(MOST_STRETCHES)
        )
        self._spectrum = Spectrum(np.asarray(time.series))
        self._bands = self._spectrum.bands
        self._cosines = self._spectrum.cosines(self._target)
        rows = sparse.csr_array(sparse.diags(design.roles.sizes[0] * 1.0))
        kept = design.residual_lengths(rows).sum() / design.roles.sizes[0].sum()
        self._band_inflations = np.full(len(self._bands), 1.0 / max(kept, 0.01))

    def whitened(self, scores: RowScores) -> RowScores:
        """The columns' cosine coefficients, scaled to have even power in every band.

        That depends on no sign, and it doubles the power where both series drift.
        """
        cosines = self._spectrum.cosines(scores.of_columns)
        cosines[..., : self._bands[0]] = 0.0
        powers = np.add.reduceat(cosines * cosines, self._bands, axis=2)
        if scores.is_category:  # Its terms have arbitrary directions.
            powers = powers.mean(axis=1, keepdims=True)
        widths, places = (
            np.diff(self._bands, append=cosines.shape[2]),
            np.arange(len(self._bands)),
        )
        is_near = np.abs(places - places[:, np.newaxis]) <= _NEIGHBOURS
        least = _LEAST_POWER * powers.sum(axis=2, keepdims=True) / widths.sum()
        scales = (powers @ is_near / (widths @ is_near) + least + 1e-300) ** -0.5
        cosines[..., self._bands[0] :] *= np.repeat(scales, widths, axis=2)
        return scores._replace(of_columns=cosines)

    def of_bands(self, whitened: RowScores) -> SignForms:
        sums = _run_sums(whitened.of_columns, self._cosines, self._bands)
        return self._signs(whitened, ListedSums(sums, self._band_inflations))

    def of_stretches(self, scores: RowScores, whitened: RowScores) -> SignForms:
        columns = self._spectrum.rows(whitened.of_columns)
        weights = self._beside_drift(scores) if self._design.is_adjusted else None
        return self.forms(whitened._replace(of_columns=columns), True, weights)

    def _beside_drift(self, scores: RowScores) -> np.ndarray:
        """Weights for the stretches, in which the product of the two drifts cancels.

        Strata and covariates make some rows follow a drift more than others, in the
        column and in the target alike. A share of that product then passes for a link
        at every frequency. So the test is of the intercept in a regression on it.
        """
        sizes = np.diff(self._firsts, append=len(self.order))
        columns = np.add.reduceat(scores.of_columns, self._firsts, axis=2)
        columns *= np.sqrt(scores.weights / (scores.of_columns**2).sum(2).clip(1e-300))[
            ..., None
        ]
        target = np.add.reduceat(self._target, self._firsts, axis=1) / sizes
        drifts = np.einsum(
            "cjg,mg->cgjm", columns, target * np.sqrt(self._weights)[:, None]
        )
        vectors, lengths, _ = np.linalg.svd(
            drifts.reshape(*drifts.shape[:2], -1), False
        )
        leading = vectors[..., 0] * (lengths[:, :1] > 1e-9)
        return 1.0 - leading * leading.sum(axis=1, keepdims=True)


class StaggeredSeries(Series):
    """Transforms each series alone. Interleaved, their drifts would look like noise."""

    def __init__(
        self, design: RowDesign, weighting: str, time: SubgroupsInTime
    ) -> None:
        super().__init__(design, weighting, time._replace(series=time.staggered))


def _run_sums(
    columns: np.ndarray, target: np.ndarray, firsts: np.ndarray
) -> np.ndarray:
    """The products in each run, as columns x runs x terms x target scores."""
    runs = map(slice, firsts, [*firsts[1:], None])
    return np.stack([columns[..., each] @ target[:, each].T for each in runs], axis=1)

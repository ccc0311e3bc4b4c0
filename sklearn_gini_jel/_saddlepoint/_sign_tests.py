"""What tests of random signs share, whether over clusters or over time.

They see a column's terms and the target's scores row by row, so each row must have a
subgroup of its own. A missing entry is 0.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ._design import RowDesign
from .arrays._sample import Standardised
from .tail._forms import series_weights, term_weights
from .tail._signs import ListedSums, SignForms
from .targets._kind import Gathered
from .targets.scored._table import Table

_MANY_RUNS = 200  # With more, one sparse product is quicker than a dense one for each.


class RowScores(NamedTuple):
    of_columns: np.ndarray  # Columns x terms x rows.
    weights: np.ndarray  # Columns x terms.
    is_category: bool

    def take(self, is_wanted: np.ndarray) -> "RowScores":
        return self._replace(
            of_columns=self.of_columns[is_wanted], weights=self.weights[is_wanted]
        )


def row_scores(
    rows: Gathered,
    terms: Standardised,
    weighting: str,
    is_wanted: np.ndarray,
    order: np.ndarray,
) -> RowScores:
    """For the wanted columns. `order` lists all subgroups as the rows are to lie."""
    cells = rows.scored.cells
    places = np.argsort(order)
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
        self,
        design: RowDesign,
        table: Table,
        weighting: str,
        order: np.ndarray,
        firsts: np.ndarray,
    ) -> None:
        """`order` lists the subgroups, and `firsts` the place where each run begins."""
        self.order = order
        self._firsts = firsts
        self._design = design
        scales = np.maximum(table.lengths.T, 1e-300) ** -0.5
        self.target = (table.vectors[:, 0] * table.sizes[0] * scales)[:, order]
        self._are_alike = design.kind.are_scores_alike
        self._weights = series_weights(table.lengths, weighting)[0]
        if self._are_alike:
            self._weights = table.lengths[0] > 0.0

    @cached_property
    def _inflations(self) -> np.ndarray:
        """The HC2 correction for what centring and regression take from a run's sum."""
        runs = self._firsts.searchsorted(np.arange(len(self.order)), "right") - 1
        whole, left = np.zeros((2, len(self._firsts)))
        for score in self.target:
            vectors = sparse.csr_array((score, (runs, self.order)))
            whole += vectors.power(2).sum(axis=1)
            left += self._design.residual_lengths(vectors)
        return np.where(whole > 0, whole / np.maximum(left, 0.01 * whole + 1e-300), 1.0)

    def forms(self, scores: RowScores, *, allows_for_skew: bool) -> SignForms:
        sums = run_sums(scores.of_columns, self.target, self._firsts)
        null = self._relabelling_moments(scores.of_columns) if allows_for_skew else None
        return self._signs(scores, ListedSums(sums, self._inflations, null))

    def _relabelling_moments(self, columns: np.ndarray) -> np.ndarray:
        """The variance and the third cumulant of the totals."""
        squares = columns * columns
        variances = np.multiply.outer(
            squares.sum(axis=2), (self.target**2).mean(axis=1)
        )
        cubes = np.einsum("cji,cji->cj", squares, columns)
        return np.array(
            [variances, np.multiply.outer(cubes, (self.target**3).mean(axis=1))]
        )

    def _signs(self, scores: RowScores, sums: ListedSums) -> SignForms:
        weights = scores.weights[..., np.newaxis] * self._weights
        alike = ((1,) if scores.is_category else ()) + ((2,) if self._are_alike else ())
        return SignForms(sums, weights, alike)


def clusters_of(design: RowDesign, weighting: str, codes: np.ndarray) -> RunsOfRows:
    order = np.argsort(codes, kind="stable")
    firsts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    return RunsOfRows(design, design.target_table(weighting), weighting, order, firsts)


def run_sums(columns: np.ndarray, target: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """The products in each run, as columns x runs x terms x target scores."""
    if len(firsts) > _MANY_RUNS:
        runs_of = np.repeat(
            np.arange(len(firsts)), np.diff(firsts, append=len(target.T))
        )
        places = runs_of[:, np.newaxis] * len(target) + np.arange(len(target))
        starts = np.arange(0, target.size + 1, len(target))
        by_run = sparse.csr_array((target.T.ravel(), places.ravel(), starts))
        sums = columns.reshape(-1, len(runs_of)) @ by_run
        return sums.reshape(*columns.shape[:2], len(firsts), -1).swapaxes(1, 2)
    runs = map(slice, firsts, [*firsts[1:], None])
    return np.stack([columns[..., each] @ target[:, each].T for each in runs], axis=1)

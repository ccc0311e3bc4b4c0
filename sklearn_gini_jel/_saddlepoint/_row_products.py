"""A column's terms and the target's scores row by row, for tests of random signs.

Each row must have a slot of its own.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ._design import RowDesign
from .arrays._sample import Standardised
from .tail._forms import series_weights, term_weights
from .tail._signs import ListedSums, SignForms
from .targets._kind import Gathered


class RowScores(NamedTuple):
    """A missing row has the score 0."""

    of_columns: np.ndarray  # Columns x terms x rows.
    of_target: np.ndarray  # (1, or columns) x scores x rows. Each has the length 1.
    weights: np.ndarray  # Columns x terms x scores.
    alike: tuple[int, ...]

    def take(self, is_wanted: np.ndarray) -> "RowScores":
        if is_wanted.all():
            return self
        columns, target, weights, alike = self
        target = target if len(target) == 1 else target[is_wanted]
        return RowScores(columns[is_wanted], target, weights[is_wanted], alike)

    def sums(self, firsts: np.ndarray) -> np.ndarray:
        """Of the runs of rows that begin there, as columns x runs x terms x scores."""
        runs = map(slice, firsts, [*firsts[1:], None])
        target = self.of_target.swapaxes(1, 2)
        parts = [self.of_columns[..., each] @ target[:, each] for each in runs]
        return np.stack(parts, axis=1, dtype=np.float64)

    def forms(
        self, sums: np.ndarray, inflations: np.ndarray, null: np.ndarray | None = None
    ) -> SignForms:
        return SignForms(ListedSums(sums, inflations, null), self.weights, self.alike)


def row_scores(
    rows: Gathered,
    terms: Standardised,
    design: RowDesign,
    weighting: str,
    is_wanted: np.ndarray,
    order: np.ndarray,
) -> RowScores:
    """For the wanted columns. `order` lists the slots as the rows are to lie."""
    cells, atoms = rows.scored.cells, rows.sample.atom_of
    places = np.zeros(design.roles.sizes.shape[1], np.int64)
    places[order] = np.arange(len(order))
    kept = np.flatnonzero(np.repeat(is_wanted, np.diff(cells.starts)) & (atoms >= 0))
    columns = (is_wanted.cumsum() - 1).take(cells.columns().take(kept))
    slots = cells.slots.take(kept) % len(places)
    of_rows = np.full((is_wanted.sum(), len(order)), -1, np.int32)
    of_rows[columns, places.take(slots)] = atoms.take(kept)
    scores = np.pad(terms.scores, ((0, 0), (0, 1))).take(of_rows, axis=1).swapaxes(0, 1)

    table, patterns = design.target_table(weighting), rows.patterns[is_wanted]
    patterns = patterns if len(table.lengths) > 1 else patterns[:1]
    lengths = table.lengths[patterns]
    target = table.vectors[:, patterns].take(order, axis=2).swapaxes(0, 1)
    target *= table.sizes[patterns].take(order, axis=1)[:, np.newaxis]
    target /= np.sqrt(np.maximum(lengths, 1e-300))[..., np.newaxis]
    are_alike = design.kind.are_scores_alike
    of_target = (lengths > 0.0) if are_alike else series_weights(lengths, weighting)
    of_columns = term_weights(terms, weighting)[is_wanted, :, np.newaxis]
    alike = (1,) * terms.is_category + (2,) * are_alike
    return RowScores(scores, target, of_columns * of_target[:, np.newaxis], alike)


def inflations_of(
    design: RowDesign, order: np.ndarray, firsts: np.ndarray
) -> np.ndarray:
    """How much centring and regression shrink the squared sum of each run of rows.

    This is the HC2 correction, averaged over the directions of the target's scores.
    """
    table = design.target_table("uniform")
    runs = firsts.searchsorted(np.arange(len(order)), "right") - 1
    whole, left = np.zeros((2, len(firsts)))
    for score, length in zip(table.vectors[:, 0], table.lengths[0], strict=True):
        values = (score * table.sizes[0])[order] / max(length, 1e-300) ** 0.5
        vectors = sparse.csr_array((values, (runs, order)), (len(firsts), len(score)))
        whole += vectors.power(2).sum(axis=1)
        left += design.residual_lengths(vectors)
    return np.where(whole > 0.0, whole / np.maximum(left, 0.01 * whole + 1e-300), 1.0)

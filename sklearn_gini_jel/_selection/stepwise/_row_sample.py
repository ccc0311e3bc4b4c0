"""The rows that the stepwise ranking uses, and columns as vectors on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._saddlepoint._plan import Plan
from ..._tabulate import LEFT_OUT, Labels
from ..._tabulate._block import Block
from ._category_vectors import category_vectors
from ._forward import Vectors
from ._rank_vectors import rank_vectors, row_weights
from ._stratified_vectors import Strata, stratified_vectors

_FEWEST_PER_CLASS = 10
_ROWS_PER_TURN = 4


@dataclass(frozen=True, eq=False)
class RowSample:
    """`labels` and `strata` are those of the sampled rows."""

    rows: np.ndarray
    labels: Labels
    strata: Strata | None
    is_whole: bool

    @cached_property
    def weights(self) -> np.ndarray:
        return row_weights(self.labels)

    def vectors(self, block: Block) -> Vectors:
        block = block.of_rows(self.rows)
        if block.is_unordered:
            return category_vectors(block, self.labels, self._any_strata, self.weights)
        if self.strata is None:
            return rank_vectors(block, self.labels)
        return stratified_vectors(block, self.labels, self.strata, self.weights)

    def covariate_vectors(self, plan: Plan) -> np.ndarray:
        """Orthonormal vectors that span the covariates' terms, and any copy of one."""
        if (model := plan.model) is None:
            return np.empty((0, len(self.rows)))
        basis = model.untuned.basis[model.used.searchsorted(self.rows)]
        lines = list(basis.T * len(model.used) ** 0.5)
        for each in plan.rows.covariates or ():
            if not each.is_categorical:
                as_column = Block(np.zeros(1, int), each.codes[:, np.newaxis])
                lines += list(self.vectors(as_column).dense(0, len(self.rows)))
        if not lines:
            return np.empty((0, len(self.rows)))
        roots = np.sqrt(self.weights)
        centred = roots * [
            self._any_strata.centred(line, self.weights) for line in lines
        ]
        _, lengths, vectors = np.linalg.svd(centred, False)
        return vectors[lengths > 1e-6] / roots

    @property
    def _any_strata(self) -> Strata:
        return self.strata or Strata(*np.zeros((2, len(self.rows)), int))


def sample_rows(labels: Labels, strata: Strata | None, wanted: float) -> RowSample:
    """All usable rows, or a fixed sample of about `wanted` if they are more."""
    usable = np.flatnonzero((strata or labels).codes != LEFT_OUT)
    rows = _sample(usable, wanted, labels, strata)
    _, codes, sizes = np.unique(
        labels.codes[rows], return_inverse=True, return_counts=True
    )
    labels = Labels(codes.astype(np.int32), sizes, labels.min_class_size)
    return RowSample(
        rows, labels, strata and strata.of_rows(rows), len(rows) == len(usable)
    )


def _sample(
    rows: np.ndarray, wanted: float, labels: Labels, strata: Strata | None
) -> np.ndarray:
    """A fixed sample of about that many rows, in which small classes stay whole."""
    sizes = np.bincount(labels.codes[rows])
    wanted = max(wanted, _FEWEST_PER_CLASS * len(sizes))
    if wanted >= len(rows):
        return rows
    # Each class in turn takes its even part of what the smaller ones have left.
    rising = np.sort(sizes)
    parts = (wanted - (rising.cumsum() - rising)) / np.arange(len(sizes), 0, -1)
    most = int(parts[np.argmax(parts < rising)])
    rng = np.random.default_rng(0)
    rows = rng.permutation(rows)
    if strata is not None:
        # A row is no use without others of its stratum, so take a few at a time.
        keys = strata.codes[rows] * len(sizes) + labels.codes[rows].astype(np.int64)
        rows = rows[np.argsort(keys, kind="stable")]
        turns = _places(np.unique(keys, return_counts=True)[1]) // _ROWS_PER_TURN
        luck = rng.random(strata.codes.max() + 1)[strata.codes[rows]]
        rows = rows[np.argsort(turns + luck, kind="stable")]
    rows = rows[np.argsort(labels.codes[rows], kind="stable")]
    return np.sort(rows[_places(sizes) < most])


def _places(sizes: np.ndarray) -> np.ndarray:
    """Each item's place in its run, for runs of these sizes."""
    return np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)

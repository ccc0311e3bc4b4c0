"""The rows that the stepwise ranking uses, and columns as vectors on them."""

from dataclasses import dataclass

import numpy as np

from ..._saddlepoint._view import View
from ..._tabulate import LEFT_OUT, Labels
from ..._tabulate._block import Block
from ._category_vectors import category_vectors
from ._forward import Vectors
from ._rank_vectors import rank_vectors
from ._response import ClassResponse, Response, ScoreResponse
from ._stratified_vectors import Strata, stratified_vectors

_FEWEST_PER_CLASS = 10
_ROWS_PER_TURN = 4


@dataclass(frozen=True, eq=False)
class RowSample:
    """`response`, `strata` and `kinds` are those of the sampled rows."""

    rows: np.ndarray
    response: Response
    strata: Strata | None
    kinds: np.ndarray  # As in `Layout`.
    is_whole: bool

    @property
    def weights(self) -> np.ndarray:
        return self.response.weights

    def vectors(self, block: Block) -> Vectors:
        block = block.of_rows(self.rows)
        response = self.response
        if block.is_unordered:
            return category_vectors(block, response, self._any_strata, self.kinds)
        vectors: Vectors
        if self.strata is None:
            vectors = rank_vectors(block, response.labels)
        else:
            vectors = stratified_vectors(
                block, response.labels, self.strata, self.weights
            )
        if isinstance(response, ScoreResponse):
            weighted = self.weights * response.score
            vectors.strengths[:] = vectors.products(weighted, weighted)[0] ** 2
        return vectors

    def covariate_vectors(self, view: View) -> np.ndarray:
        """Orthonormal vectors that span the covariates' terms, and any copy of one."""
        if (model := view.model) is None:
            return np.empty((0, len(self.rows)))
        basis = model.untuned.basis[model.used.searchsorted(self.rows)]
        regressors = list(basis.T * len(model.used) ** 0.5)
        for each in view.rows.covariates or ():
            if not each.is_categorical:
                as_column = Block(np.zeros(1, int), each.codes[:, np.newaxis])
                regressors += list(self.vectors(as_column).dense(0, len(self.rows)))
        if not regressors:
            return np.empty((0, len(self.rows)))
        roots = np.sqrt(self.weights)
        centred = roots * [
            self._any_strata.centred(score, self.weights) for score in regressors
        ]
        _, lengths, vectors = np.linalg.svd(centred, full_matrices=False)
        return vectors[lengths > 1e-6] / roots

    @property
    def _any_strata(self) -> Strata:
        return self.strata or Strata(*np.zeros((2, len(self.rows)), int))


def sample_rows(view: View, strata: Strata | None, wanted: float) -> RowSample:
    """All usable rows, or a fixed sample of about `wanted` if they are more."""
    labels = view.rows.labels
    kind = view.rows.kind
    usable = np.flatnonzero((strata or labels).codes != LEFT_OUT)
    if kind.is_ordered:  # All rows weigh alike.
        labels = labels._replace(codes=np.minimum(labels.codes, 0))
    rows = _sample(usable, wanted, labels, strata)
    _, codes, sizes = np.unique(
        labels.codes[rows], return_inverse=True, return_counts=True
    )
    labels = Labels(codes.astype(np.int32), sizes, labels.min_class_size)
    strata = strata and strata.of_rows(rows)
    is_whole = len(rows) == len(usable)
    if not kind.is_ordered:
        return RowSample(rows, ClassResponse(labels), strata, codes, is_whole)
    score = view.target_score[rows]
    layout = view.rows.layout
    score = (
        strata.centred(score, np.ones(len(rows))) if strata else score - score.mean()
    )
    kinds = layout.kinds[layout.subgroups[rows]]
    return RowSample(rows, ScoreResponse(labels, score), strata, kinds, is_whole)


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

"""The blocks that the target showed too faintly, kept for columns that show them.

A block confounds by the product of its effects on the target and on the column, so a
strong one on the column matters even if the search missed it. This is the double
selection of Belloni, Chernozhukov and Hansen (2014).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import chdtri

from ..arrays._regression import Fit

# A stricter gate misses even a strong block in a hundred rows.
_GATE = 1e-3
_MOST_TURNS = 3
_ROUNDING = 1e-12  # Of a column's largest variance.


class OmittedBlock(NamedTuple):
    """`root @ terms` are orthonormal, once they lose their fit on the basis."""

    terms: sparse.csr_array  # Levels x rows.
    root: sparse.csr_array
    inflation: float  # Of its chi-square, by rows that are alike within groups.


class DoubleSelection:
    def __init__(self, affordable: list[OmittedBlock]) -> None:
        self._terms = sparse.csr_array(
            sparse.vstack([each.terms for each in affordable])
        )
        if 3 * self._terms.nnz > math.prod(self._terms.shape):
            self._terms = self._terms.toarray()
        self._root = sparse.csr_array(
            sparse.block_diag([each.root for each in affordable])
        )
        self._dfs = np.array([each.root.shape[0] for each in affordable])
        self._limits = chdtri(self._dfs, _GATE) * [
            each.inflation for each in affordable
        ]

    def removed_from(self, left: np.ndarray, fit: Fit) -> np.ndarray:
        """Take from each column the blocks that it shows. `left` are its residuals."""
        n_columns, n_vectors, n_rows = left.shape
        n_free = np.maximum(fit.n_free - fit.ranks, 1.0) * np.ones(n_columns)
        shares = np.maximum(fit.sizes.sum(axis=1), 1) / n_rows * np.ones(n_columns)
        blocks = np.repeat(np.arange(len(self._dfs)), self._dfs)
        columns = np.arange(n_columns)
        own = left
        for _ in range(_MOST_TURNS):
            sums = self._root @ (self._terms @ own.reshape(-1, n_rows).T)
            sums = sums.reshape(-1, len(columns), n_vectors)
            variances = np.einsum("cji,cji->cj", own, own)
            variances *= (shares / n_free)[columns, np.newaxis]
            # In pairs, the even scores leave nothing but rounding, which shows nothing.
            variances += _ROUNDING * variances.max(axis=1, keepdims=True)
            squares = np.add.reduceat(sums**2, self._dfs.cumsum() - self._dfs)
            squares = (squares / np.maximum(variances, 1e-300)).max(axis=2)
            excesses = squares - self._limits[:, np.newaxis]
            is_due = excesses.max(axis=0) > 0.0
            if not is_due.any():
                break
            columns = columns[is_due]
            best = excesses.argmax(axis=0)[is_due]
            sums = sums[:, is_due] * np.equal.outer(blocks, best)[..., np.newaxis]
            fitted = (self._terms.T @ (self._root.T @ sums.reshape(len(sums), -1))).T
            own = own[is_due]
            fitted = fit.of_columns(columns).residuals(fitted.reshape(own.shape))
            # With gaps, or a wide block, that gives a direction but not its length.
            along, length = (np.einsum("cji,cji->c", a, fitted) for a in (own, fitted))
            own -= (along / np.maximum(length, 1e-300))[:, None, None] * fitted
            left[columns] = own
        return left

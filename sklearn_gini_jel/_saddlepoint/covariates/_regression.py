"""Least squares within strata, for many columns that each have gaps of their own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

_DEPENDENT = 1e-9  # The share of a term's squared length that is new, at the least.
_RIDGE = 1e-9  # Gaps can leave a term dependent on the others.
_NO_RESIDUAL = (
    1e-13  # Of the squared length. Less is what the ridge left of an exact fit.
)


class Regression:
    """It holds an orthonormal basis of the terms, centred within the strata."""

    def __init__(
        self,
        terms: np.ndarray,
        strata: np.ndarray,
        ends: Sequence[int] | np.ndarray = (),
    ) -> None:
        """A column with many gaps keeps the terms up to one of the `ends`."""
        self.strata = np.unique(strata, return_inverse=True)[1]
        places = self.strata, np.arange(len(strata))
        self.members = sparse.csr_array((np.ones(len(strata)), places))
        self.sizes = np.bincount(self.strata)
        self.basis = terms - (self.members @ terms / self.sizes[:, None])[self.strata]
        floors = _DEPENDENT * ((terms - terms.mean(axis=0)) ** 2).sum(axis=0)
        kept = _independent(self.basis.T @ self.basis, floors)
        self.basis, self.ends = (
            self.basis[:, kept],
            np.append(kept.searchsorted(ends), len(kept)),
        )
        for _ in range(2 * bool(len(kept))):  # Once leaves too much rounding.
            root = np.linalg.cholesky(self.basis.T @ self.basis)
            self.basis = solve_triangular(root, self.basis.T, lower=True).T
        self.basis = np.ascontiguousarray(self.basis)

    def on(self, present: np.ndarray) -> "Fit":
        """`present` marks the rows of each pattern of gaps."""
        sizes, n_terms = present @ self.members.T, self.basis.shape[1]
        n_free = sizes.sum(axis=1) - np.count_nonzero(sizes, axis=1)
        if present.all():
            return Fit(self, None, sizes, None, n_free, np.full(len(present), n_terms))
        grams = np.empty((len(present), n_terms, n_terms))
        for gram, marks, own in zip(grams, present, sizes, strict=True):
            gone = np.flatnonzero(~marks)
            lost = self.basis[gone]
            gram[:] = np.eye(n_terms) - lost.T @ lost
            # The whole basis sums to zero in a stratum, so the rest sums to -totals.
            gone_from = self.strata[gone]
            order = np.argsort(gone_from, kind="stable")
            firsts = np.flatnonzero(np.diff(gone_from[order], prepend=-1))
            if len(gone) and n_terms:
                totals = np.add.reduceat(lost[order], firsts)
                left = np.maximum(own[gone_from[order[firsts]]], 1)
                gram -= totals.T @ (totals / left[:, np.newaxis])
        n_borne = (self.ends * (self.ends <= n_free[:, np.newaxis] // 2)).max(axis=1)
        is_borne = np.arange(n_terms) < n_borne[:, np.newaxis]
        grams *= is_borne[:, :, np.newaxis] & is_borne[:, np.newaxis]
        factors = np.linalg.cholesky(grams + _RIDGE * np.eye(n_terms))
        roots = np.linalg.inv(factors).swapaxes(1, 2) * is_borne[:, :, np.newaxis]
        ranks = is_borne.sum(axis=1) - _RIDGE * (roots**2).sum(axis=(1, 2))
        is_whole = present.all(axis=1)
        roots[is_whole], ranks[is_whole] = np.eye(n_terms), n_terms
        return Fit(self, present, sizes, roots, n_free, ranks)


class Fit(NamedTuple):
    """Values are columns x lines x rows. All columns share a pattern, or none do."""

    regression: Regression
    present: np.ndarray | None  # None if no row is missing.
    sizes: np.ndarray  # Of each pattern's strata.
    roots: np.ndarray | None  # They make the basis orthonormal on the present rows.
    n_free: np.ndarray  # The rows less the strata.
    ranks: np.ndarray

    def centred(self, values: np.ndarray) -> np.ndarray:
        """Within the strata. Missing rows become 0."""
        if self.present is not None:
            values = values * self.present[:, np.newaxis]
        totals = values.reshape(-1, values.shape[2]) @ self.regression.members.T
        means = totals.reshape(*values.shape[:2], self.sizes.shape[1])
        means = means / np.maximum(self.sizes[:, np.newaxis], 1)
        values = values - means.take(self.regression.strata, axis=2)
        return values if self.present is None else values * self.present[:, np.newaxis]

    def products(self, centred: np.ndarray) -> np.ndarray:
        """With each orthonormal vector."""
        basis = self.regression.basis
        products = centred.reshape(-1, len(basis)) @ basis
        products = products.reshape(*centred.shape[:2], basis.shape[1])
        return products if self.roots is None else products @ self.roots

    def fitted(self, centred: np.ndarray) -> np.ndarray:
        slopes, basis = self.products(centred), self.regression.basis
        if self.roots is not None:
            slopes = slopes @ self.roots.swapaxes(1, 2)
        lines = slopes.reshape(centred.shape[0] * centred.shape[1], basis.shape[1])
        fitted = (lines @ basis.T).reshape(centred.shape)
        return fitted if self.present is None else self.centred(fitted)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        centred = self.centred(values)
        left = centred - self.fitted(centred)
        before, after = (
            np.einsum("cji,cji->cj", each, each) for each in (centred, left)
        )
        left[after <= _NO_RESIDUAL * before] = 0.0
        return left

    def vectors(self) -> np.ndarray:
        """The orthonormal vectors themselves, as patterns x vectors x rows."""
        basis = self.regression.basis.T[np.newaxis]
        if self.roots is None:
            return basis
        return self.roots.swapaxes(1, 2) @ self.centred(basis)


def _independent(gram: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """The terms that add something to those before them."""
    gram, kept = gram.copy(), []
    for j in range(len(gram)):
        if gram[j, j] > max(floors[j], _DEPENDENT):
            kept.append(j)
            gram[j + 1 :, j + 1 :] -= np.outer(
                gram[j + 1 :, j], gram[j, j + 1 :] / gram[j, j]
            )
    return np.array(kept, int)

"""Least squares within strata, for many columns that each have gaps of their own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._runtime._compile import compiled
from ._sums import is_constant_in

MOST_TERMS = 1_000
_FEWEST_TERMS = 100
_MOST_ENTRIES = 25_000_000
_DEPENDENT = 1e-10  # The share of a term's squared length that is new, at the least.
_RIDGE = 1e-9  # Gaps can leave a term dependent on the others.
# Of the squared length. Less is what the ridge left of an exact fit.
_NO_RESIDUAL = 1e-13
_LONG = 5_000  # Rows.


def most_terms(n_rows: int) -> int:
    """How many can be held as a dense matrix, and orthogonalised in a few seconds."""
    return min(max(_MOST_ENTRIES // n_rows, _FEWEST_TERMS), MOST_TERMS)


def indicators(codes: np.ndarray) -> np.ndarray:
    """Rows x levels."""
    return np.equal.outer(codes, np.unique(codes)) * 1.0


def regression_on(
    factors: Sequence[np.ndarray], stages: Sequence[np.ndarray]
) -> "Regression":
    """The factor with the most levels is absorbed: it needs no indicators."""
    coded = [np.unique(each, return_inverse=True)[1] for each in factors]
    widest, *others = sorted(coded, key=lambda codes: -codes.max())
    others = [each for each in others if not is_constant_in(each, widest)]
    n_terms = stages[0].shape[1] + sum(int(each.max()) for each in others)
    if n_terms > (most := most_terms(len(widest))):
        raise ValueError(
            f"There are too many covariates: they need {n_terms:,} terms, and the "
            f"limit for {len(widest):,} rows is {most:,}. A number is one term, and "
            "so is each level of a category or of the strata, except in the one with "
            "the most levels. Pass fewer covariates, or merge levels."
        )
    regression = Regression(widest, np.empty((len(widest), 0)), np.empty(0, int))
    for terms in np.hstack([stages[0], *map(indicators, others)]), *stages[1:]:
        regression = regression.extended(terms)
    return regression


class _Factored(NamedTuple):
    """A basis as [dense terms, indicators of codes] @ mix, up to the strata's means."""

    dense: np.ndarray  # Terms x rows.
    codes: np.ndarray
    mix: np.ndarray


@dataclass(frozen=True, eq=False)
class Regression:
    """It holds an orthonormal basis of the terms, centred within the strata."""

    strata: np.ndarray
    basis: np.ndarray  # Rows x terms.
    ends: np.ndarray  # A column with many gaps keeps the terms up to one of these.
    factored: _Factored | None = None  # The same basis, in a form that is quicker.

    @cached_property
    def members(self) -> sparse.csr_array:
        places = self.strata, np.arange(len(self.strata))
        return sparse.csr_array((np.ones(len(self.strata)), places))

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.strata)

    @cached_property
    def leverages(self) -> np.ndarray:
        """Of the basis, without the strata."""
        return np.einsum("iq,iq->i", self.basis, self.basis)

    @property
    def rank(self) -> int:
        return len(self.sizes) + self.basis.shape[1]

    @property
    def linear(self) -> "Regression":
        """On the first stage of terms alone."""
        return Regression(self.strata, self.basis[:, : self.ends[0]], self.ends[:1])

    def residuals(self, terms: np.ndarray) -> np.ndarray:
        """For complete rows x terms."""
        means = self.members @ terms / self.sizes[:, np.newaxis]
        left = terms - (means if len(means) == 1 else means[self.strata])
        left -= self.basis @ (self.basis.T @ left)
        return left

    def new_lengths(self, terms: sparse.csr_array) -> np.ndarray:
        """The squared length of the residual of each of these vectors."""
        of_strata = (terms @ self.members.T).power(2) @ (1.0 / self.sizes)
        fitted = of_strata + ((terms @ self.basis) ** 2).sum(axis=1)
        return terms.power(2).sum(axis=1) - fitted

    def new_directions(self, terms: np.ndarray) -> np.ndarray:
        """An orthonormal basis of what the terms add."""
        lengths = np.sqrt(len(terms) * terms.var(axis=0))
        left = terms / np.where(lengths > _DEPENDENT, lengths, np.inf)
        for least in _DEPENDENT, 0.25:  # Once leaves too much rounding.
            left = self.residuals(left)
            squares, axes = np.linalg.eigh(left.T @ left)
            is_new = squares > least
            left = left @ (axes[:, is_new] / np.sqrt(squares[is_new]))
        return left

    def extended(self, terms: np.ndarray) -> "Regression":
        basis = np.ascontiguousarray(
            np.hstack([self.basis, self.new_directions(terms)])
        )
        return replace(
            self, basis=basis, ends=np.append(self.ends, basis.shape[1]), factored=None
        )

    def with_indicators(self, codes: np.ndarray) -> "Regression":
        """The result also keeps them as their codes, which are quicker to read."""
        terms = indicators(codes)
        n_dense = self.basis.shape[1]
        extended = self.extended(terms)
        if len(codes) < _LONG:
            return extended
        products = extended.basis.T @ terms
        of_codes = np.linalg.pinv(products[n_dense:], 1e-12)
        mix = np.block(
            [
                [np.eye(n_dense), -products[:n_dense] @ of_codes],
                [np.zeros((len(of_codes), n_dense)), of_codes],
            ]
        )
        factored = _Factored(self.basis.T.copy(), codes.astype(np.uint32), mix)
        return replace(extended, factored=factored)

    def products(self, centred: np.ndarray) -> np.ndarray:
        """Of vectors x rows with each term."""
        if self.factored is None:
            return centred @ self.basis
        dense, codes, mix = self.factored
        totals = np.zeros((len(centred), len(mix) - len(dense)))
        _add_to_codes(np.ascontiguousarray(centred), codes, totals)
        return np.hstack([centred @ dense.T, totals]) @ mix

    def combined(self, slopes: np.ndarray) -> np.ndarray:
        """The terms times these slopes, as vectors x rows. It may not be centred."""
        if self.factored is None:
            return slopes @ self.basis.T
        dense, codes, mix = self.factored
        slopes = slopes @ mix.T
        values = slopes[:, : len(dense)] @ dense
        _add_from_codes(slopes[:, len(dense) :].copy(), codes, values)
        return values

    def on(self, present: np.ndarray) -> "Fit":
        """`present` marks the rows of each pattern of gaps."""
        sizes = present @ self.members.T
        n_terms = self.basis.shape[1]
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
        roots[is_whole] = np.eye(n_terms)
        ranks[is_whole] = n_terms
        return Fit(self, present, sizes, roots, n_free, ranks)


@compiled
def _add_to_codes(vectors: np.ndarray, codes: np.ndarray, totals: np.ndarray) -> None:
    for row in range(len(codes)):
        for vector in range(len(vectors)):
            totals[vector, codes[row]] += vectors[vector, row]


@compiled
def _add_from_codes(table: np.ndarray, codes: np.ndarray, vectors: np.ndarray) -> None:
    for vector in range(len(vectors)):
        for row in range(len(codes)):
            vectors[vector, row] += table[vector, codes[row]]


class Fit(NamedTuple):
    """Values are columns x vectors x rows. All columns share a pattern, or none do."""

    regression: Regression
    present: np.ndarray | None  # None if no row is missing.
    sizes: np.ndarray  # Of each pattern's strata.
    roots: np.ndarray | None  # They make the basis orthonormal on the present rows.
    n_free: np.ndarray  # The rows less the strata.
    ranks: np.ndarray

    def of_columns(self, columns: np.ndarray) -> "Fit":
        if len(self.sizes) == 1:
            return self
        own = (None if each is None else each[columns] for each in self[1:])
        return Fit(self.regression, *own)  # type: ignore[arg-type]

    def centred(self, values: np.ndarray) -> np.ndarray:
        """Within the strata. Missing rows become 0."""
        if self.present is not None:
            values = values * self.present[:, np.newaxis]
        sizes = np.maximum(self.sizes[:, np.newaxis], 1)
        if sizes.shape[2] == 1:
            means = values.sum(axis=2, keepdims=True) / sizes
        else:
            totals = values.reshape(-1, values.shape[2]) @ self.regression.members.T
            means = totals.reshape(*values.shape[:2], sizes.shape[2]) / sizes
            means = means.take(self.regression.strata, axis=2)
        values = np.subtract(values, means, order="C")
        return values if self.present is None else values * self.present[:, np.newaxis]

    def products(self, centred: np.ndarray) -> np.ndarray:
        """With each orthonormal vector."""
        basis = self.regression.basis
        products = self.regression.products(centred.reshape(-1, len(basis)))
        products = products.reshape(*centred.shape[:2], basis.shape[1])
        return products if self.roots is None else products @ self.roots

    def fitted(self, centred: np.ndarray) -> np.ndarray:
        slopes = self.products(centred)
        basis = self.regression.basis
        if self.roots is not None:
            slopes = slopes @ self.roots.swapaxes(1, 2)
        vectors = slopes.reshape(centred.shape[0] * centred.shape[1], basis.shape[1])
        fitted = self.regression.combined(vectors).reshape(centred.shape)
        is_centred = self.present is None and self.regression.factored is None
        return fitted if is_centred else self.centred(fitted)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        centred = self.centred(values)
        left = self.fitted(centred)
        np.subtract(centred, left, out=left)
        before, after = (
            np.einsum("cji,cji->cj", each, each) for each in (centred, left)
        )
        left[after <= _NO_RESIDUAL * before] = 0.0
        return left

    def leverages(self) -> np.ndarray:
        """Patterns x rows. With gaps, the basis's are scaled to sum to its rank."""
        own = self.regression.leverages * (
            1.0 if self.present is None else self.present
        )
        own = own * (self.ranks / np.maximum(own.sum(axis=-1), 1e-9))[:, np.newaxis]
        return own + 1.0 / np.maximum(self.sizes, 1).take(self.regression.strata, 1)

    def vectors(self) -> np.ndarray:
        """The orthonormal vectors themselves, as patterns x vectors x rows."""
        basis = self.regression.basis.T[np.newaxis]
        if self.roots is None:
            return basis
        return self.roots.swapaxes(1, 2) @ self.centred(basis)

"""Adds the steps and products that the classes show, and that the basis lacks.

Only a term that predicts the class can confound a column, so the search looks at the
classes alone. It never sees a column, and so cannot bias a test.
"""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import combinations, combinations_with_replacement, islice
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ..._tabulate._rows import Covariate
from ..design._design_factor import inverse_roots
from ._basis import Basis
from ._regression import Regression

_MOST_TERMS, _MOST_CLASSES, _MOST_FACTORS, _MOST_IN_TRIPLES = 8, 50, 40, 12
# A term joins if its p-value is under these. Products of two are the likeliest.
_PAIR_GATE, _GATE = 0.1, 1e-3
_CUTS, _ENTRIES_AT_ONCE = 16, 2**21


class _Candidate(NamedTuple):
    surprise: float  # Its p-value over its gate, so that under 1 passes.
    chi_square: float
    term: np.ndarray


class _Judge:
    """The score test of a term for the class, beside the terms so far."""

    def __init__(
        self, terms: np.ndarray, strata: np.ndarray, classes: np.ndarray, n_units: int
    ) -> None:
        self._fit = Regression(terms, strata).on(np.ones((1, len(classes)), bool))
        Y = self._fit.residuals(np.equal.outer(np.unique(classes), classes)[None] * 1.0)
        self._targets = (inverse_roots(Y @ Y.swapaxes(1, 2)).swapaxes(1, 2) @ Y)[0]
        self._df = max(np.count_nonzero(self._targets.any(axis=1)), 1)
        self._leverages = (self._targets**2).sum(axis=0) / self._df
        # The rows of one unit share their class, so they are no more evidence than one.
        self._unit_share = n_units / len(classes)
        self._n_free = max((self._fit.n_free - self._fit.ranks)[0], 1)

    def chi_squares(self, terms: np.ndarray) -> np.ndarray:
        left = self._fit.residuals(terms[np.newaxis])[0]
        sums, squares = ((left @ self._targets.T) ** 2).sum(axis=1), left**2
        # A sandwich variance keeps a few rows of a rare class from seeming like many.
        usual, robust = squares.sum(axis=1) / self._n_free, squares @ self._leverages
        return self._unit_share * sums / np.maximum(np.maximum(usual, robust), 1e-12)

    def candidate(self, term: np.ndarray, gate: float) -> _Candidate:
        chi_square = self.chi_squares(term[np.newaxis])[0]
        return _Candidate(chdtrc(self._df, chi_square) / gate, chi_square, term)


def with_further_terms(
    basis: Basis,
    covariates: list[Covariate],
    strata: np.ndarray,
    classes: np.ndarray,
    n_units: int,
) -> Basis:
    """One at a time, while some term passes its gate and the units can bear it."""
    terms, n_terms = basis.terms, basis.terms.shape[1]
    if len(np.unique(classes)) > _MOST_CLASSES or not n_terms:
        return basis
    numbers = [each.codes for each in covariates if not each.is_categorical]
    products = None
    for _ in range(min(_MOST_TERMS, n_units // 2 - n_terms)):
        judge = _Judge(terms, strata, classes, n_units)
        products = products or _likeliest_products(basis.factors, judge)
        steps = [(_best_step(codes, judge), _GATE) for codes in numbers]
        found = [judge.candidate(*each) for each in products + steps]
        best = min(
            found, key=lambda each: (each.surprise, -each.chi_square), default=None
        )
        if best is None or best.surprise >= 1.0:
            break
        terms = np.column_stack([terms, best.term])
    varies = np.append(basis.varies_in_groups, np.zeros(terms.shape[1] - n_terms, bool))
    if n_units == len(classes):
        varies[n_terms:] = True
    return basis._replace(terms=terms, varies_in_groups=varies)


def _likeliest_products(
    factors: list[np.ndarray], judge: _Judge
) -> list[tuple[np.ndarray, float]]:
    """The few best products of two factors and of three, each with its gate."""

    def best(tuples: Iterator[tuple[np.ndarray, ...]], gate: float) -> list:
        kept = np.empty((0, len(factors[0])))
        while some := list(islice(tuples, _ENTRIES_AT_ONCE // kept.shape[1] + 1)):
            kept = np.vstack([kept, *(reduce(np.multiply, each) for each in some)])
            kept = kept[np.argsort(-judge.chi_squares(kept))[:_MOST_TERMS]]
        return [(term, gate) for term in kept]

    if not 0 < len(factors) <= _MOST_FACTORS:
        return []
    triples = combinations(factors * (len(factors) <= _MOST_IN_TRIPLES), 3)
    return best(combinations_with_replacement(factors, 2), _PAIR_GATE) + best(
        triples, _GATE
    )


def _best_step(codes: np.ndarray, judge: _Judge) -> np.ndarray:
    """Mark the rows above the most telling cut, by narrowing grids."""
    values = np.unique(codes)
    cut, radius = len(values) / 2, len(values) / 2
    while len(values) > 1 and radius >= 0.5:
        # Rounding away from the middle gives a negated covariate the same grid.
        grid = cut + radius * np.linspace(-1, 1, _CUTS)
        cuts = np.where(grid < len(values) / 2, np.floor(grid), np.ceil(grid))
        if radius < _CUTS / 2:
            cuts, radius = np.arange(math.floor(grid[0]), math.ceil(grid[-1]) + 1), 0
        cuts = np.unique(np.clip(cuts, 1, len(values) - 1)).astype(int)
        steps = codes >= values[cuts, np.newaxis]
        cut, radius = cuts[judge.chi_squares(steps * 1.0).argmax()], radius * 2 / _CUTS
    return (codes >= values[int(cut)]) * 1.0

"""Splits strata by each row's chances of the classes, given its covariates.

Within the parts, the classes have nearly fixed shares. So relabelling there keeps any
link between a covariate and both the class and the spread of a column.
"""

import numpy as np
from scipy.special import softmax

_FEWEST_ROWS, _MOST_PARTS = 16, 64
_MOST_CLASSES = 50  # Smaller ones are modelled together.
_EQUAL = 1e-9


def finer_strata(
    chances: np.ndarray, strata: np.ndarray, classes: np.ndarray
) -> np.ndarray:
    """`chances` are rows x classes, and `strata` are codes from 0."""
    roots, sizes = np.sqrt(chances), np.bincount(strata)
    pending = [
        np.flatnonzero(strata == each) for each in np.flatnonzero(can_be_split(sizes))
    ]
    strata, n_strata = strata.copy(), len(sizes)
    while pending:
        # A half may be left with one class: that shows where a rare class never is.
        rows = pending.pop()
        halves = _halves(rows, roots[rows]) if np.ptp(classes[rows]) else []
        if halves and min(map(len, halves)) >= _fewest(len(strata)):
            strata[halves[0]], n_strata = n_strata, n_strata + 1
            pending += [
                half for half in halves if len(half) >= 2 * _fewest(len(strata))
            ]
    return strata


def can_be_split(sizes: np.ndarray) -> np.ndarray:
    return sizes >= 2 * _fewest(sizes.sum())


def _fewest(n_rows: int) -> float:
    return max(_FEWEST_ROWS, n_rows / _MOST_PARTS)


def class_chances(
    basis: np.ndarray, classes: np.ndarray, penalty: float = 1.0, n_steps: int = 40
) -> tuple[np.ndarray, np.ndarray]:
    """By ridge logistic regression on an orthonormal basis, and each row's column."""
    sizes = np.bincount(classes)
    least = np.sort(sizes)[-_MOST_CLASSES - 1] if len(sizes) > _MOST_CLASSES else 0
    if least == sizes.max():  # Hundreds of equal classes: their means will serve.
        return _nearness_to_classes(basis, classes), np.zeros(len(classes), int)
    places = np.unique(
        np.where(sizes[classes] > least, classes, -1), return_inverse=True
    )[1]
    # Böhning's bound on the curvature needs no Hessian. Momentum is Nesterov's.
    Y = np.equal.outer(places, np.arange(places.max() + 1))
    base, ridge = np.log(Y.mean(axis=0)), penalty / len(basis)
    basis = np.column_stack([basis, np.full(len(basis), len(basis) ** -0.5)])
    slopes = last = np.zeros((basis.shape[1], Y.shape[1]))
    for step in range(n_steps):
        ahead = slopes + step / (step + 3) * (slopes - last)
        gradient = basis.T @ (Y - softmax(base + basis @ ahead, axis=1)) - ridge * ahead
        slopes, last = ahead + gradient / (0.5 + ridge), slopes
    return softmax(base + basis @ slopes, axis=1), places


def _nearness_to_classes(basis: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Squares whose roots lie as the roots of linearly fitted chances would."""
    sums = np.array([np.bincount(classes, term) for term in basis.T])
    left, lengths, _ = np.linalg.svd(
        sums / np.sqrt(np.maximum(np.bincount(classes), 1)), False
    )
    places = basis @ (left * lengths)
    return (places - places.min(axis=0)) ** 2


def _halves(rows: np.ndarray, roots: np.ndarray) -> list[np.ndarray]:
    """At the median of the first principal component. Equal chances stay together."""
    roots = roots - roots.mean(axis=0)
    places = roots @ np.linalg.eigh(roots.T @ roots)[1][:, -1]
    order = np.argsort(places)
    gaps = np.diff(places[order])
    cuts = np.flatnonzero(gaps > _EQUAL) + 1
    if not len(cuts):
        return []
    # Of two cuts equally near the middle, the wider gap wins, whatever the sign.
    best = np.lexsort((-gaps[cuts - 1], np.abs(2 * cuts - len(rows))))[0]
    return np.split(rows[order], [cuts[best]])

"""Keeps a target's drift out of its fast waves, where strata or covariates put it.

A fit on the covariates also fits a little of the drift by chance, and takes that off
every row. And a rank is bounded, so a covariate moves it more at some levels of the
drift than at others. A column that drifts gets the same fast waves, and would seem
linked to the target at every speed.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.stats import rankdata

from ..._tabulate._layout import combined
from .._design import RowDesign
from ..arrays._regression import Regression
from ._instants import Instants

# A window must be short enough for the drift to stand still in it. Its terms must
# follow the step that a class makes, but each takes a row's worth of the evidence.
_ROWS_PER_WINDOW = 32
_ROWS_PER_TERM = 4
_N_COSINES = 6
_N_ROUNDS = 8  # Of backfitting. With 4, classes that trend still let noise through.
_DEPENDENT = 1e-9  # A term with a smaller mean square is fitted by the earlier ones.


def without_fast_drift(
    target: np.ndarray,
    design: RowDesign,
    order: np.ndarray,
    instants: Instants,
    slow_part: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Fit the fast waves again: over all rows, and then in short windows of time.

    `target` is scores x rows, and `order` lists the subgroup of each row.
    """
    places = design.places_in_regression[order]
    in_regression = np.argsort(places)

    def residuals(scores: np.ndarray, regression: Regression) -> np.ndarray:
        return regression.residuals(scores.T[in_regression])[places].T

    def refitted(
        scores: np.ndarray, regression: Regression, basis: sparse.csr_array
    ) -> np.ndarray:
        """Backfitting: the slow waves are set aside while the others are fitted."""
        for _ in range(_N_ROUNDS):
            slow = slow_part(scores)
            fast = residuals(scores - slow, regression)
            scores = slow + _without(fast, basis)
        return scores

    # A column's scores are 0 in a stratum that has one class.
    is_compared = design.roles.has_several_classes(design.roles.tested_in)[0, order]
    location = _location(design)[:, order]
    left = residuals(location, design.untuned)
    # The ranks were taken beside the first fit, with what it fitted by chance.
    first_fit = _leading(location - left)
    no_basis = sparse.csr_array((0, len(order)))
    better_fit = _leading(location - refitted(left, design.untuned, no_basis))
    candidates = np.array([is_compared, first_fit, *_cosines_of_ranks(better_fit)])
    basis = _local_basis(candidates, _windows(instants))
    return refitted(target, design.regression, basis)


def _location(design: RowDesign) -> np.ndarray:
    """The target's first score, or its classes, before any strata are allowed for."""
    layout = design.roles.layout
    pooled = replace(layout, strata=np.zeros_like(layout.strata), hazards=None)
    scores = design.kind.scores(replace(design.roles, layout=pooled))
    vectors: np.ndarray = scores.vectors("uniform")[:, 0]
    if not design.kind.are_scores_alike:
        return vectors[:1]
    # The last class too, so that the names of the classes do not matter.
    return np.vstack([vectors, 1.0 - vectors.sum(axis=0)])


def _leading(vectors: np.ndarray) -> np.ndarray:
    """Their first principal component."""
    centred = vectors - vectors.mean(axis=1, keepdims=True)
    component: np.ndarray = np.linalg.eigh(centred @ centred.T)[1][:, -1] @ centred
    return component


def _windows(instants: Instants) -> np.ndarray:
    """Cut each series into about equal runs of rows. Tied rows stay together."""
    totals = np.bincount(instants.series, instants.sizes).astype(int)
    before = instants.sizes.cumsum() - instants.sizes
    before -= (totals.cumsum() - totals)[instants.series]
    n_windows = np.maximum(np.rint(totals / _ROWS_PER_WINDOW), 1)[instants.series]
    windows = (before * n_windows // totals[instants.series]).astype(int)
    return instants.spread(combined(instants.series, windows))


def _cosines_of_ranks(values: np.ndarray) -> np.ndarray:
    shares = (rankdata(values.round(9)) - 0.5) / len(values)
    return np.cos(np.pi * np.outer(np.arange(1, _N_COSINES + 1), shares))


def _local_basis(candidates: np.ndarray, windows: np.ndarray) -> sparse.csr_array:
    """Orthonormal vectors x rows, each within one window.

    A short window has room only for the first few candidates.
    """
    sizes = np.bincount(windows)
    room = np.rint(sizes / _ROWS_PER_TERM)
    basis = sparse.csr_array((0, len(windows)))
    for candidate in candidates:
        term = _without(candidate - candidate.mean(), basis)
        squares = np.bincount(windows, term**2)
        is_kept = (squares > _DEPENDENT * sizes) & (room > 0)
        term /= np.sqrt(np.where(is_kept, squares, np.inf))[windows]
        added = sparse.csr_array((term, (windows, np.arange(len(windows)))))
        basis = sparse.csr_array(sparse.vstack([basis, added]))
        room -= is_kept
    return basis


def _without(vectors: np.ndarray, basis: sparse.csr_array) -> np.ndarray:
    left: np.ndarray = vectors - vectors @ basis.T @ basis
    return left

"""Takes from a target the waves that strata or covariates would share with a column.

A plain fit on the covariates also fits some of a drift by chance, and so leaves their
waves in the residuals. And a rank is bounded, so a covariate moves it more at some
levels of the drift than at others. A column that drifts gets the same waves in both
ways, and would seem linked to the target at every speed.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.stats import rankdata

from ..._tabulate._layout import SubgroupsInTime, combined
from .._design import RowDesign
from ..arrays._regression import Regression
from ..arrays._runs import Runs
from ..arrays._sums import is_constant_in
from ..scores._latent import beside_any_fit
from ..scores._of_target import normal_bounds, scores_of
from ..targets.scored._table import Table
from ._instants import Instants
from ._waves import Transform, Waves

# A window must be short enough for the drift to stand still in it. Its terms must
# follow the step that a class makes, but each takes one wave's worth of the evidence.
_WAVES_PER_WINDOW = 32
_WAVES_PER_TERM = 4
_N_COSINES = 6
_N_ROUNDS = 4  # Each leaves only the slow share of what the one before left.
_SLOW_SHARE = 1 / 8  # The fastest range of speeds leaves this share of the waves.
_NEXT_SHARE = 1 / 4  # Each slower range leaves this share of those that remain.
_DEPENDENT = 1e-6  # A term with a smaller mean square would mostly fit rounding.


class Drift:
    """Arrays are scores x rows, in the order of time."""

    def __init__(self, design: RowDesign, time: SubgroupsInTime, waves: Waves) -> None:
        self._design = design
        self._waves = waves
        self._n_slow = int((len(waves.instants.sizes) - waves.n_means) * _SLOW_SHARE)
        self._order = order = time.subgroups
        self._bounds = _normal_bounds(design, time) if design.kind.is_ranked else None
        location = self._bounds[2] if self._bounds else _location(design)[:, order]
        self._fitted = location - waves.residuals(
            location, self._fit_on(design.untuned)
        )
        fitted = _leading(self._fitted)
        # A column's scores are 0 in a stratum that has one class.
        is_compared = design.roles.has_several_classes(design.roles.tested_in)[0, order]
        self._terms = np.array([is_compared, fitted, *_cosines_of_ranks(fitted)])

    def target_table(self, weighting: str) -> Table:
        """A number is ranked again, beside a fit that its drift has not misled."""
        if self._bounds is None:
            return self._design.target_table(weighting)
        low, high, normal_scores = self._bounds
        scores = scores_of(beside_any_fit(low, high, normal_scores, self._fitted))
        vectors = scores.vectors(weighting).take(np.argsort(self._order), axis=2)
        roles = self._design.roles
        return Table(vectors, roles.sizes, roles.tested_in, orthogonal=True)

    def removed_from(self, target: np.ndarray) -> np.ndarray:
        fit = self._fit_on(self._design.regression)
        left = self._waves.residuals(target, fit)
        return self._by_speed(self._backfitted(left, fit))

    def _backfitted(self, scores: np.ndarray, fit: Transform) -> np.ndarray:
        """A term that changes quickly is fitted to the fast waves, and taken whole."""
        centred = self._terms - self._terms.mean(axis=1, keepdims=True)
        basis = _local_basis(centred, self._waves.instants, waves_per_row=1.0)
        for _ in range(_N_ROUNDS):
            slow = self._waves.slowest(scores, self._n_slow)
            fast = scores - slow - fit(scores - slow)
            scores = slow + fast - fast @ basis.T @ basis
        return scores

    def _by_speed(self, scores: np.ndarray) -> np.ndarray:
        """A term may drift too, so each range of speeds loses a fit of its own."""
        waves = self._waves
        slow = np.vstack([scores, self._terms])
        n_rows = n_waves = scores.shape[1]
        n_slower = self._n_slow
        while n_waves - waves.n_means - n_slower >= _WAVES_PER_TERM:
            share = (n_waves - waves.n_means - n_slower) / n_rows
            slower = waves.slowest(slow, n_slower)
            own, terms = np.split(slow - slower, [len(scores)])
            basis = _local_basis(terms, waves.instants, waves_per_row=share)
            scores = scores - own @ basis.T @ basis
            slow = slower
            n_waves = waves.n_means + n_slower
            n_slower = int(n_slower * _NEXT_SHARE)
        return scores

    def _fit_on(self, regression: Regression) -> Transform:
        places = self._design.places_in_regression[self._order]
        rows = np.argsort(places)
        return lambda scores: scores - regression.residuals(scores.T[rows])[places].T


def _normal_bounds(design: RowDesign, time: SubgroupsInTime) -> list[np.ndarray]:
    """Series may be ranked apart. Other strata would each hold a part of the drift."""
    layout = design.roles.layout
    pools = np.zeros_like(time.sources)
    is_nested = is_constant_in(time.sources, layout.strata[time.subgroups])
    if is_nested and not design.roles.flags.is_aligned[0]:
        pools = time.sources
    runs = Runs(pools, layout.classes[time.subgroups])
    return normal_bounds(runs, np.ones((1, len(pools))))


def _location(design: RowDesign) -> np.ndarray:
    """The target's first score, or its classes, before anything is adjusted for."""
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


def _cosines_of_ranks(values: np.ndarray) -> np.ndarray:
    shares = (rankdata(values.round(9)) - 0.5) / len(values)
    return np.cos(np.pi * np.outer(np.arange(1, _N_COSINES + 1), shares))


def _local_basis(
    terms: np.ndarray, instants: Instants, waves_per_row: float
) -> sparse.csr_array:
    """Orthonormal vectors x rows, each within one window.

    A short window has room only for the first few terms.
    """
    windows = _windows(instants, _WAVES_PER_WINDOW / waves_per_row)
    sizes = np.bincount(windows)
    room = np.rint(sizes * waves_per_row / _WAVES_PER_TERM)
    basis = sparse.csr_array((0, len(windows)))
    for term in terms:
        left = term - term @ basis.T @ basis
        squares = np.bincount(windows, left**2)
        is_kept = (squares > _DEPENDENT * sizes) & (room > 0)
        left /= np.sqrt(np.where(is_kept, squares, np.inf))[windows]
        added = sparse.csr_array((left, (windows, np.arange(len(windows)))))
        basis = sparse.csr_array(sparse.vstack([basis, added]))
        room -= is_kept
    return basis


def _windows(instants: Instants, n_rows: float) -> np.ndarray:
    """Cut each series into runs of about that many rows. Tied rows stay together."""
    totals = np.bincount(instants.series, instants.sizes).astype(int)
    before = instants.sizes.cumsum() - instants.sizes
    before -= (totals.cumsum() - totals)[instants.series]
    n_windows = np.maximum(np.rint(totals / n_rows), 1)[instants.series]
    windows = (before * n_windows // totals[instants.series]).astype(int)
    return instants.spread(combined(instants.series, windows))

"""Takes from a target the waves that strata or covariates would share with a column.

A plain fit on the covariates also fits some of a drift by chance, and so leaves their
waves in the residuals. And a rank is bounded, so a covariate moves it more at some
levels of the drift than at others. A column that drifts gets the same waves in both
ways, and would seem linked to the target at every speed.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._tabulate._layout import SubgroupsInTime
from .._design import RowDesign
from ..arrays._regression import Regression
from ..arrays._runs import Runs
from ..arrays._sums import is_constant_in
from ..scores._latent import beside_any_fit
from ..scores._of_target import normal_bounds, scores_of
from ..targets.scored._table import Table
from ._waves import Transform, Waves
from ._windows import WAVES_PER_TERM, explains, local_basis, smooth_terms, step_bases

_N_ROUNDS = 4  # Each leaves only the slow share of what the one before left.
_SLOW_SHARE = 1 / 8  # The fastest range of speeds leaves this share of the waves.
_NEXT_SHARE = 1 / 4  # Each slower range leaves this share of those that remain.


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
        prediction = _leading(self._fitted)
        # Where a class is certain, a curved fit wavers, and so loses the rows' order.
        linear = _leading(self._fit_on(design.untuned.linear)(self._fitted))
        self._predictions = prediction, linear
        # A column's scores are 0 in a stratum that has one class.
        is_compared = design.roles.has_several_classes(design.roles.tested_in)[0, order]
        self._terms = np.array([is_compared, *smooth_terms(prediction)])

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
        instants = self._waves.instants
        fit = self._fit_on(self._design.regression)
        centred = self._terms - self._terms.mean(axis=1, keepdims=True)
        smooth = local_basis(centred, instants, waves_per_row=1.0)
        left = self._waves.residuals(target, fit)
        slow, fast = self._backfitted(left, fit, [smooth])
        # With little noise, a class is a sharp step that moves with the drift.
        steps = [
            basis
            for prediction in self._predictions
            for basis in step_bases(prediction, instants)
            if explains(basis, fast, smooth)
        ]
        if steps:
            slow, fast = self._backfitted(slow + fast, fit, [smooth, *steps])
        return self._by_speed(slow + fast)

    def _backfitted(
        self, scores: np.ndarray, fit: Transform, bases: list[sparse.csr_array]
    ) -> tuple[np.ndarray, np.ndarray]:
        """A term that changes quickly is fitted to the fast waves, and taken whole.

        Return what is left, as its slow and its fast waves.
        """
        for _ in range(_N_ROUNDS):
            slow = self._waves.slowest(scores, self._n_slow)
            fast = scores - slow - fit(scores - slow)
            for basis in bases:
                fast -= fast @ basis.T @ basis
            scores = slow + fast
        return slow, fast

    def _by_speed(self, scores: np.ndarray) -> np.ndarray:
        """A term may drift too, so each range of speeds loses a fit of its own."""
        waves = self._waves
        slow = np.vstack([scores, self._terms])
        n_rows = n_waves = scores.shape[1]
        n_slower = self._n_slow
        while n_waves - waves.n_means - n_slower >= WAVES_PER_TERM:
            share = (n_waves - waves.n_means - n_slower) / n_rows
            slower = waves.slowest(slow, n_slower)
            own, terms = np.split(slow - slower, [len(scores)])
            basis = local_basis(terms, waves.instants, waves_per_row=share)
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

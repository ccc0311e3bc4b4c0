"""What follows from the covariates and the classes alone: found once for a fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._tabulate import Labels
from ..._tabulate._layout import Layout, combined, make_layout
from .._plan import Plan
from ..design._design import RowDesign
from ..design._design_factor import MOST_CLASSES, row_factors, unit_factors
from ..design._roles import Flags, Roles
from ._basis import covariate_basis
from ._finer_strata import can_be_split, class_chances, finer_strata
from ._further_terms import with_further_terms
from ._overlap import check_each, check_together, determining_error
from ._regression import Fit, Regression


@dataclass(frozen=True, eq=False)
class CovariateModel:
    """Roles are those of a complete column. Arrays are for the `used` rows only."""

    used: np.ndarray
    layout: Layout  # Its strata are the finer ones.
    flags: Flags
    ranked: Regression  # Within the strata in which rows are ranked.
    tested: Regression  # Within the finer strata.
    ranks_within_groups: bool  # For the effect size, unlike the test.

    def design_for(self, present: np.ndarray) -> "AdjustedDesign":
        """`present` marks each column's rows."""
        if present.all():
            return self.complete
        return AdjustedDesign(self, present)

    @cached_property
    def complete(self) -> "AdjustedDesign":
        return AdjustedDesign(self, np.ones((1, len(self.used)), bool))


class AdjustedDesign(RowDesign):
    """The design of rows whose scores have lost their fit on the covariates."""

    def __init__(self, model: CovariateModel, present: np.ndarray) -> None:
        layout, n_patterns = model.layout, len(present)
        self.model, classes = model, layout.classes[layout.slots]
        is_usable = _counts(present, classes) >= layout.min_class_size
        self.present = present & is_usable.take(classes, axis=1)
        self.fit = model.tested.on(self.present)
        sizes = _counts(self.present, layout.slots)
        strata = np.broadcast_to(layout.strata, sizes.shape)
        flags = Flags._make(np.repeat(each, n_patterns) for each in model.flags)
        super().__init__(Roles(layout, sizes, strata, strata, flags, sizes.sum(axis=1)))

    @cached_property
    def ranked_fit(self) -> Fit:
        return self.model.ranked.on(self.present)

    @cached_property
    def has_rows(self) -> np.ndarray:
        """Whether a pattern's rows bear the linear terms, and have two classes."""
        has_room = self.fit.n_free // 2 >= self.model.tested.ends[0]
        has_room |= self.present.all(axis=1)
        return has_room & (self.roles.compared_rows > 0)

    @cached_property
    def row_factors(self) -> np.ndarray:
        layout, fit = self.model.layout, self.fit
        classes, fitted = None, np.empty(0)
        # With more contrasts of classes than terms, one contrast is left whole.
        if layout.n_classes <= min(fit.regression.basis.shape[1] + 1, MOST_CLASSES):
            indicators = np.equal.outer(
                range(layout.n_classes), layout.classes[layout.slots]
            )
            Y = fit.centred(indicators[np.newaxis] * 1.0)
            classes, fitted = Y @ Y.swapaxes(1, 2), fit.products(Y)
        return row_factors(classes, fitted, fit.n_free, fit.ranks)

    @cached_property
    def unit_factors(self) -> np.ndarray:
        units = self.model.layout.units[self.model.layout.slots]
        order = np.argsort(units, kind="stable")
        firsts = np.flatnonzero(np.diff(units[order], prepend=-1))
        fitted = np.add.reduceat(self.fit.vectors().take(order, axis=2), firsts, axis=2)
        return unit_factors(self.roles, self.units, fitted.swapaxes(1, 2))


def covariate_model(plan: Plan) -> CovariateModel:
    rows, layout, roles = plan.rows, plan.roles.layout, plan.roles
    used = np.flatnonzero(np.append(roles.sizes[0], 0)[layout.slots] > 0)
    slots, classes = layout.slots[used], rows.labels.codes[used]
    groups = None if rows.groups is None else rows.groups[used]
    covariates = [each._replace(codes=each.codes[used]) for each in rows.covariates]
    basis = covariate_basis(covariates, classes, groups)
    units = np.arange(len(used)) if groups is None else combined(groups, classes)
    units = np.unique(units, return_index=True)[1]
    check_each(covariates, classes, units)
    terms, ends, varies, _ = with_further_terms(
        basis, covariates, roles.tested_in[0, slots], classes, len(units)
    )

    ranked = Regression(terms, roles.ranked_in[0, slots], ends)
    if roles.flags.mixes_strata[0]:  # Their effects are then fitted within the groups.
        lanes = np.equal.outer(strata := layout.strata[slots], np.unique(strata))
        terms, varies = np.hstack([lanes, terms]), np.append(lanes.any(axis=0), varies)
        ends = ends + lanes.shape[1]
    of_rows = Regression(terms[:, varies], roles.tested_in[0, slots])
    strata = of_rows.strata
    if of_rows.basis.size and can_be_split(of_rows.sizes).any():
        chances, places = class_chances(of_rows.basis, classes)
        if len(of_rows.sizes) == 1:
            check_together(of_rows.basis, classes, chances, places)
        strata = finer_strata(chances, strata, classes)
    tested = Regression(terms, strata, ends)

    # Groups are linked by the finer strata that they share, whatever their classes.
    has_units = np.array([len(units) < len(used)])
    flags = Flags(roles.flags.is_aligned, has_units, has_units, np.zeros(1, bool))
    labels = Labels(classes, rows.labels.class_sizes, rows.labels.min_class_size)
    model = CovariateModel(
        used,
        make_layout(labels, groups if has_units[0] else None, tested.strata),
        flags,
        ranked,
        tested,
        bool((roles.ranked_in != roles.tested_in)[0, slots].any()),
    )
    _check_something_left(model.complete)
    return model


def _check_something_left(design: AdjustedDesign) -> None:
    layout, fit = design.model.layout, design.fit
    if layout.n_classes <= fit.regression.basis.shape[1] + 1:
        indicators = np.equal.outer(
            range(layout.n_classes), layout.classes[layout.slots]
        )
        if not fit.residuals(indicators[np.newaxis] * 1.0).any():
            raise determining_error("Together, the covariates determine")


def _counts(present: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """How many rows each line marks, for each code."""
    width = int(codes.max()) + 1
    places = (codes + width * np.arange(len(present))[:, np.newaxis])[present]
    return np.bincount(places, minlength=width * len(present)).reshape(-1, width)

"""What follows from the covariates and the target alone: found once for a fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._tabulate._layout import Layout, combined
from ..._tabulate._rows import Rows, Timeline
from ..arrays._regression import Regression, indicators, regression_on
from ..arrays._sums import is_constant_in, set_means
from ..layout._clusters import ClusterFits, cluster_fits
from ..layout._roles import Roles
from ..scores._latent import Intervals
from ._basis import check_size, covariate_basis
from ._double_selection import DoubleSelection
from ._outcome import NOTHING_LEFT, Outcome
from ._overlap import (
    check_each,
    comparable_rows,
    determining_error,
    nothing_left_error,
)
from ._reliability import residue_of
from ._search import search

_DRIFTING = 0.5  # The correlation of a covariate in neighbouring rows.
_CUT_SHORT = (
    "The covariates predict the target in more ways than the model has room for, so "
    "columns that follow them may pass too often. Pass the terms that matter as "
    "covariates of their own, or use fewer, larger strata."
)
_DETERMINED = (
    "The covariates nearly determine the target, and few independent rows or groups "
    "hold what is left of it. So columns that follow the covariates may pass too "
    "often. Leave out any covariate that defines the target or follows from it."
)


@dataclass(frozen=True, eq=False)
class CovariateModel:
    """Arrays are for the `used` rows only."""

    used: np.ndarray
    layout: Layout  # Its strata are the finer ones.
    ranked_in: np.ndarray
    pools: np.ndarray  # The same, but aligned rows are ranked all together.
    tested_in: np.ndarray  # The strata, or groups, whose means the scores lose.
    is_aligned: bool
    ranked: Regression  # Within the strata in which rows are ranked.
    untuned: Regression  # Within those of `tested_in`.
    tested: Regression  # The same, with the finer strata too.
    omitted: DoubleSelection | None
    intervals: Intervals | None  # Of a numeric or ordered target.
    cluster_fits: ClusterFits | None
    sign_clusters: np.ndarray | None  # Each row's, if a test of signs must agree too.
    doubts: list[str]  # Warnings of what may make the p-values untrue.
    is_fragile: bool  # As `Residue` says.

    @cached_property
    def rows_differ(self) -> bool:
        """Whether nearly every row has covariates of its own."""
        marks = self.tested.leverages
        return len(np.unique((marks * len(marks)).round(9))) > 0.9 * len(marks)

    @property
    def ranks_within_groups(self) -> bool:
        """For the effect size, unlike the test."""
        return self.ranked is not self.untuned


def covariate_model(
    rows: Rows, roles: Roles, outcome_type: type[Outcome]
) -> CovariateModel:
    """`roles` are those of a complete column, without the covariates."""
    used = np.flatnonzero(np.append(roles.sizes[0], 0)[roles.layout.subgroups] > 0)
    own = rows.take(used)
    covariates = list(own.covariates or ())
    classes = own.labels.codes
    strata = roles.ranked_in[0, roles.layout.subgroups[used]]
    is_scored = outcome_type.is_ordered
    check_size(covariates, own.groups, roles.tested_in[0, roles.layout.subgroups[used]])
    units = (
        np.arange(len(used)) if own.groups is None else combined(own.groups, classes)
    )
    check_each(covariates, classes, np.unique(units, return_index=True)[1], is_scored)
    is_kept = comparable_rows(covariates, strata, classes)
    while True:
        sizes = np.bincount(classes, is_kept)
        is_kept &= (sizes >= rows.labels.min_class_size)[classes]
        if len(np.unique(classes[is_kept])) < 2:
            error = nothing_left_error if is_scored else determining_error
            raise error("Together, the covariates determine")
        model = _model(rows, roles, used[is_kept], outcome_type)
        if is_scored:
            return model
        if not (is_lost := _determined_classes(model))[classes[is_kept]].any():
            return model
        is_kept &= ~is_lost[classes]


def _model(
    rows: Rows,
    roles: Roles,
    used: np.ndarray,
    outcome_type: type[Outcome],
    aligns: bool = False,
) -> CovariateModel:
    own = rows.take(used)
    subgroups = roles.layout.subgroups[used]
    classes = own.labels.codes
    groups = own.groups
    ranked_in, tested_in = (
        np.unique(each[0, subgroups], return_inverse=True)[1]
        for each in (roles.ranked_in, roles.tested_in)
    )
    minority = outcome_type.minority(own)
    basis = covariate_basis(list(own.covariates or ()), groups, tested_in, minority)
    strata = [tested_in]
    if own.strata is not None and groups is not None:
        strata.append(np.unique(own.strata, return_inverse=True)[1])
    regression = regression_on(strata + basis.factors, basis.stages)

    is_aligned = aligns or bool(roles.flags.is_aligned[0])
    outcome = outcome_type(own, is_aligned, regression)
    clusters = outcome.clusters(own, regression)
    pools = np.zeros_like(ranked_in) if is_aligned else ranked_in
    found = search(
        basis,
        strata,
        regression,
        outcome,
        clusters,
        pools,
        refines=_may_refine(own, roles, tested_in),
        subjects=_witnesses(own),
    )
    if found is None:
        return _model(rows, roles, used, outcome_type, aligns=True)
    ranked = found.regression
    if not is_constant_in(tested_in, ranked_in):
        ranked = regression_on([ranked_in, *found.basis.factors], found.basis.stages)

    has_units = groups is not None and combined(groups, classes).max() + 1 < len(used)
    groups = groups if has_units or own.layout.clusters is not None else None
    residue = residue_of(
        outcome.leading, found.regression, found.tested, clusters, minority
    )
    is_determined = residue.is_too_small
    if residue.is_thin:
        # So few units cannot show that ranks within strata spoil the fit.
        if pools.any():
            return _model(rows, roles, used, outcome_type, aligns=True)
        closer = found.with_small_strata(clusters.design_effect)
        # Small strata can sort the classes apart by chance, so that only warns.
        if (closer.tested.residuals(outcome.leading) ** 2).sum(0).min() < NOTHING_LEFT:
            is_determined = True
        else:
            found = closer
    sets = own.subjects
    if residue.needs_signs and own.layout.clusters is None and sets is None:
        sets = tested_in if roles.flags.is_aligned[0] else np.arange(len(used))
        sets = sets if own.groups is None else own.groups
    rows_apart = own.kind.is_ordered or sets is not None
    layout = own.laid_out(groups, found.finer, rows_apart=rows_apart)
    layout = outcome.laid_out(layout, found.regression, clusters.design_effect)
    fits = None
    if layout.clusters is not None:
        order = np.argsort(layout.subgroups)
        factors = [each[order] for each in strata + found.basis.factors]
        stages = [*found.basis.stages, indicators(found.finer)]
        fits = cluster_fits(layout.clusters, factors, [s[order] for s in stages])
    doubts = []
    if found.is_cut_short:
        doubts.append(_CUT_SHORT)
    if is_determined:
        doubts.append(_DETERMINED)
    return CovariateModel(
        used=used,
        layout=layout,
        ranked_in=ranked_in,
        pools=pools,
        tested_in=tested_in,
        is_aligned=is_aligned,
        ranked=ranked,
        untuned=found.regression,
        tested=found.tested,
        omitted=found.omitted,
        intervals=outcome.intervals(found.regression),
        cluster_fits=fits,
        sign_clusters=sets,
        doubts=doubts,
        is_fragile=bool(residue.is_fragile),
    )


def _may_refine(rows: Rows, roles: Roles, strata: np.ndarray) -> bool:
    """Whether the strata may be cut finer, by the predicted target."""
    if rows.layout.has_spans_of_subjects and strata.any():
        # A stratum's mean of the covariates depends on who is seen in it for longest.
        return False
    if rows.time is None:
        return True
    # Finer strata would follow the target's own drift, if strata are small or a
    # covariate drifts. Centring in them would give a column steps at the same times.
    return not (roles.flags.is_aligned[0] or _drift(rows, rows.time))


def _drift(rows: Rows, time: Timeline) -> bool:
    """Whether some covariate is alike at neighbouring times of a series."""
    instants = combined(time.sources, time.codes)
    series = np.zeros(instants.max() + 1, int)
    series[instants] = time.sources
    codes = np.array([each.codes for each in rows.covariates or ()], float)
    means = set_means(codes, instants, np.ones(len(instants)))
    means -= set_means(means, series, np.ones(len(series)))[:, series]
    products = (means[:, 1:] * means[:, :-1])[:, np.diff(series) == 0].sum(axis=1)
    return bool((products > _DRIFTING * (means**2).sum(axis=1) + 1e-9).any())


def _witnesses(rows: Rows) -> np.ndarray | None:
    """Subjects, or else the runs in which a series carries its target forward."""
    if rows.time is None:
        return rows.subjects
    instants = combined(rows.time.sources, rows.time.codes)
    order = np.lexsort((rows.labels.codes, instants))
    values = combined(rows.time.sources, rows.labels.codes)[order]
    runs = np.empty(len(order), int)
    runs[order] = np.cumsum(np.diff(values, prepend=-1) != 0) - 1
    return runs


def _determined_classes(model: CovariateModel) -> np.ndarray:
    """Mark the classes whose indicators the terms fit exactly."""
    layout = model.layout
    tested = model.tested
    classes = layout.classes[layout.subgroups]
    Y = sparse.csr_array(
        (np.ones(len(classes)), (classes, np.arange(len(classes)))),
        (layout.n_classes, len(classes)),
    )
    return tested.new_lengths(Y) < NOTHING_LEFT

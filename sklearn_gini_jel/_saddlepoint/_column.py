"""Tests one tabulated column: its rows, and then its units."""

import math
from typing import NamedTuple

import numpy as np

from .._runtime._compile import kernel
from ._listing import can_be_listed, listed_pvalue
from ._quadratic import (
    connect,
    solve_for_sums,
    statistic_of,
    sum_scores,
    totals_of,
    weigh_terms,
)
from ._resampling import Draws, count_reaching
from ._roles import assign_roles
from ._sample import gather, standardise
from ._scores import (
    align,
    average_units,
    list_members,
    make_units_alike,
    rank_in_pools,
    write_scores,
)
from ._space import N_TERMS, Sample, Space
from ._tilt import discount

OUTCOME = np.dtype(
    [
        ("n_rows", np.int64),
        ("n_units", np.int64),
        ("varies", np.int64),
        ("effect", np.float64),
        # For the test of the rows, and that of the units.
        ("statistics", np.float64, 2),
        ("dfs", np.int64, 2),
        ("exact_pvalues", np.float64, 2),  # 0 unless the tables were listed.
        ("n_reaching", np.int64, 2),
    ]
)


class Settings(NamedTuple):
    is_tails: bool
    is_plain: bool  # Without a layout, the effect size is found elsewhere.
    min_class_size: int
    most_tables: float  # To list.


@kernel
def effect_size(members: np.ndarray, space: Space) -> float:
    """What the class explains beyond the strata. It writes each class's term too."""
    sample, classes = space.sample, space.sample.classes
    write_scores(members, space.pools, False)
    strata = sample.strata[: gather(members, space.order, space.pools, sample)]
    for each in classes:
        each.effect = 0.0
    if not standardise(strata, sample, False):
        return 0.0
    sum_scores(members, sample)
    n_rows, effect = 0, 0.0
    for stratum in strata:
        n_rows += stratum.rows
    for j in range(N_TERMS):
        connect(strata, sample, j)
        solve_for_sums(strata, sample, j)
        scale = sample.terms[j].square / (math.pi * (j + 1) * n_rows) ** 2
        effect += scale * (sample.terms[j].quadratic - sample.terms[j].df)
        _share_out(sample, j, scale)
    return effect


@kernel
def _share_out(sample: Sample, j: int, scale: float) -> None:
    """Split Q - df among the classes, measuring each from its connected part's mean."""
    classes = sample.classes
    for each in classes:
        each.total_mass = each.mean = 0.0
    for each in classes:
        classes[each.roots[j]].total_mass += each.mass
        classes[each.roots[j]].mean += each.mass * each.solved[j]
    for each in classes:
        if each.mass > 0.0:
            root = classes[each.roots[j]]
            own = each.sums[j] * (each.solved[j] - root.mean / root.total_mass)
            each.effect += scale * (own - 1.0 + each.mass / root.total_mass)


@kernel
def _test_sample(
    members: np.ndarray,
    strata: np.ndarray,
    which: int,
    space: Space,
    settings: Settings,
    out: np.record,
    draws: Draws | None,
) -> None:
    sample = space.sample
    if not standardise(strata, sample, True):
        return
    out.varies = 1
    sum_scores(members, sample)
    for j in range(N_TERMS):
        connect(strata, sample, j)
        solve_for_sums(strata, sample, j)
    mean, df = weigh_terms(sample.terms, settings.is_tails)
    total, variance = totals_of(sample.terms)
    statistic = out.statistics[which] = statistic_of(total, mean, variance)
    out.dfs[which] = df
    if not statistic:
        return
    if can_be_listed(strata, sample, settings.most_tables):
        out.exact_pvalues[which] = listed_pvalue(
            strata, sample, statistic, mean, space.picks, space.inverses
        )
    elif draws is not None:
        out.n_reaching[which] += count_reaching(strata, sample, statistic, mean, draws)
    else:
        bins = space.bins[: 0 if which else len(space.bins)]
        share, variance = discount(strata, sample, total, bins)
        # The other df - 1 directions add their null mean, whatever this one's tail.
        share += (1.0 - share) * mean * (df - 1) / (df * total)
        out.statistics[which] = statistic_of(share * total, mean, share * variance)


@kernel
def evaluate_column(
    cells: np.ndarray,
    slot_sizes: np.ndarray,
    new_codes: np.ndarray,
    space: Space,
    settings: Settings,
    out: np.record,
    draws: Draws | None,
) -> None:
    """`cells`, `slot_sizes` and `new_codes` are from `tabulate`."""
    sample, pools, order = space.sample, space.pools, space.order
    out.n_rows, n_units, is_aligned = assign_roles(
        space.slots,
        slot_sizes,
        settings.min_class_size,
        sample.classes,
        pools,
        space.units,
    )
    members = space.members[: list_members(cells, new_codes, space)]
    if not len(members):
        return
    if is_aligned:
        align(members, space)
    rank_in_pools(members, space)
    if not settings.is_plain:
        out.effect = effect_size(members, space)
    if settings.is_plain or settings.is_tails:
        write_scores(members, pools, settings.is_tails)

    units, out.n_units = space.units[:n_units], n_units
    for which in range(1 + (n_units > 0)):
        if which:
            average_units(members, space.slots, units)
            for i in range(n_units):
                order[i] = i
        tested = units if which else members
        strata = sample.strata[: gather(tested, order, pools, sample)]
        if which:
            make_units_alike(members, units, strata, space)
        _test_sample(tested, strata, which, space, settings, out, draws)
        if not out.statistics[which]:
            break

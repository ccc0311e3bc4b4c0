"""From the scores of rows to those of units, which are made alike in variance."""

from typing import NamedTuple

import numpy as np

from ..._tabulate._pools import Cells, Partition
from ..arrays._sample import Scored, in_score_order
from ..arrays._sums import partition, renumbered, set_means, set_totals
from ._roles import Roles


class Units(NamedTuple):
    """The units of each pattern of gaps. Only strata with several classes count."""

    strata: Partition
    is_used: np.ndarray  # For each subgroup, flat.
    codes: np.ndarray  # Likewise.
    n_between: np.ndarray  # The degrees of freedom between units, and within them.
    n_within: np.ndarray
    n_typical: (
        np.ndarray
    )  # The multiple of the variance between units in their squares.


def units_of(roles: Roles) -> Units:
    strata = roles.unit_strata
    codes = roles.layout.units
    is_used = roles.has_several_classes(strata) & roles.flags.has_units[:, np.newaxis]
    sizes = roles.sizes * is_used
    in_unit, in_stratum = (
        np.maximum(set_totals(sizes, each), 1) for each in (codes, strata)
    )
    n_units, n_strata = (
        np.rint((sizes / n).sum(axis=1)) for n in (in_unit, in_stratum)
    )
    return Units(
        partition(sizes, strata),
        is_used.ravel(),
        np.tile(codes, len(sizes)),
        n_units - n_strata,
        sizes.sum(axis=1) - n_units,
        (sizes * (1.0 - in_unit / in_stratum)).sum(axis=1),
    )


def unit_scores(
    rows: Scored,
    units: Units,
    patterns: np.ndarray,
    is_wanted: np.ndarray,
    n_judged: int,
) -> Scored:
    """The weights come from an analysis of variance of the first `n_judged` scores."""
    (_, _, subgroups, counts) = rows.cells
    scores = rows.scores
    columns = rows.cells.columns()
    is_kept = units.is_used.take(subgroups) & is_wanted.take(columns)
    if not is_kept.all():
        kept = np.flatnonzero(is_kept)
        subgroups = subgroups[kept]
        counts = counts[kept]
        columns = columns[kept]
        scores = scores.take(kept, axis=1)
    n_columns = len(patterns)
    width = int(units.codes[-1]) + 1
    members, examples = renumbered(columns * width + units.codes.take(subgroups))
    means = set_means(scores, members, counts)
    sizes = np.bincount(members, counts)
    gaps = ((scores[:n_judged] - means[:n_judged].take(members, axis=1)) ** 2).sum(
        axis=0
    )
    within = np.bincount(columns, counts * gaps, n_columns)
    within = within / np.maximum(units.n_within[patterns], 1)

    subgroups = subgroups[examples]
    columns = columns[examples]
    strata = renumbered(
        columns * units.strata.n_sets + units.strata.codes.take(subgroups)
    )[0]
    gaps = means[:n_judged] - set_means(means[:n_judged], strata, sizes)[:, strata]
    between = np.bincount(columns, sizes * (gaps**2).sum(axis=0), n_columns)
    between = np.maximum(between - units.n_between[patterns] * within, 0.0)
    between /= np.maximum(units.n_typical[patterns], 1e-9)
    correlations = between / np.where(between > 0.0, between + within, 1.0)

    weights = sizes / (1.0 + correlations[columns] * (sizes - 1.0))
    means = (means - set_means(means, strata, weights)[:, strata]) * np.sqrt(weights)
    starts = columns.searchsorted(np.arange(n_columns + 1))
    ones = np.ones(len(subgroups), np.int32)
    return in_score_order(Cells(starts, ones, subgroups, ones), means)

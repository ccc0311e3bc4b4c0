"""A class's AUC as a regression coefficient, and its sandwich standard error.

The AUC is 1/2 plus the coefficient of the class's indicator, in a regression of the
rows' mid-ranks on it and on whatever is adjusted for. Arrays are columns x rows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import stdtrit

from .._runtime._compile import compiled, kernel
from .._tabulate import LEFT_OUT
from .._tabulate._block import Entries
from ._adjusted_design import AdjustedDesign
from ._adjusted_numbers import dense_keys
from ._design import RowDesign
from .arrays._runs import Runs
from .arrays._sums import Sets, set_counts
from .layout._roles import assign_roles
from .scores._cells import in_turns
from .scores._latent import Intervals

_ENTRIES_PER_BATCH = 2**17
_NOTHING_LEFT = 1e-6
_MOST_LEVERAGE = 0.9  # A leverage near 1 would blow up an error.
_N_KNOTS = 2047  # Of the grid for a distribution.


class _Ranks(NamedTuple):
    left: np.ndarray  # The residuals of the mid-ranks, on (0, 1).
    runs: Runs  # Their order, in the pools in which they were ranked.
    present: np.ndarray
    strata: np.ndarray
    basis: np.ndarray  # Rows x orthonormal terms.
    clusters: np.ndarray


def adjusted_aucs(
    design: AdjustedDesign, intervals: Intervals, with_spread: bool
) -> np.ndarray:
    """Columns x classes x (location, and perhaps spread)."""
    middles, radii = _spread_evenly(intervals, design.present)
    vectors = [middles / 2.0]
    if with_spread:
        straddling = (middles**2 + radii**2) / np.maximum(2.0 * radii, 1e-300)
        vectors.append(np.where(np.abs(middles) < radii, straddling, np.abs(middles)))
    sums = design.class_sums(np.stack(vectors, axis=1)).swapaxes(1, 2)
    lengths = np.where(
        design.class_lengths > _NOTHING_LEFT, design.class_lengths, np.nan
    )
    aucs = 0.5 + sums / lengths[..., np.newaxis]
    return aucs.clip(0.0, 1.0)


def _spread_evenly(intervals: Intervals, present: np.ndarray) -> Intervals:
    """Map each column's intervals through the distribution that they form together.

    A strong class effect leaves them far from evenly spread, which would overstate the
    AUC. Ranking only their middles would mix up tied rows.
    """
    found = Intervals(*np.empty((2, *intervals.middles.shape)))
    present = np.broadcast_to(present, found.middles.shape).copy()
    given = Intervals._make(map(np.ascontiguousarray, intervals))
    _write_spread(given, present, np.empty((3, _N_KNOTS + 1)), found)
    return found


@compiled
def _write_spread(
    given: Intervals, present: np.ndarray, scratch: np.ndarray, found: Intervals
) -> None:
    steps = scratch[0]
    heights = scratch[1]
    areas = scratch[2]
    for column in range(len(present)):
        middles = given.middles[column]
        radii = given.radii[column]
        n_rows = 0
        for knot in range(len(steps)):
            steps[knot] = 0.0
        # Each interval adds a ramp to the distribution function, between two knots.
        for row in range(len(middles)):
            if present[column, row]:
                low, high, width = _knots(middles[row], radii[row])
                steps[low] += 1.0 / width
                steps[high] -= 1.0 / width
                n_rows += 1
        share = heights[0] = areas[0] = 0.0
        for knot in range(_N_KNOTS):
            share += steps[knot] / max(n_rows, 1)
            heights[knot + 1] = heights[knot] + share
            areas[knot + 1] = areas[knot] + heights[knot] + share / 2.0
        for row in range(len(middles)):
            low, high, width = _knots(middles[row], radii[row])
            found.middles[column, row] = 2.0 * (areas[high] - areas[low]) / width - 1.0
            found.radii[column, row] = heights[high] - heights[low]


@kernel
def _knots(middle: float, radius: float) -> tuple[np.uint32, np.uint32, float]:
    """The two that enclose an interval, and how far apart they are."""
    low = int(min(max((middle - radius + 1.0) * _N_KNOTS / 2, 0.0), _N_KNOTS - 1e-6))
    high = int(min(max((middle + radius + 1.0) * _N_KNOTS / 2, 0.0), _N_KNOTS - 1e-6))
    return np.uint32(low), np.uint32(high + 1), float(high + 1 - low)


def _adjusted_indicator(design: AdjustedDesign, label: int) -> np.ndarray:
    marks = design.present * (design.classes == label) * 1.0
    return design.fit.residuals(marks[:, np.newaxis])[:, 0]


def _squared_lengths(Y: np.ndarray) -> np.ndarray:
    lengths = (Y * Y).sum(axis=-1)
    return np.where(lengths > _NOTHING_LEFT, lengths, np.nan)


def adjusted_errors(
    design: AdjustedDesign, intervals: Intervals, clusters: np.ndarray | None
) -> np.ndarray:
    model = design.model
    middles = _spread_evenly(intervals, design.present).middles
    ranks = _Ranks(
        design.fit.residuals(middles[:, np.newaxis] / 2.0)[:, 0],
        Runs(model.pools, middles.round(9)),
        np.broadcast_to(design.present, middles.shape),
        model.tested.strata,
        model.tested.basis,
        design.clusters(np.arange(len(model.used)))
        if clusters is None
        else clusters[model.used],
    )
    return _errors(ranks, lambda k: _adjusted_indicator(design, k), design)


def errors_in_strata(
    entries: Entries, complete: RowDesign, clusters: np.ndarray | None
) -> np.ndarray:
    """Sparse columns are filled in, a few at a time."""
    rows = np.flatnonzero(complete.roles.layout.subgroups != LEFT_OUT)
    clusters = complete.clusters(rows) if clusters is None else clusters[rows]
    turns = in_turns(np.full(entries.n_columns, len(rows)), _ENTRIES_PER_BATCH)
    return np.concatenate(
        [
            _errors_of_batch(entries.part(*each), complete, rows, clusters)
            for each in turns
        ]
    )


def _errors_of_batch(
    entries: Entries, complete: RowDesign, rows: np.ndarray, clusters: np.ndarray
) -> np.ndarray:
    layout = complete.roles.layout
    (keys, present) = dense_keys(entries, rows)
    subgroups = layout.subgroups[rows]
    roles = assign_roles(layout, set_counts(present, subgroups))
    present = present & (roles.sizes[:, subgroups] > 0)
    strata = roles.tested_in[:, subgroups]
    runs = Runs(strata, keys)
    sets = Sets(strata, present * 1.0)
    below, tied, total = runs.sums(present * 1.0)
    left = present * ((below + tied / 2.0) / np.maximum(total, 1.0) - 0.5)

    def indicator(label: int) -> np.ndarray:
        marks = present * (layout.classes[subgroups] == label) * 1.0
        return present * (marks - sets.means(marks[np.newaxis])[0])

    no_terms = np.empty((len(rows), 0))
    ranks = _Ranks(left, runs, present, strata, no_terms, clusters)
    return _errors(ranks, indicator, complete)


def _errors(
    ranks: _Ranks, indicator: Callable[[int], np.ndarray], design: RowDesign
) -> np.ndarray:
    """Columns x classes x (standard error, degrees of freedom)."""
    left, runs, present, strata, basis, clusters = ranks
    clusters = np.unique(clusters, return_inverse=True)[1]
    members = sparse.csr_array(
        (np.ones(len(clusters)), (np.arange(len(clusters)), clusters))
    )
    weights = present * 1.0
    sizes = np.bincount(clusters)
    in_strata = Sets(strata, weights)
    in_cells = Sets(strata * len(sizes) + clusters, weights)
    shares = in_cells.totals() / in_strata.totals()
    n_ranked = np.maximum(runs.sums(weights)[2], 1.0)
    found = np.empty((len(left), design.roles.layout.n_classes, 2))
    for label in range(found.shape[1]):
        Y = np.broadcast_to(own := indicator(label), left.shape)
        lengths = _squared_lengths(Y)[:, np.newaxis]
        slopes = (Y * left).sum(axis=1, keepdims=True) / lengths
        # A row also moves the ranks of the rows above it.
        below, tied, total = runs.sums(Y)
        moved = (total - below - tied / 2.0) / n_ranked
        moved = weights * (moved - in_strata.means(moved[np.newaxis])[0])
        influences = (Y * (left - slopes * Y) + moved) / lengths

        # A cluster's sum has lost its leverage: by the class, the strata and the basis.
        squares = (Y * Y) @ members
        fitted = (Y * in_cells.means(Y[np.newaxis])[0] * shares) @ members
        fitted += sum(((own * term) @ members) ** 2 for term in basis.T)
        leverages = squares / lengths + fitted / np.maximum(squares, 1e-300)
        kept = 1.0 - np.minimum(leverages, _MOST_LEVERAGE)
        variances = ((influences @ members) ** 2 / kept).sum(axis=1)

        # One more extreme row keeps the interval open where no row differs.
        extra = (0.5 * np.abs(Y).max(axis=1) / lengths[:, 0]) ** 2
        by_rows = (influences**2).sum(axis=1)
        design_effects = (variances + extra * sizes.mean()) / (by_rows + extra)
        found[:, label, 0] = np.sqrt(
            variances + extra * np.maximum(design_effects, 1.0)
        )
        found[:, label, 1] = np.maximum(
            lengths[:, 0] ** 2 / (squares**2).sum(axis=1).clip(1e-300) - 1, 1
        )
    return found


def auc_bounds(aucs: np.ndarray, errors: np.ndarray, confidence: float) -> np.ndarray:
    """Stack the low and the high ends. `errors` are as `_errors` gives them.

    The spread shrinks as the AUC nears 0 or 1, so the end toward 1/2 is Wilson's, for
    as many trials as give this error.
    """
    ratios = stdtrit(errors[..., 1], (1.0 + confidence) / 2.0)
    errors = errors[..., 0]
    inner = np.maximum(np.minimum(aucs, 1.0 - aucs), np.minimum(errors, 0.5))
    added = (ratios * errors) ** 2 / (inner * (1.0 - inner))
    middles = (aucs + added / 2.0) / (1.0 + added)
    widths = np.sqrt(added * aucs * (1.0 - aucs) + added**2 / 4.0) / (1.0 + added)
    low = np.minimum(aucs - ratios * errors, middles - widths)
    high = np.maximum(aucs + ratios * errors, middles + widths)
    return np.dstack([low, high]).clip(0.0, 1.0)

"""Each group's sums of a column's scores times the target's, in one pass over cells.

The sums are used as they are formed, so no array has an entry for every column, group
and term. A sparse column visits only the groups in which it has an entry.
"""

from typing import NamedTuple

import numpy as np

from ...._runtime._compile import compiled, kernel, span
from ...arrays._sample import in_runs, part_sums
from ...tail._signs import GroupSums, Moments, Projections
from .._kind import Gathered
from ._products import four_scores
from ._table import CellMeans

# The rows of `GroupTable.values`. The first three describe the target's part within
# the group, and the others its mean.
(SQUARES, CUBES, INFLATION, MEAN, MEAN_SQUARE, MEAN_CUBE, MEAN_INFLATION) = range(7)


class GroupTable(NamedTuple):
    """The target in each group, for each pattern of gaps."""

    codes: np.ndarray  # The group of each subgroup, flat.
    sizes: np.ndarray  # Patterns x groups.
    values: np.ndarray  # Patterns x groups x the rows above x target scores.
    within: CellMeans
    # Only if a sparse column lists its zeros by stratum, and not by group:
    strata: np.ndarray | None = None  # The stratum of each group.
    if_ones: np.ndarray | None = None  # Strata x `Moments` x scores, if all score 1.
    grams: np.ndarray | None = None  # Strata x scores x scores, of the groups' totals.


class _Runs(NamedTuple):
    """A *run* is one column's cells in one group."""

    first_run: np.ndarray  # Of each column.
    first_cell: np.ndarray  # Of each run.
    groups: np.ndarray
    zero_ties: np.ndarray  # The tie of the run's unlisted rows, or -1.
    ties: np.ndarray  # Of each cell, or -1.
    counts: np.ndarray
    rows: np.ndarray  # In `means`.
    means: np.ndarray
    patterns: np.ndarray


class _Out(NamedTuple):
    moments: np.ndarray  # Columns x `Moments` x terms x (scores within, then between).
    between: np.ndarray  # Columns x terms: the squared length of the groups' means.
    n_groups: np.ndarray
    projections: np.ndarray  # Of each run, and of the same group if it held only zeros.
    sums: np.ndarray  # Runs x terms x scores, if all are wanted; else one as scratch.


class SumsInGroups(GroupSums):
    def __init__(
        self, gathered: Gathered, scores: np.ndarray, table: GroupTable
    ) -> None:
        (cells, *_), patterns, sample, _ = gathered
        self._scores = np.ascontiguousarray(scores.T)
        self._table = table
        ties = sample.tie_of
        n_subgroups = table.sizes.shape[1]
        self._zeros = np.zeros((3, 0), int)  # A column, a stratum and a tie each.
        if table.strata is not None:
            is_zero = cells.subgroups >= len(table.codes) // 2
            zeros = np.flatnonzero(is_zero & (ties >= 0))
            zeros = zeros[np.unique(ties[zeros], return_index=True)[1]]
            strata = table.strata[table.codes[cells.subgroups[zeros]]]
            self._zeros = np.array([cells.columns()[zeros], strata, ties[zeros]])
            stored = np.flatnonzero(~is_zero)
            starts = stored.searchsorted(cells.starts)
            ties = ties[stored]
            cells = type(cells)(starts, *(each[stored] for each in cells[1:]))
        order, stops = in_runs(cells, table.codes, n_subgroups)
        firsts = np.append(0, stops).astype(np.int64)
        first_run = firsts.searchsorted(cells.starts)
        groups = table.codes.take(cells.subgroups.take(order.take(firsts[:-1])))
        means, rows = table.within.of(cells)
        of_cells = ties.take(order), cells.counts.take(order), rows.take(order)
        zero_ties = self._zero_ties(first_run, groups)
        self._runs = _Runs(
            first_run, firsts, groups, zero_ties, *of_cells, means, patterns
        )

        found = self._walk(np.ones(len(patterns), bool))
        self.between = found.between
        self.n_groups = found.n_groups
        self._add_groups_of_zeros(found.moments)
        self.moments = Moments._make(found.moments.swapaxes(0, 1))

    def _zero_ties(self, first_run: np.ndarray, groups: np.ndarray) -> np.ndarray:
        columns, strata, ties = self._zeros
        if self._table.strata is None or not len(ties):
            return np.full(len(groups), -1)
        width = self._table.strata.max() + 1
        order = np.argsort(keys := columns * width + strata)
        wanted = np.repeat(np.arange(len(first_run) - 1) * width, np.diff(first_run))
        wanted += self._table.strata[groups]
        places = order[keys[order].searchsorted(wanted).clip(max=len(keys) - 1)]
        return np.where(keys[places] == wanted, ties[places], -1)

    def _add_groups_of_zeros(self, moments: np.ndarray) -> None:
        """The walk has counted only how a group differs from one that is all zeros."""
        table = self._table
        (columns, strata, ties) = self._zeros
        if table.strata is None or table.if_ones is None:
            return
        powers = self._scores[ties, np.newaxis] ** np.array(
            [[1], [2], [3], [2], [2], [3]]
        )
        of_zeros = powers[..., np.newaxis] * table.if_ones[strata, :, np.newaxis]
        np.add.at(moments[..., of_zeros.shape[3] :], columns, of_zeros)
        n_rows = np.bincount(table.strata, table.sizes[0])[strata, np.newaxis]
        np.add.at(self.between, columns, powers[:, 1] * n_rows)
        has_mean = (table.values[0, :, MEAN] ** 2).sum(axis=1) > 1e-20
        n_groups = np.bincount(table.strata, has_mean)
        np.add.at(self.n_groups, columns, n_groups[strata].astype(int))

    def _walk(
        self, is_wanted: np.ndarray, slopes: np.ndarray | None = None, n_kept: int = 1
    ) -> _Out:
        table = self._table
        n_columns = len(is_wanted)
        shape = self._scores.shape[1], 2 * table.values.shape[3]
        out = _Out(
            np.zeros((n_columns, len(Moments._fields), *shape)),
            np.zeros((n_columns, shape[0])),
            np.zeros(n_columns, np.int64),
            np.zeros((2, len(self._runs.groups))),
            np.zeros((n_kept, *shape)),
        )
        slopes = (
            np.empty((0, *shape)) if slopes is None else np.ascontiguousarray(slopes)
        )
        own = self._runs, self._scores, table.sizes, table.values
        _walk_groups(*own, np.flatnonzero(is_wanted), slopes, out)
        return out

    def projected(self, slopes: np.ndarray) -> Projections:
        is_wanted = np.abs(slopes).sum(axis=(1, 2)) > 0
        lengths = np.diff(self._runs.first_run)
        values, if_zeros = self._walk(is_wanted, slopes).projections
        unlisted = -part_sums(if_zeros**2, self._runs.first_run)
        if (grams := self._table.grams) is not None:
            columns, strata, ties = self._zeros
            between = slopes[columns, :, grams.shape[1] :]
            vectors = np.einsum("zj,zjm->zm", self._scores[ties], between)
            squares = np.einsum("zm,zmk,zk->z", vectors, grams[strata], vectors)
            np.add.at(unlisted, columns, squares)
        starts = np.append(0, (lengths * is_wanted).cumsum())
        return Projections(
            starts, values[np.repeat(is_wanted, lengths)], unlisted.clip(0)
        )

    def of_column(self, column: int) -> np.ndarray:
        table = self._table
        runs = self._runs
        groups = runs.groups[slice(*runs.first_run[column : column + 2])]
        is_wanted = np.arange(len(runs.patterns)) == column
        listed = self._walk(is_wanted, n_kept=len(groups) + 1).sums[:-1]
        sums = np.zeros((table.sizes.shape[1], *listed.shape[1:]))
        if table.strata is not None:
            _, strata, ties = self._zeros[:, self._zeros[0] == column]
            scores = np.zeros((table.strata.max() + 1, sums.shape[1]))
            scores[strata] = self._scores[ties]
            totals = table.sizes[0, :, np.newaxis] * table.values[0, :, MEAN]
            between = scores[table.strata, :, np.newaxis] * totals[:, np.newaxis]
            sums[..., totals.shape[1] :] = between
        sums[groups] = listed
        return sums


@compiled
def _walk_groups(
    runs: _Runs,
    scores: np.ndarray,
    sizes: np.ndarray,
    values: np.ndarray,
    columns: np.ndarray,
    slopes: np.ndarray,
    out: _Out,
) -> None:
    """Add up the moments; or, if there are `slopes`, project the sums on them."""
    n_terms = scores.shape[1]
    n_scores = values.shape[3]
    for column in columns:
        moments = out.moments[column]
        place = 0
        for run in span(runs.first_run, column):
            sums = out.sums[place]
            zero = runs.zero_ties[run]
            place += len(out.sums) > 1
            size = sizes[runs.patterns[column], runs.groups[run]]
            own = values[runs.patterns[column], runs.groups[run]]
            length = length_of_zeros = 0.0
            for j in range(n_terms):
                # The part within sums to 0, so a zero's score can be the origin.
                origin = scores[zero, j] if zero >= 0 else 0.0
                powers, within = _sums_of_run(runs, run, scores, j, origin)
                mean = powers[0] / size
                zeros = size * origin
                total = powers[0] + zeros
                square = powers[1] - mean * powers[0]
                cube = powers[2] - mean * (3.0 * square + mean * powers[0])
                second = total**2 - zeros**2
                third = total**3 - zeros**3
                out.between[column, j] += second / size
                for m in range(n_scores):
                    k = n_scores + m
                    inner = within[m]
                    centre = own[MEAN, m]
                    sums[j, m] = inner
                    sums[j, k] = total * centre
                    if len(slopes):
                        out.projections[0, run] += (
                            inner * slopes[column, j, m]
                            + sums[j, k] * slopes[column, j, k]
                        )
                        out.projections[1, run] += zeros * centre * slopes[column, j, k]
                        continue
                    length += inner * inner + sums[j, k] * sums[j, k]
                    length_of_zeros += (zeros * centre) ** 2
                    moments[0, j, m] += inner
                    moments[1, j, m] += inner * inner
                    moments[2, j, m] += inner * inner * inner
                    moments[3, j, m] += inner * inner * own[INFLATION, m]
                    moments[4, j, m] += square * own[SQUARES, m]
                    moments[5, j, m] += cube * own[CUBES, m]
                    moments[0, j, k] += powers[0] * centre
                    moments[1, j, k] += second * centre * centre
                    moments[2, j, k] += third * centre * centre * centre
                    moments[3, j, k] += (
                        second * centre * centre * own[MEAN_INFLATION, m]
                    )
                    moments[4, j, k] += second * own[MEAN_SQUARE, m]
                    moments[5, j, k] += third * own[MEAN_CUBE, m]
            out.n_groups[column] += int(length > 1e-20) - int(length_of_zeros > 1e-20)


@kernel
def _sums_of_run(
    runs: _Runs, run: int, scores: np.ndarray, term: int, origin: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Of a term's first three powers, and of its products with the target's scores."""
    total = squares = cubes = first = second = third = fourth = 0.0
    for i in span(runs.first_cell, run):
        if runs.ties[i] >= 0:
            gap = scores[np.uint64(runs.ties[i]), term] - origin
            weighted = runs.counts[i] * gap
            total += weighted
            squares += weighted * gap
            cubes += weighted * gap * gap
            target = four_scores(runs.means, runs.rows[i])
            first += weighted * target[0]
            second += weighted * target[1]
            third += weighted * target[2]
            fourth += weighted * target[3]
    return (total, squares, cubes), (first, second, third, fourth)

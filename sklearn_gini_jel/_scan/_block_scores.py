"""Tests every column of one block."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._null._route import Method, find_pvalues
from .._runtime._compile import compiled_per_variant, int64
from .._saddlepoint._blocks import MOST_TABLES, resampled_block, saddlepoint_block
from .._statistic._covariance import gini_covariance
from .._statistic._jel import estimate_and_statistic, is_lopsided
from .._statistic._paper import paper_estimate_and_statistic
from .._statistic._tail_weighted import logistic_scores
from .._tabulate import Labels
from .._tabulate._block import Block
from .._tabulate._cells import MIN_ROWS, Workspace
from .._tabulate._layout import Layout
from .._tabulate._margins import level_span, outline_ties
from .._tabulate._tables import Tables, each_table, prepare, tabulate
from ._gaps import gap_chances

_N_RESAMPLES = 9_999  # With a layout. It is SciPy's default too.


class Route(IntEnum):
    """Where a column's p-value came from, or why the column was not tested."""

    ASYMPTOTIC = 0
    PERMUTATION = 1
    SADDLEPOINT = 2
    PAPER = 3
    CONSTANT = 4
    TOO_FEW_ROWS = 5
    MISSING_VALUES = 6
    NON_NUMERIC = 7


ROUTE_NAMES = np.array([route.name.lower() for route in Route])
TESTED_ROUTES = ROUTE_NAMES[: Route.CONSTANT]
FLOORED_ROUTES = ROUTE_NAMES[: Route.SADDLEPOINT]  # Their p-values stop at 1e-8.


class Scores(NamedTuple):
    """One entry for each column."""

    statistic: np.ndarray
    pvalue: np.ndarray
    gini_covariance: np.ndarray
    n_samples: np.ndarray
    route: np.ndarray
    gap_chance: np.ndarray  # As `gap_chances` gives it.

    @classmethod
    def unscored(cls, n_columns: int, route: Route) -> "Scores":
        *figures, chances = np.full((4, n_columns), np.nan)
        routes = np.full(n_columns, route, np.int8)
        return cls._make([*figures, np.zeros(n_columns, int), routes, chances])

    @classmethod
    def of(cls, route: np.ndarray, *figures: np.ndarray) -> "Scores":
        """With the first fields given, and the others unset."""
        scores = cls.unscored(len(route), Route.CONSTANT)._replace(route=route)
        return cls._make([*figures, *scores[len(figures) :]])

    def put(self, columns: np.ndarray, other: "Scores") -> None:
        for field, values in zip(self, other, strict=True):
            field[columns] = values


@compiled_per_variant
def _score_columns(
    tables: Tables,
    labels: Labels,
    workspace: Workspace,
    estimates: np.ndarray,
    statistics: np.ndarray,
    level_scores: np.ndarray | None,
) -> None:
    margins = tables.margins
    all_cells, all_classes, values, counts = workspace
    for column in range(len(estimates)):
        n_cells, n_classes = tabulate(column, tables, labels, workspace)
        if n_cells == 0:
            continue
        cells, classes = all_cells[:n_cells], all_classes[:n_classes]
        n_rows = smallest = int64(cells[-1].rows_below + cells[-1].level_size)
        for group in classes:
            smallest = min(smallest, group.rows)
        level_sizes = margins.level_sizes[level_span(margins, column)]
        outline_ties(level_sizes, n_rows, margins.ties[column])
        largest = margins.ties[column, 0]
        lopsided = is_lopsided(largest, smallest, n_rows)
        outside_share = lopsided * (n_rows - largest) / n_rows
        if level_scores is not None:
            logistic_scores(level_sizes, n_rows, level_scores)
        estimates[column], statistics[column] = estimate_and_statistic(
            cells, classes, values, counts, outside_share, level_scores
        )
        if level_scores is not None:  # The effect size has one weighting only.
            estimates[column] = gini_covariance(cells, classes, n_rows)


def score_block(
    block: Block, labels: Labels, layout: Layout | None, method: Method, omit: bool
) -> Scores:
    """Without `omit`, a column that has a missing value is left unscored."""
    tables, workspace = prepare(block, layout.slots if layout else labels)
    incomplete = np.zeros(len(block.positions), dtype=bool)
    if not omit:
        entries = np.flatnonzero(tables.missing)
        incomplete[np.searchsorted(tables.starts, entries, side="right") - 1] = True

    if layout is not None or method.name == "saddlepoint":
        scores = _saddlepoint_scores(tables, workspace, labels, layout, method)
    elif method.name == "paper":
        scores = _paper_scores(tables, workspace, labels)
    else:
        scores = _jel_scores(tables, workspace, labels, method, incomplete)

    if layout is None:
        sizes = tables.margins.class_sizes
        scores.n_samples[:] = sizes.sum(axis=1)
        too_few = (np.count_nonzero(sizes, axis=1) < 2) | (scores.n_samples < MIN_ROWS)
        scores.route[tables.margins.n_levels < 2] = Route.CONSTANT
        scores.route[too_few] = Route.TOO_FEW_ROWS
    scores.gap_chance[:] = gap_chances(tables, labels)
    scores.put(incomplete, Scores.unscored(1, Route.MISSING_VALUES))
    return scores


def _jel_scores(
    tables: Tables,
    workspace: Workspace,
    labels: Labels,
    method: Method,
    unwanted: np.ndarray,
) -> Scores:
    estimates, statistics = np.zeros((2, len(unwanted)))
    is_tails = method.weighting == "tails"
    level_scores = np.empty(len(workspace.cells)) if is_tails else None
    _score_columns(tables, labels, workspace, estimates, statistics, level_scores)
    statistics[unwanted] = 0.0
    pvalues, by_limit = find_pvalues(statistics, tables.margins, method)
    routes = np.where(by_limit, Route.ASYMPTOTIC, Route.PERMUTATION)
    return Scores.of(routes, statistics, pvalues, estimates)


def _paper_scores(tables: Tables, workspace: Workspace, labels: Labels) -> Scores:
    estimates, statistics = np.zeros((2, len(tables.starts) - 1))
    for column, table in each_table(tables, labels, workspace):
        if tables.margins.class_sizes[column].sum() >= MIN_ROWS:
            estimates[column], statistics[column] = paper_estimate_and_statistic(table)
    pvalues, routes = chdtrc(1, statistics), np.full(len(estimates), Route.PAPER)
    return Scores.of(routes, statistics, pvalues, estimates)


def _saddlepoint_scores(
    tables: Tables,
    workspace: Workspace,
    labels: Labels,
    layout: Layout | None,
    method: Method,
) -> Scores:
    name, weighting, seed, n_resamples = method
    if layout is not None and name == "permutation":
        route, count = Route.PERMUTATION, n_resamples or _N_RESAMPLES
        tested = resampled_block(
            tables, workspace, labels, layout, weighting, seed, count
        )
    else:
        route, most = Route.SADDLEPOINT, 0 if name == "asymptotic" else MOST_TABLES
        tested = saddlepoint_block(tables, workspace, labels, layout, weighting, most)
    *figures, varies = tested
    routes = np.where(varies, route, Route.CONSTANT)
    routes[tested.n_rows == 0] = Route.TOO_FEW_ROWS
    return Scores.of(routes, *figures)

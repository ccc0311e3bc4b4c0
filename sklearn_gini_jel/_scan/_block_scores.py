"""Tests every column of one block."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._null._route import Method, find_pvalues
from .._runtime._compile import compiled_per_weighting, int64
from .._statistic._covariance import gini_covariance
from .._statistic._jel import estimate_and_statistic, is_lopsided
from .._statistic._paper import paper_estimate_and_statistic
from .._statistic._tail_weighted import logistic_scores
from .._tabulate import Labels
from .._tabulate._block import Block
from .._tabulate._cells import MIN_ROWS, Workspace
from .._tabulate._margins import level_span, outline_ties
from .._tabulate._tables import Tables, each_table, prepare, tabulate


class Route(IntEnum):
    """Where a column's p-value came from, or why the column was not tested."""

    ASYMPTOTIC = 0
    PERMUTATION = 1
    PAPER = 2
    CONSTANT = 3
    TOO_FEW_ROWS = 4
    MISSING_VALUES = 5
    NON_NUMERIC = 6


ROUTE_NAMES = np.array([route.name.lower() for route in Route])
TESTED_ROUTES = ROUTE_NAMES[: Route.CONSTANT]


class Scores(NamedTuple):
    """One entry for each column."""

    statistic: np.ndarray
    pvalue: np.ndarray
    gini_covariance: np.ndarray
    n_samples: np.ndarray
    route: np.ndarray

    @classmethod
    def unscored(cls, n_columns: int, route: Route) -> "Scores":
        statistic, pvalue, gini_covariance = np.full((3, n_columns), np.nan)
        routes = np.full(n_columns, route, np.int8)
        return cls(statistic, pvalue, gini_covariance, np.zeros(n_columns, int), routes)

    def put(self, columns: np.ndarray, other: "Scores") -> None:
        for field, values in zip(self, other, strict=True):
            field[columns] = values


@compiled_per_weighting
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


def score_block(block: Block, labels: Labels, method: Method, omit: bool) -> Scores:
    """Without `omit`, a column that has a missing value is left unscored."""
    tables, workspace = prepare(block, labels)
    margins = tables.margins
    estimates, statistics = np.zeros((2, len(block.positions)))
    if method.name == "paper":
        for column, table in each_table(tables, labels, workspace):
            if margins.class_sizes[column].sum() >= MIN_ROWS:
                found = paper_estimate_and_statistic(table)
                estimates[column], statistics[column] = found
    else:
        is_tails = method.weighting == "tails"
        level_scores = np.empty(len(workspace.cells)) if is_tails else None
        _score_columns(tables, labels, workspace, estimates, statistics, level_scores)

    incomplete = np.zeros(len(estimates), dtype=bool)
    if not omit:
        entries = np.flatnonzero(tables.missing)
        incomplete[np.searchsorted(tables.starts, entries, side="right") - 1] = True
        statistics[incomplete] = 0.0

    if method.name == "paper":
        pvalues, routes = chdtrc(1, statistics), np.full(len(estimates), Route.PAPER)
    else:
        pvalues, by_limit = find_pvalues(statistics, margins, method)
        routes = np.where(by_limit, Route.ASYMPTOTIC, Route.PERMUTATION)

    n_samples = margins.class_sizes.sum(axis=1)
    n_classes = np.count_nonzero(margins.class_sizes, axis=1)
    routes[margins.n_levels < 2] = Route.CONSTANT
    routes[(n_classes < 2) | (n_samples < MIN_ROWS)] = Route.TOO_FEW_ROWS
    scores = Scores(statistics, pvalues, estimates, n_samples, routes)
    scores.put(incomplete, Scores.unscored(1, Route.MISSING_VALUES))
    return scores

"""The JEL test, and the paper's procedure, for every column of a block."""

import numpy as np
from scipy.special import chdtrc

from .._null._curve import RESOLUTION
from .._null._route import find_pvalues
from .._runtime._compile import compiled_per_variant, int64
from .._saddlepoint._strong_columns import saddlepoint_pvalues
from .._statistic._by_class import block_effects
from .._statistic._covariance import gini_covariance
from .._statistic._jel import estimate_and_statistic, is_lopsided
from .._statistic._method import Method
from .._statistic._paper import paper_estimate_and_statistic
from .._statistic._rank_sum_bound import guarded
from .._statistic._results import Results, Route
from .._statistic._tail_weighted import logistic_scores
from .._tabulate import LEFT_OUT, Labels
from .._tabulate._block import Entries
from .._tabulate._cells import MIN_ROWS, Workspace
from .._tabulate._margins import Margins, level_span, outline_ties
from .._tabulate._tables import Tables, each_table, prepare, tabulate

# A smaller W cannot go with a p-value of 1e-8. Beside a small class, W rises slowly.
_STRONG, _STRONG_IF_BOUNDED, _SMALL_CLASS = 6.0, 2.0, 25


@compiled_per_variant
def _score_columns(
    tables: Tables,
    labels: Labels,
    workspace: Workspace,
    estimates: np.ndarray,
    statistics: np.ndarray,
    wins: np.ndarray,
    strong: np.ndarray,
    starts: np.ndarray,
    level_scores: np.ndarray | None,
) -> None:
    margins = tables.margins
    all_cells, all_classes, values, counts = workspace
    for column in range(len(estimates)):
        n_cells, n_classes = tabulate(column, tables, labels, workspace)
        starts[column + 1] = starts[column]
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
        for code, label in enumerate(tables.new_codes):
            if label != LEFT_OUT:
                wins[column, code] = 0.5 * classes[label].placements
        is_bounded = lopsided or smallest < _SMALL_CLASS
        if statistics[column] > (_STRONG_IF_BOUNDED if is_bounded else _STRONG):
            for cell in cells:
                if cell.count:
                    place = starts[column + 1]
                    strong[0, place], strong[1, place] = (
                        cell.rows_below,
                        cell.level_size,
                    )
                    strong[2, place], strong[3, place] = cell.label, cell.count
                    starts[column + 1] += 1


def jel_scores(entries: Entries, labels: Labels, method: Method, omit: bool) -> Results:
    tables, workspace = prepare(entries, labels)
    estimates, statistics = np.zeros((2, entries.n_columns))
    is_tails = method.weighting == "tails"
    level_scores = np.empty(len(workspace.cells)) if is_tails else None
    wins = np.zeros(tables.margins.class_sizes.shape)
    n_cells = len(entries.values) + entries.is_sparse * wins.size
    strong, starts = np.empty((4, n_cells), np.int32), np.zeros(len(wins) + 1, np.int64)
    found = estimates, statistics, wins, strong, starts
    _score_columns(tables, labels, workspace, *found, level_scores)
    if not omit:  # Those p-values go unused, and could take long to simulate.
        statistics[entries.gaps()[1]] = 0.0

    margins, far = tables.margins, np.ones(len(wins))
    has_one_scale = method.name != "asymptotic" and method.n_resamples is None
    if has_one_scale and len(columns := np.flatnonzero(np.diff(starts))):
        own = np.append(starts[columns], starts[-1]), margins.class_sizes[columns]
        far[columns] = saddlepoint_pvalues(strong, *own, method.weighting)
    is_far = far <= RESOLUTION
    pvalues, by_limit = find_pvalues(statistics * ~is_far, margins, method)
    routes = np.where(by_limit, Route.ASYMPTOTIC, Route.PERMUTATION)
    if has_one_scale:
        routes[pvalues <= RESOLUTION], routes[is_far] = Route.BOUND, Route.SADDLEPOINT
        pvalues = np.where(is_far, far, np.maximum(pvalues, RESOLUTION))
    if method.name == "auto":
        varies = margins.n_levels[:, np.newaxis] > 1
        bounds = guarded(pvalues, margins.class_sizes * varies, wins)
        routes[bounds < pvalues], pvalues = Route.BOUND, bounds
    sizes = margins.class_sizes
    n_pairs = sizes * (sizes.sum(axis=1, keepdims=True) - sizes)
    aucs = wins / np.where(n_pairs > 0, n_pairs, np.nan)
    return _scores(routes, margins, statistics, pvalues, estimates).with_aucs(aucs)


def paper_scores(entries: Entries, labels: Labels) -> Results:
    tables, workspace = prepare(entries, labels)
    estimates, statistics = np.zeros((2, entries.n_columns))
    for column, table in each_table(tables, labels, workspace):
        if tables.margins.class_sizes[column].sum() >= MIN_ROWS:
            estimates[column], statistics[column] = paper_estimate_and_statistic(table)
    pvalues, routes = chdtrc(1, statistics), np.full(len(estimates), Route.PAPER)
    scores = _scores(routes, tables.margins, statistics, pvalues, estimates)
    return scores.with_aucs(block_effects(entries, labels)[..., 1])


def _scores(
    routes: np.ndarray,
    margins: Margins,
    statistics: np.ndarray,
    pvalues: np.ndarray,
    estimates: np.ndarray,
) -> Results:
    sizes = margins.class_sizes
    routes[margins.n_levels < 2] = Route.CONSTANT
    too_few = (np.count_nonzero(sizes, axis=1) < 2) | (sizes.sum(axis=1) < MIN_ROWS)
    routes[too_few] = Route.TOO_FEW_ROWS
    return Results.of(
        routes,
        statistic=statistics,
        pvalue=pvalues,
        gini_covariance=estimates,
        n_samples=sizes.sum(axis=1),
        tie_chance=margins.tied_pairs() / np.maximum(sizes.sum(axis=1), 1) ** 2,
    )

"""The JEL test, and the paper's procedure, for every column of a block."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._null._route import JelNull, Laws, find_pvalues
from .._runtime._compile import compiled_per_variant, int64
from .._saddlepoint._strong_columns import saddlepoint_pvalues
from .._statistic._by_class import block_effects
from .._statistic._covariance import gini_covariance
from .._statistic._jel import estimate_and_statistic, is_lopsided
from .._statistic._paper import paper_estimate_and_statistic
from .._statistic._rank_sum_bound import guarded
from .._statistic._results import Results, Route
from .._statistic._tail_weighted import logistic_scores
from .._tabulate import LEFT_OUT, Labels
from .._tabulate._block import Entries
from .._tabulate._cells import MIN_ROWS, Workspace
from .._tabulate._margins import Margins, level_span, outline_ties
from .._tabulate._tables import Tables, each_table, prepare, tabulate
from ._handover import handed_over, is_promising, saddlepoint_weights


class _Scores(NamedTuple):
    """One entry or row for each column."""

    estimates: np.ndarray
    statistics: np.ndarray
    wins: np.ndarray  # As `guarded` takes them.
    # The cells of the promising columns, as `saddlepoint_pvalues` takes them.
    cells: np.ndarray
    starts: np.ndarray


@compiled_per_variant
def _score_columns(
    tables: Tables,
    labels: Labels,
    workspace: Workspace,
    out: _Scores,
    level_scores: np.ndarray | None,
) -> None:
    margins = tables.margins
    all_cells, all_classes, values, counts = workspace
    for column in range(len(out.estimates)):
        n_cells, n_classes = tabulate(column, tables, labels, workspace)
        out.starts[column + 1] = out.starts[column]
        if n_cells == 0:
            continue
        cells = all_cells[:n_cells]
        classes = all_classes[:n_classes]
        n_rows = smallest = int64(cells[-1].rows_below + cells[-1].level_size)
        for group in classes:
            smallest = min(smallest, group.rows)
        level_sizes = margins.level_sizes[level_span(margins, column)]
        outline_ties(level_sizes, n_rows, margins.ties[column])
        largest = margins.ties[column, 0]
        outside_share = 0.0
        if is_lopsided(largest, smallest, n_rows):
            outside_share = (n_rows - largest) / n_rows
        if level_scores is not None:
            logistic_scores(level_sizes, n_rows, level_scores)
        estimate, statistic = estimate_and_statistic(
            cells, classes, values, counts, outside_share, level_scores
        )
        if level_scores is not None:  # The effect size has one weighting only.
            estimate = gini_covariance(cells, classes, n_rows)
        out.estimates[column] = estimate
        out.statistics[column] = statistic
        for code, label in enumerate(tables.new_codes):
            if label != LEFT_OUT:
                out.wins[column, code] = 0.5 * classes[label].placements
        if is_promising(estimate, statistic, level_sizes, n_rows, n_classes - 1):
            for cell in cells:
                if cell.count:
                    place = out.starts[column + 1]
                    out.cells[0, place] = cell.rows_below
                    out.cells[1, place] = cell.level_size
                    out.cells[2, place] = cell.label
                    out.cells[3, place] = cell.count
                    out.starts[column + 1] += 1


def jel_scores(entries: Entries, labels: Labels, null: JelNull, omit: bool) -> Results:
    tables, workspace = prepare(entries, labels)
    margins = tables.margins
    n_cells = len(entries.values)
    if entries.is_sparse:  # Each class's zeros make one more.
        n_cells += margins.class_sizes.size
    found = _Scores(
        estimates=np.zeros(entries.n_columns),
        statistics=np.zeros(entries.n_columns),
        wins=np.zeros(margins.class_sizes.shape),
        cells=np.empty((4, n_cells), np.int32),
        starts=np.zeros(entries.n_columns + 1, np.int64),
    )
    level_scores = np.empty(len(workspace.cells)) if null.weighting == "tails" else None
    _score_columns(tables, labels, workspace, found, level_scores)
    if not omit:  # Those p-values go unused, and could take long to simulate.
        found.statistics[entries.gaps()[1]] = 0.0

    pvalues, routes = _pvalues(found, margins, null)
    sizes = margins.class_sizes
    n_pairs = sizes * (sizes.sum(axis=1, keepdims=True) - sizes)
    aucs = found.wins / np.where(n_pairs > 0, n_pairs, np.nan)
    results = _scores(routes, margins, found.statistics, pvalues, found.estimates)
    return results.with_aucs(aucs)


def _pvalues(
    found: _Scores, margins: Margins, null: JelNull
) -> tuple[np.ndarray, np.ndarray]:
    """Also return their routes."""
    if null.laws in (Laws.LIMIT, Laws.RESAMPLED):
        return _of_jel(found.statistics, margins, null)
    of_saddlepoint = np.ones(len(found.statistics))
    if len(columns := np.flatnonzero(np.diff(found.starts))):
        starts = np.append(found.starts[columns], found.starts[-1])
        of_saddlepoint[columns] = saddlepoint_pvalues(
            found.cells, starts, margins.class_sizes[columns], null.weighting
        )
    is_needed = saddlepoint_weights(of_saddlepoint) < 1.0
    of_jel, routes = _of_jel(np.where(is_needed, found.statistics, 0.0), margins, null)
    pvalues, routes = handed_over(of_jel, routes, of_saddlepoint)
    if null.laws is Laws.OWN:
        return pvalues, routes
    varies = margins.n_levels[:, np.newaxis] > 1
    bounds = guarded(pvalues, np.where(varies, margins.class_sizes, 0), found.wins)
    return bounds, np.where(bounds < pvalues, Route.BOUND, routes)


def _of_jel(
    statistics: np.ndarray, margins: Margins, null: JelNull
) -> tuple[np.ndarray, np.ndarray]:
    pvalues, by_limit_law = find_pvalues(statistics, margins, null)
    return pvalues, np.where(by_limit_law, Route.ASYMPTOTIC, Route.PERMUTATION)


def paper_scores(entries: Entries, labels: Labels) -> Results:
    tables, workspace = prepare(entries, labels)
    estimates, statistics = np.zeros((2, entries.n_columns))
    for column, table in each_table(tables, labels, workspace):
        if tables.margins.class_sizes[column].sum() >= MIN_ROWS:
            estimates[column], statistics[column] = paper_estimate_and_statistic(table)
    pvalues = chdtrc(1, statistics)
    routes = np.full(len(estimates), Route.PAPER)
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

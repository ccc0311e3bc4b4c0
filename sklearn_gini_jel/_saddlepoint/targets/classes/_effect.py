"""The effect size of a numeric column."""

import numpy as np

from ...._runtime._compile import compiled, int64, span
from ...._statistic._covariance import gini_covariance
from ...._tabulate._cells import Workspace, make_workspace
from ...arrays._sample import Sample, part_sums, standardise
from ...scores._cells import Batch
from ...scores._rank_scores import Ranked
from ...tail._quadratic import Terms, find_terms


def series_terms(
    sample: Sample, scores: np.ndarray, n_rows: np.ndarray, n_classes: int
) -> tuple[Terms, np.ndarray]:
    """The terms of centred cosine scores, and what a unit of each Q - df adds."""
    terms = find_terms(sample, standardise(sample, scores, orthogonal=False), n_classes)
    squares = terms.spreads * (1.0 - 1.0 / sample.sizes)
    squares = np.array([part_sums(each, sample.first_stratum) for each in squares]).T
    orders = np.arange(1, len(scores) + 1)
    return terms, squares / (np.pi * np.outer(np.maximum(n_rows, 1), orders)) ** 2


def series_effects(
    sample: Sample, scores: np.ndarray, n_rows: np.ndarray, n_classes: int
) -> np.ndarray:
    """What the class explains beyond the strata."""
    terms, scales = series_terms(sample, scores, n_rows, n_classes)
    return (scales * (terms.quadratics - terms.dfs)).sum(axis=1)


def plain_effects(batch: Batch, ranked: Ranked) -> np.ndarray:
    """The unbiased estimate that the default method reports, for independent rows."""
    roles = batch.roles
    effects = np.zeros(len(batch.patterns))
    workspace = make_workspace(int(np.diff(ranked.cells.starts).max()), roles.sizes[0])
    _write_plain(ranked, roles.labels, roles.sizes, batch.patterns, workspace, effects)
    return effects


@compiled
def _write_plain(
    ranked: Ranked,
    labels: np.ndarray,
    sizes: np.ndarray,
    patterns: np.ndarray,
    workspace: Workspace,
    effects: np.ndarray,
) -> None:
    (starts, _, subgroups, counts), (below, tied, rows) = ranked
    for column in range(len(effects)):
        n_cells = n_rows = 0
        for i in span(starts, column):
            cell = workspace.cells[np.uint64(n_cells)]
            cell.label = labels[subgroups[i]]
            cell.count = counts[i]
            cell.rows_below = below[i]
            cell.level_size = tied[i]
            n_cells = n_cells + 1
            n_rows = rows[i]
        for label in range(len(workspace.classes)):
            workspace.classes[label].rows = sizes[patterns[column], label]
        if n_cells:
            cells = workspace.cells[:n_cells]
            effects[column] = gini_covariance(cells, workspace.classes, int64(n_rows))

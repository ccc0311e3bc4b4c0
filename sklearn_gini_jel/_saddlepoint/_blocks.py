"""The saddlepoint test of every column of a block."""

import math
from typing import NamedTuple

import numpy as np

from .._runtime._compile import compiled, int64
from .._runtime._interrupt import raise_if_cancelled
from .._statistic._covariance import gini_covariance
from .._statistic._limit_law import limit_tail
from .._tabulate import Labels
from .._tabulate._cells import Workspace
from .._tabulate._layout import Layout, plain_layout
from .._tabulate._tables import Tables, tabulate, tabulate_one
from ._column import OUTCOME, Settings, evaluate_column
from ._resampling import Draws
from ._space import N_TERMS, Space, make_space

MOST_TABLES = 5_000
_MOST_TABLES_IF_ASKED = 1e7
_COLUMNS_PER_CALL = 256
_ROWS_PER_CALL = 20_000_000


class Tested(NamedTuple):
    """One entry for each column."""

    statistics: np.ndarray
    pvalues: np.ndarray
    effects: np.ndarray
    n_rows: np.ndarray
    varies: np.ndarray  # Within some stratum.


@compiled
def _evaluate_columns(
    tables: Tables,
    slots: Labels,
    workspace: Workspace,
    space: Space,
    settings: Settings,
    first: int,
    outcomes: np.ndarray,
) -> None:
    for column in range(first, min(first + _COLUMNS_PER_CALL, len(outcomes))):
        n_cells, n_classes = tabulate(column, tables, slots, workspace)
        cells, out = workspace.cells[:n_cells], outcomes[column]
        sizes = tables.margins.class_sizes[column]
        evaluate_column(cells, sizes, tables.new_codes, space, settings, out, None)
        if settings.is_plain and n_cells:
            classes = workspace.classes[:n_classes]
            out.effect = gini_covariance(cells, classes, int64(out.n_rows))


_evaluate_by_draws = compiled(evaluate_column)


def saddlepoint_block(
    tables: Tables,
    workspace: Workspace,
    labels: Labels,
    layout: Layout | None,
    weighting: str,
    most_tables: float = MOST_TABLES,
) -> Tested:
    """With a layout, `tables` and `workspace` are prepared for its slots."""
    is_plain, layout = layout is None, layout or plain_layout(labels)
    settings = Settings(
        weighting == "tails", is_plain, labels.min_class_size, float(most_tables)
    )
    space = make_space(layout, len(tables.sorted_labels))
    outcomes = np.zeros(len(tables.starts) - 1, OUTCOME)
    for first in range(0, len(outcomes), _COLUMNS_PER_CALL):
        raise_if_cancelled()
        _evaluate_columns(
            tables, layout.slots, workspace, space, settings, first, outcomes
        )

    statistics, exact = outcomes["statistics"], outcomes["exact_pvalues"]
    limits = limit_tail(statistics, outcomes["dfs"], weighting, N_TERMS)
    # A listed W has had no discount, so its exact p-value gives it one. It stays in
    # order within a design, and compares with the W of other columns.
    is_discounted = exact > limits
    statistics[is_discounted] *= np.log(exact[is_discounted]) / np.log(
        limits[is_discounted]
    )
    return _larger_of_both(outcomes, np.where(exact > 0.0, exact, limits))


def resampled_block(
    tables: Tables,
    workspace: Workspace,
    labels: Labels,
    layout: Layout,
    weighting: str,
    seed: int,
    n_resamples: float,
) -> Tested:
    """A plain permutation test; exact if that takes no more tables than resamples."""
    most = min(n_resamples, _MOST_TABLES_IF_ASKED)
    settings = Settings(weighting == "tails", False, labels.min_class_size, most)
    space = make_space(layout, len(tables.sorted_labels))
    outcomes: np.ndarray = np.zeros(len(tables.starts) - 1, OUTCOME)
    room = np.empty(len(labels.codes), np.int32)
    batch = _ROWS_PER_CALL // (len(room) + 100 * len(space.sample.classes)) + 1
    for column, out in enumerate(outcomes):
        n_cells, _ = tabulate_one(column, tables, layout.slots, workspace)
        table = workspace.cells[:n_cells], tables.margins.class_sizes[column]
        stream = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        left = 1 if math.isinf(n_resamples) else int(n_resamples)
        while left > 0:
            raise_if_cancelled()
            draws = Draws(min(batch, left), stream, room)
            _evaluate_by_draws(*table, tables.new_codes, space, settings, out, draws)
            is_drawn = (out["statistics"] > 0.0) & (out["exact_pvalues"] == 0.0)
            if is_drawn.any() and math.isinf(n_resamples):
                raise ValueError(
                    "method has n_resamples=inf, but a column has too many "
                    "permutations to list. Pass a finite n_resamples."
                )
            left = is_drawn.any() * (left - batch)

    exact, drawn = outcomes["exact_pvalues"], outcomes["n_reaching"] + 1
    pvalues = np.where(exact > 0.0, exact, drawn / (n_resamples + 1))
    return _larger_of_both(outcomes, np.where(outcomes["statistics"], pvalues, 1.0))


def _larger_of_both(outcomes: np.ndarray, pvalues: np.ndarray) -> Tested:
    """Of the rows' p-value and the units', where there are units."""
    by_units = (outcomes["n_units"] > 0) & (pvalues[:, 1] >= pvalues[:, 0])
    chosen = np.arange(len(outcomes)), by_units.astype(int)
    return Tested(
        outcomes["statistics"][chosen],
        pvalues[chosen],
        outcomes["effect"].copy(),
        outcomes["n_rows"].copy(),
        outcomes["varies"] > 0,
    )

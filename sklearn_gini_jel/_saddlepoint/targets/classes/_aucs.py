"""Each class's AUC against the other classes of its strata."""

import numpy as np

from ...._runtime._compile import compiled, span
from ...._tabulate._pools import Cells, Ranks, rank_in_pools
from ...arrays._sums import renumbered
from ...layout._roles import Roles


def class_aucs(
    cells: Cells, roles: Roles, patterns: np.ndarray, ranks: Ranks | None = None
) -> np.ndarray:
    """Columns x classes. `ranks` are those within the tested strata, if at hand."""
    n_pairs = pairs_and_shares(roles)[0][patterns]
    wins = _wins(cells, ranks or rank_in_pools(cells, roles.tested), roles)
    return 0.5 + wins / np.where(n_pairs > 1e-9, n_pairs, np.nan)


def _wins(cells: Cells, ranks: Ranks, roles: Roles) -> np.ndarray:
    """Each class's centred ranks, over the stratum's size as in van Elteren's test."""
    wins = np.zeros((len(cells.starts) - 1, roles.layout.n_classes))
    _add_wins(cells, ranks, roles.labels, wins)
    return wins


@compiled
def _add_wins(cells: Cells, ranks: Ranks, labels: np.ndarray, wins: np.ndarray) -> None:
    starts, _, subgroups, counts = cells
    below, tied, rows = ranks
    for column in range(len(wins)):
        for i in span(starts, column):
            centred = (below[i] + 0.5 * tied[i]) / rows[i] - 0.5
            wins[column, labels[subgroups[i]]] += counts[i] * centred


def pairs_and_shares(roles: Roles) -> tuple[np.ndarray, np.ndarray]:
    """Each class's pairs with others, weighted as in `_wins`, and its share of rows."""
    (n_patterns, n_subgroups) = roles.sizes.shape
    n_classes = roles.layout.n_classes
    sizes = roles.sizes.ravel()
    places = np.repeat(np.arange(n_patterns), n_subgroups) * n_classes + roles.labels
    own = renumbered(places * roles.tested.n_sets + roles.tested.codes)[0]
    others = 1.0 - np.bincount(own, sizes)[own] / np.maximum(roles.tested.rows, 1)
    pairs, rows = (
        np.bincount(places, each, n_patterns * n_classes).reshape(n_patterns, -1)
        for each in (sizes * others, sizes * (others > 0))
    )
    return pairs, rows / np.maximum(rows.sum(axis=1, keepdims=True), 1)

"""How each class differs from the other classes of its strata."""

import numpy as np

from .._statistic._by_class import EFFECTS, shared_out
from .._tabulate._block import Entries
from .._tabulate._pools import Cells, Ranks, rank_in_pools, sorted_again
from ._design import RowDesign
from ._numbers import cosine_sample
from .arrays._sums import renumbered
from .layout._roles import Roles
from .scores._cells import batches
from .scores._rank_scores import ranked_for_effect, ranked_for_test
from .targets._kind import Gathered
from .targets.classes._effect import series_terms


def describe_numbers(entries: Entries, complete: RowDesign) -> np.ndarray:
    """Return columns x classes x `EFFECTS`, but for the numbers of rows."""
    parts = []
    for batch in batches(entries, complete.roles):
        ranked = ranked_for_effect(batch, ranked_for_test(batch))
        gathered = cosine_sample(ranked, RowDesign(batch.roles), batch.patterns)
        parts.append(class_effects(batch.cells, batch.roles, gathered))
    return np.concatenate(parts)


def class_effects(cells: Cells, roles: Roles, gathered: Gathered) -> np.ndarray:
    """The AUCs follow the order of `cells`."""
    out, patterns = class_terms(roles, gathered), gathered.patterns
    ranks = rank_in_pools(cells, roles.tested)
    distances = np.abs(2 * ranks.below.astype(np.int64) + ranks.tied - ranks.rows)
    by_distance = sorted_again(cells, distances)[0]
    n_pairs = _pairs_and_shares(roles)[0][patterns]
    n_pairs[n_pairs < 1e-9] = np.nan
    out[..., 1] = 0.5 + _wins(cells, ranks, roles) / n_pairs
    spread_ranks = rank_in_pools(by_distance, roles.tested)
    out[..., 2] = 0.5 + _wins(by_distance, spread_ranks, roles) / n_pairs
    return out


def class_terms(roles: Roles, gathered: Gathered) -> np.ndarray:
    """Of `EFFECTS`, only the classes' terms of the effect size."""
    (_, patterns, sample, scores), n_classes = gathered, roles.layout.n_classes
    out = np.zeros((len(patterns), n_classes, len(EFFECTS)))
    shares = _pairs_and_shares(roles)[1][patterns]
    terms, scales = series_terms(
        sample, scores, roles.compared_rows[patterns], n_classes
    )
    varies = terms.variances > 0.0
    excesses = terms.sums**2 / np.where(varies, terms.variances, 1.0) - varies
    against_rest = (scales[..., np.newaxis] * excesses).sum(axis=1)
    totals = (scales * (terms.quadratics - terms.dfs)).sum(axis=1)
    out[..., 3] = shared_out(
        totals, (1.0 - shares) * against_rest, varies.sum(axis=1) > 0
    )
    return out


def _wins(cells: Cells, ranks: Ranks, roles: Roles) -> np.ndarray:
    """Each class's centred ranks, over the stratum's size as in van Elteren's test."""
    shape = len(cells.starts) - 1, roles.layout.n_classes
    places = cells.columns() * shape[1] + roles.labels.take(cells.slots)
    centred = (ranks.below + 0.5 * ranks.tied) / ranks.rows - 0.5
    return np.bincount(places, cells.counts * centred, np.prod(shape)).reshape(shape)


def _pairs_and_shares(roles: Roles) -> tuple[np.ndarray, np.ndarray]:
    """Each class's pairs with others, weighted as in `_wins`, and its share of rows."""
    (n_patterns, n_slots), n_classes = roles.sizes.shape, roles.layout.n_classes
    sizes = roles.sizes.ravel()
    places = np.repeat(np.arange(n_patterns), n_slots) * n_classes + roles.labels
    own = renumbered(places * roles.tested.n_sets + roles.tested.codes)[0]
    others = 1.0 - np.bincount(own, sizes)[own] / np.maximum(roles.tested.rows, 1)
    pairs, rows = (
        np.bincount(places, each, n_patterns * n_classes).reshape(n_patterns, -1)
        for each in (sizes * others, sizes * (others > 0))
    )
    return pairs, rows / np.maximum(rows.sum(axis=1, keepdims=True), 1)

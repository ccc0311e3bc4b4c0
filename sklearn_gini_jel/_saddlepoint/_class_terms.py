"""How each class differs from the other classes of its strata."""

import numpy as np

from .._statistic._by_class import EFFECTS, shared_out
from .._tabulate._block import Entries
from .._tabulate._pools import Cells, rank_in_pools, sorted_again
from ._design import RowDesign
from ._numbers import cosine_sample
from .layout._roles import Roles
from .scores._cells import batches
from .scores._rank_scores import ranked_for_effect, ranked_for_test
from .targets._kind import Gathered
from .targets.classes._aucs import class_aucs, pairs_and_shares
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
    out = class_terms(roles, gathered)
    patterns = gathered.patterns
    ranks = rank_in_pools(cells, roles.tested)
    distances = np.abs(2 * ranks.below.astype(np.int64) + ranks.tied - ranks.rows)
    by_distance = sorted_again(cells, distances)[0]
    out[..., 1] = class_aucs(cells, roles, patterns, ranks)
    out[..., 2] = class_aucs(by_distance, roles, patterns)
    return out


def class_terms(roles: Roles, gathered: Gathered) -> np.ndarray:
    """Of `EFFECTS`, only the classes' terms of the effect size."""
    (_, patterns, sample, scores) = gathered
    n_classes = roles.layout.n_classes
    out = np.zeros((len(patterns), n_classes, len(EFFECTS)))
    shares = pairs_and_shares(roles)[1][patterns]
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

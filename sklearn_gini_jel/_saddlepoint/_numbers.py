"""The saddlepoint test of a block of numeric columns."""

import numpy as np

from .._tabulate._block import Entries
from ._design import RowDesign
from ._stages import Tested, judge_scores
from .arrays._sample import Scored
from .scores._cells import Batch, batches
from .scores._rank_scores import Ranked, rank_scores, ranked_for_effect, ranked_for_test
from .tail._forms import Settings
from .targets._kind import Gathered
from .targets.classes._effect import plain_effects


def judge_numbers(
    entries: Entries, complete: RowDesign, settings: Settings, is_plain: bool
) -> Tested:
    """`complete` is the design of a column with no missing value."""
    complete = complete.for_sparse if entries.is_sparse else complete
    parts, design = [], complete
    for batch in batches(entries, complete.roles):
        design = design.with_roles(batch.roles)
        parts.append(_test_batch(batch, design, settings, is_plain))
    return Tested.joined(parts)


def _test_batch(
    batch: Batch, design: RowDesign, settings: Settings, is_plain: bool
) -> Tested:
    roles, patterns, ranked = batch.roles, batch.patterns, ranked_for_test(batch)
    rows = design.without_strata(_scored(ranked, settings.weighting), patterns)
    gathered = design.target.gather(rows, patterns)
    found = judge_scores(gathered, design, settings)
    if is_plain:
        effects = plain_effects(batch, ranked)
    else:
        for_effect = ranked_for_effect(batch, ranked)
        if for_effect is not ranked or settings.weighting != "uniform":
            gathered = cosine_sample(for_effect, design, patterns)
        effects = design.target.effects(gathered)
    n_rows = roles.sizes.sum(axis=1)[patterns]
    n_shown = roles.n_usable[patterns] if is_plain else n_rows
    return Tested.of(found, effects, n_shown, design.has_rows[patterns])


def cosine_sample(ranked: Ranked, design: RowDesign, patterns: np.ndarray) -> Gathered:
    """The effect size has one weighting only."""
    return design.target.gather(_scored(ranked, "uniform"), patterns)


def _scored(ranked: Ranked, weighting: str) -> Scored:
    cells, ranks = ranked
    is_ranked = np.ones(len(cells.starts) - 1, bool)
    return Scored(cells, rank_scores(ranks, weighting), is_ranked)

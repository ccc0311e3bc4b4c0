"""The saddlepoint test of a block of numeric columns."""

import numpy as np

from ..._tabulate._block import Entries
from .._effect import plain_effects, series_effects
from .._sample import Sample, Scored
from .._stages import Tested, judge_scores
from ..design._design import RowDesign
from ..tail._forms import Settings
from ._cells import Batch, batches
from ._rank_scores import Ranked, rank_scores, ranked_for_effect, ranked_for_test


def judge_numbers(
    entries: Entries, complete: RowDesign, settings: Settings, is_plain: bool
) -> Tested:
    """`complete` is the design of a column with no missing value."""
    parts, design = [], complete
    for batch in batches(entries, complete.roles):
        design = design if batch.roles is design.roles else RowDesign(batch.roles)
        parts.append(_test_batch(batch, design, settings, is_plain))
    return Tested.joined(parts)


def _test_batch(
    batch: Batch, design: RowDesign, settings: Settings, is_plain: bool
) -> Tested:
    roles, patterns, ranked = batch.roles, batch.patterns, ranked_for_test(batch)
    rows = design.without_strata(_scored(ranked, settings.weighting), patterns)
    gathered = design.gather_rows(rows)
    found = judge_scores(rows, gathered, design, patterns, settings)
    if is_plain:
        effects = plain_effects(batch, ranked)
    else:
        for_effect = ranked_for_effect(batch, ranked)
        if for_effect is not ranked or settings.weighting != "uniform":
            gathered = cosine_sample(for_effect, design)
        n_compared = roles.compared_rows[patterns]
        effects = series_effects(*gathered, n_compared, roles.layout.n_classes)
    n_rows = roles.sizes.sum(axis=1)[patterns]
    n_shown = roles.n_usable[patterns] if is_plain else n_rows
    return Tested(*found[:2], effects, n_shown, found.varies, n_rows > 0)


def cosine_sample(ranked: Ranked, design: RowDesign) -> tuple[Sample, np.ndarray]:
    """The effect size has one weighting only."""
    return design.gather_rows(_scored(ranked, "uniform"))


def _scored(ranked: Ranked, weighting: str) -> Scored:
    cells, ranks = ranked
    is_ranked = np.ones(len(cells.starts) - 1, bool)
    return Scored(cells, rank_scores(ranks, weighting), is_ranked)

"""The saddlepoint test of a block of numeric columns."""

import numpy as np

from .._statistic._method import Method
from .._statistic._results import Results, Route
from .._tabulate._block import Entries
from .._tabulate._pools import tie_chances
from ._design import RowDesign
from ._tests import run_tests, with_effects
from .arrays._sample import Scored
from .scores._cells import Batch, batches
from .scores._rank_scores import Ranked, rank_scores, ranked_for_effect, ranked_for_test
from .targets._kind import Gathered
from .targets.classes._aucs import class_aucs
from .targets.classes._effect import plain_effects


def judge_numbers(
    entries: Entries, complete: RowDesign, method: Method, is_plain: bool
) -> Results:
    """`complete` is the design of a column with no missing value."""
    complete = complete.for_sparse if entries.is_sparse else complete
    parts = []
    design = complete
    first = 0
    for batch in batches(entries, complete.roles):
        design = design.with_roles(batch.roles)
        own = entries.part(first, first + len(batch.patterns))
        first += own.n_columns
        parts.append(_test_batch(own, batch, design, method, is_plain))
    return Results.joined(parts)


def _test_batch(
    entries: Entries, batch: Batch, design: RowDesign, method: Method, is_plain: bool
) -> Results:
    roles = batch.roles
    patterns = batch.patterns
    ranked = ranked_for_test(batch)
    if is_plain and not method.with_pvalues:  # Its effect needs only the ranks.
        found = Results.unscored(len(patterns), Route.SADDLEPOINT)
    else:
        rows = design.without_strata(_scored(ranked, method.weighting), patterns)
        gathered = design.target.gather(rows, patterns)
        found = run_tests(entries, gathered, design, method)
    if not method.with_effects:
        effects = np.zeros(len(patterns))
    elif is_plain:
        effects = plain_effects(batch, ranked)
    else:
        for_effect = ranked_for_effect(batch, ranked)
        if for_effect is not ranked or method.weighting != "uniform":
            gathered = cosine_sample(for_effect, design, patterns)
        effects = design.target.effects(gathered)
    n_rows = roles.sizes.sum(axis=1)[patterns]
    n_shown = roles.n_usable[patterns] if is_plain else n_rows
    if method.with_aucs and not roles.layout.kind.is_ordered:
        is_same = not roles.flags.is_aligned.any() and np.array_equal(
            roles.ranked_in, roles.tested_in
        )
        ranks = ranked.ranks if is_same else None
        found = found.with_aucs(class_aucs(batch.cells, roles, patterns, ranks))
    found.tie_chance[:] = tie_chances(batch.cells, n_rows)
    return with_effects(found, effects, n_shown)


def cosine_sample(ranked: Ranked, design: RowDesign, patterns: np.ndarray) -> Gathered:
    """The effect size has one weighting only."""
    return design.target.gather(_scored(ranked, "uniform"), patterns)


def _scored(ranked: Ranked, weighting: str) -> Scored:
    cells, ranks = ranked
    is_ranked = np.ones(len(cells.starts) - 1, bool)
    return Scored(cells, rank_scores(ranks, weighting), is_ranked)

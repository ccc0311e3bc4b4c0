"""`ranking="stepwise"`: reads the candidates within a memory budget, to order them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._inputs._columns import Columns
from ..._runtime._messages import progress_bar
from ..._scan._parallel import map_blocks
from ..._scan._whole_table import Scan
from ..pairs._partners import Pairs
from ..pairs._steps import with_pairs
from ._category_vectors import BYTES_PER_ROW
from ._forward import Vectors, first_gains, forward_steps
from ._penalty import N_LEADERS, penalty_of
from ._row_sample import RowSample, sample_rows
from ._stratified_vectors import BYTES_PER_ENTRY, Strata, strata_of

_MOST_BYTES = 300_000_000
_BYTES_PER_RANK = 4  # And as many again for a sparse entry's row.
_FEWEST_ROWS = 5_000
_MOST_ENTRIES_FOR_PENALTY = 1_000_000


class StepwiseOrder(NamedTuple):
    """What `fit` found. A selector stores it as a plain tuple."""

    candidates: np.ndarray  # A mask of the columns that were significant.
    chosen: np.ndarray
    is_exact: bool  # No rows were sampled, and no candidates screened.
    gains: np.ndarray  # Of the chosen columns.

    def first(self, count: int, significant: np.ndarray) -> np.ndarray | None:
        """The columns that a new fit would choose first, or None if that is unknown."""
        count = min(count, int(significant.sum()))
        chosen = self.chosen[:count]
        # Losing a candidate that was not chosen changes no step.
        gained = (significant & ~self.candidates).any()
        lost = (self.candidates & ~significant).any()
        if count and (gained or (lost and not self.is_exact)):
            return None
        return chosen if len(chosen) == count and significant[chosen].all() else None


def stepwise_order(
    scan: Scan,
    candidates: np.ndarray,
    count: int,
    effects: np.ndarray,
    pairs: Pairs | None = None,
) -> StepwiseOrder:
    """`effects` are NaN for the columns that were not tested."""
    count = min(count, int(candidates.sum()))
    if count == 0:
        return StepwiseOrder(
            candidates, np.empty(0, int), is_exact=True, gains=np.empty(0)
        )
    columns = scan.columns.subset(candidates)
    strata = strata_of(scan.plan.described)
    penalty = _find_penalty(scan, strata, effects)
    n_bytes = _bytes_needed(columns, strata is not None)
    wanted = max(columns.n_rows * _MOST_BYTES / n_bytes.sum(), _FEWEST_ROWS)
    sample = sample_rows(scan.plan.described, strata, wanted)

    n_bytes *= len(sample.rows) / columns.n_rows
    is_screened = n_bytes.sum() > _MOST_BYTES
    if is_screened:
        gains = np.full(len(candidates), -np.inf)
        for positions, vectors in _read(scan, columns, sample):
            gains[positions] = first_gains(vectors)
        best = np.argsort(-gains, kind="stable")
        n_kept = max(count, np.count_nonzero(n_bytes[best].cumsum() <= _MOST_BYTES))
        columns = columns.subset(np.isin(np.arange(len(gains)), best[:n_kept]))

    parts, blocks = zip(*_read(scan, columns, sample), strict=True)
    positions = np.concatenate(parts)
    known = sample.covariate_vectors(scan.plan.described)
    steps = []
    with progress_bar("Stepwise" if scan.verbose else None, count) as advance:
        for step in forward_steps(
            positions, blocks, sample.response, sample.strata, count, penalty, known
        ):
            steps.append(step)
            advance(1)
    if pairs is not None:
        scale = 1.0 / (max(sample.response.n_targets - 1, 1) * (1.0 + penalty))
        steps = with_pairs(steps, scan, pairs, candidates, scale)
    chosen, shares = map(np.array, zip(*steps, strict=True))
    return StepwiseOrder(
        candidates, chosen, sample.is_whole and not is_screened, shares
    )


def _read(
    scan: Scan, columns: Columns, sample: RowSample
) -> Iterator[tuple[np.ndarray, Vectors]]:
    title = "Ranks" if scan.verbose else None
    n_classes = sample.response.n_targets
    return map_blocks(sample.vectors, columns, n_classes, scan.n_jobs, title)


def _find_penalty(scan: Scan, strata: Strata | None, effects: np.ndarray) -> float:
    """It does not depend on the candidates, so that a cutoff can be lowered later."""
    ranked = np.flatnonzero(~np.isnan(effects) & ~scan.columns.are_unordered())
    leaders = ranked[np.argsort(-effects[ranked], kind="stable")[:N_LEADERS]]
    wanted = max(_MOST_ENTRIES_FOR_PENALTY / max(len(leaders), 1), _FEWEST_ROWS)
    sample = sample_rows(scan.plan.described, strata, wanted)
    ranks = np.empty((len(leaders), len(sample.rows)))
    known = sample.covariate_vectors(scan.plan.described)
    columns = scan.columns.subset(np.isin(np.arange(len(effects)), leaders))
    unfilled = iter(ranks)
    for positions, vectors in _read(scan, columns, sample):
        for column in range(len(positions)):
            first = vectors.dense(column, len(sample.rows))[0]
            next(unfilled)[:] = first - (known @ (sample.weights * first)) @ known
    return penalty_of(ranks, sample.response)


def _bytes_needed(columns: Columns, is_stratified: bool) -> np.ndarray:
    """For the vectors of each column, with all rows."""
    n_bytes = np.zeros(columns.n_columns)
    for positions, _, n_entries, is_unordered in columns.groups:
        size = _BYTES_PER_RANK * (1 if n_entries is None else 2)
        size = BYTES_PER_ENTRY if is_stratified else size
        n_bytes[positions] = columns.n_rows if n_entries is None else n_entries
        n_bytes[positions] *= BYTES_PER_ROW if is_unordered else size
    return n_bytes

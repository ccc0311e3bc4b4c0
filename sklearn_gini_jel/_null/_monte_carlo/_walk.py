"""The compiled Metropolis walk over the tables of one design."""

import math

import numpy as np

from ..._runtime._compile import compiled_per_variant, kernel
from ..._runtime._random import uniform
from ..._statistic._jel import estimate_and_statistic, jackknife_of
from ..._tabulate._cells import Workspace
from ._guide import EXCESS, GAPS, gap_score, has_excess
from ._moves import nudge, reshuffle_counts, reshuffle_rows
from ._storage import COUNTS, Storage, list_cells

N_SCORES = 3
STATISTIC, GUIDE, TIE_BREAK = range(N_SCORES)


def make_scratch(storage: Storage, n_classes: int) -> tuple[np.ndarray, ...]:
    """Room for what `walk` proposes, the rows that it frees, and its random stream."""
    return (
        np.empty_like(storage.start),
        np.zeros(TIE_BREAK),
        np.zeros(len(storage.level_sizes), np.int64),
        np.zeros(n_classes, np.int64),
        np.empty(1, np.uint64),
    )


@kernel
def _least_tie_break(scores: np.ndarray, bars: np.ndarray) -> float:
    """The tie-break that a table needs to pass a threshold; infinite if it cannot.

    Tie-breaks are exponential, so exp(-result) is the table's chance to clear one.
    """
    least = math.inf
    for which in range(len(bars)):
        if scores[which] > bars[which, 0]:
            least = 0.0
        elif scores[which] == bars[which, 0]:
            least = min(least, bars[which, 1])
    return least


@kernel
def _reshuffle(
    storage: Storage,
    state: np.ndarray,
    share: float,
    scratch: tuple[np.ndarray, ...],
    as_counts: bool | None,
) -> None:
    _, _, freed_by_level, freed_by_class, stream = scratch
    if as_counts is not None:  # noqa: SIM102 - Numba prunes only a lone test.
        if as_counts:
            n_rows = storage.n_rows
            reshuffle_counts(
                state, n_rows, share, stream, freed_by_level, freed_by_class
            )
            return
    reshuffle_rows(state, storage.n_listed, share, stream)


@compiled_per_variant
def walk(
    storage: Storage,
    workspace: Workspace,
    scratch: tuple[np.ndarray, ...],
    seeds: np.ndarray,
    states: np.ndarray,
    scores: np.ndarray,
    bars: np.ndarray,
    steps: np.ndarray,
    guide: int | None,
    outside_share: float,
    level_scores: np.ndarray | None,
) -> int:
    """Try one move for each of `steps` on each table; return the reshuffles made.

    The moves keep the permutation law, given that a table clears one of `bars`.
    A step is the mean share of rows to reshuffle. Zero is a nudge, and infinity is
    an independent draw. Without `states`, each table starts from `storage.start`
    and only its scores are kept. If `guide` is None, there are only reshuffles of
    rows, and nothing else is compiled.
    """
    cells, classes, values, counts = workspace
    as_counts, start = storage.form == COUNTS, storage.start
    proposal, proposed, _, _, stream = scratch

    n_reshuffled = 0
    for particle in range(len(seeds)):
        stream[0] = seeds[particle]
        state = states[particle] if len(states) else start
        score = scores[particle]
        needed = _least_tie_break(score, bars)
        for step in steps:
            for i in range(len(state)):
                proposal[i] = state[i]
            # A full shuffle draws no share, so `forecast` replays the same stream.
            odds, share = 1.0, step if step > 1.0 else 2.0 * step * uniform(stream)
            if guide is None:
                _reshuffle(storage, proposal, share, scratch, None)
            elif step > 0.0:
                _reshuffle(storage, proposal, share, scratch, as_counts)
            else:
                odds = nudge(proposal, storage, classes, stream)

            table = cells[: list_cells(storage, proposal, classes, cells)]
            proposed[STATISTIC] = estimate_and_statistic(
                table, classes, values, counts, outside_share, level_scores
            )[1]
            if guide is not None:
                proposed[GUIDE] = gap_score(table, classes) if guide == GAPS else 0.0
                if guide == EXCESS and has_excess(table, classes):
                    proposed[GUIDE] = proposed[STATISTIC]

            would_need = _least_tie_break(proposed, bars)
            if would_need != needed:
                odds *= math.exp(needed - would_need)
            if uniform(stream) < odds:
                n_reshuffled += step > 0.0
                needed = would_need
                for which in range(TIE_BREAK):
                    score[which] = proposed[which]
                if len(states):
                    for i in range(len(state)):
                        state[i] = proposal[i]
        score[TIE_BREAK] = needed - math.log(uniform(stream))
    return n_reshuffled


@compiled_per_variant
def jackknife_draws(
    storage: Storage,
    workspace: Workspace,
    scratch: tuple[np.ndarray, ...],
    seeds: np.ndarray,
    out: np.ndarray,
    level_scores: np.ndarray | None,
) -> int:
    """Write each cell's draw, class, pseudo-value and count; return their number."""
    cells, classes, _, _ = workspace
    state, stream, n_cells = scratch[0], scratch[-1], 0
    for i in range(len(state)):
        state[i] = storage.start[i]
    for draw in range(len(seeds)):
        stream[0] = seeds[draw]
        _reshuffle(storage, state, 1.0, scratch, storage.form == COUNTS)
        table = cells[: list_cells(storage, state, classes, cells)]
        jackknife_of(table, classes, out[2, n_cells:], out[3, n_cells:], level_scores)
        for cell in table:
            out[0, n_cells], out[1, n_cells] = draw, cell.label
            n_cells += 1
    return n_cells

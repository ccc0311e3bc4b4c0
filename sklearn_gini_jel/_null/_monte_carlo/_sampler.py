"""Random tables of one design, made in calls short enough to interrupt."""

import numpy as np

from ..._runtime._interrupt import raise_if_cancelled
from ..._tabulate._cells import make_workspace
from .._design import Design, staircase_table
from ._walk import N_SCORES, Storage, make_scratch, walk

_NO_BARS = np.array([[-np.inf, 0.0]])
_FRESH_DRAW = np.array([np.inf])
_ROWS_PER_VARIATE = 20  # A hypergeometric variate costs as much as this many swaps.
_COPIES_PER_SWAP = 4  # Each move copies all the labels, and a nudge scans them.
_WORK_PER_CALL = 4_000_000


class Sampler:
    """Draws and moves tables. Each has a row of scores, as listed in `_walk`."""

    def __init__(self, design: Design, seed: int) -> None:
        self.storage = _choose_storage(design)
        self.rng = np.random.default_rng(
            [seed, int.from_bytes(design.digest, "little")]
        )
        self.design = design
        self.nbytes = sum(np.asarray(part).nbytes for part in self.storage)

    def new_seeds(self, count: int) -> np.ndarray:
        return self.rng.bit_generator.random_raw(count)

    def draw_scores(self, seeds: np.ndarray) -> np.ndarray:
        """Score one independent table for each seed."""
        scores = np.zeros((len(seeds), N_SCORES))
        no_states = np.empty((0, len(self.storage.start)), np.int32)
        self._walk(seeds, no_states, scores, _NO_BARS, _FRESH_DRAW)
        return scores

    def draw_states(self, seeds: np.ndarray) -> np.ndarray:
        """Rebuild the tables that `draw_scores` scored for these seeds."""
        states = np.tile(self.storage.start, (len(seeds), 1))
        self._walk(
            seeds, states, np.zeros((len(seeds), N_SCORES)), _NO_BARS, _FRESH_DRAW
        )
        return states

    def move(
        self,
        states: np.ndarray,
        scores: np.ndarray,
        bars: np.ndarray,
        steps: np.ndarray,
    ) -> float:
        """Move the tables in place, and return the share of reshuffles accepted."""
        seeds = self.new_seeds(len(states))
        accepted = self._walk(seeds, states, scores, bars, steps)
        return accepted / (np.count_nonzero(steps) * len(states))

    def _walk(
        self,
        seeds: np.ndarray,
        states: np.ndarray,
        scores: np.ndarray,
        bars: np.ndarray,
        steps: np.ndarray,
    ) -> int:
        workspace = make_workspace(self.design.n_cells, self.design.class_sizes)
        scratch = make_scratch(self.storage, len(self.design.class_sizes))
        batch = max(1, _WORK_PER_CALL // (len(steps) * len(self.storage.start)))
        accepted = 0
        for first in range(0, len(seeds), batch):
            raise_if_cancelled()
            part = slice(first, first + batch)
            accepted += walk(
                self.storage,
                workspace,
                scratch,
                seeds[part],
                states[part],
                scores[part],
                bars,
                steps,
                self.design.outside_share,
                self.design.level_scores,
            )
        return accepted


def _choose_storage(design: Design) -> Storage:
    class_sizes, level_sizes = design.class_sizes, design.level_sizes
    bulk_level = int(level_sizes.argmax())
    swaps = design.n_rows - level_sizes[bulk_level] + design.n_rows // _COPIES_PER_SWAP
    variates = (len(level_sizes) - 1) * (len(class_sizes) - 1)
    as_counts = bool(swaps > _ROWS_PER_VARIATE * variates)
    if as_counts:
        start = staircase_table(class_sizes, level_sizes).ravel()
    else:
        start = np.repeat(np.arange(len(class_sizes)), class_sizes)
    starts = level_sizes.cumsum() - level_sizes
    starts[bulk_level + 1 :] -= level_sizes[bulk_level]
    starts[bulk_level] = design.n_rows - level_sizes[bulk_level]
    return Storage(
        as_counts,
        design.n_rows,
        bulk_level,
        level_sizes,
        starts,
        start.astype(np.int32),
        design.has_peaks,
    )

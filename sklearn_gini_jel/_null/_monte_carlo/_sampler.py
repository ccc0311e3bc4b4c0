"""Random tables of one design, made in calls short enough to interrupt."""

import numpy as np

from ..._runtime._interrupt import raise_if_cancelled
from ..._tabulate._cells import make_workspace
from .._design import Design
from ._guide import EXCESS, GAPS, NO_GUIDE
from ._storage import COUNTS, make_storage
from ._walk import N_SCORES, jackknife_draws, make_scratch, walk

_NO_BARS = np.array([[-np.inf, 0.0]])
_FRESH_DRAW = np.array([np.inf])
_WORK_PER_CALL = 4_000_000  # Short calls let Ctrl-C through.


class Sampler:
    """Draws and moves tables. Each has a row of scores, as listed in `_walk`."""

    def __init__(self, design: Design, seed: int, run: int = 0) -> None:
        self.design, self.rng = design, design.rng(seed, run)
        self.storage = make_storage(design)
        self._workspace = make_workspace(design.n_cells, design.class_sizes)
        self._scratch = make_scratch(self.storage, len(design.class_sizes))
        self._work = len(self.storage.start) + len(self.storage.table)
        self._scoring = design.outside_share, design.level_scores
        self._guide = NO_GUIDE
        if design.traits.has_peaks:
            self._guide = GAPS if design.traits.has_rare_class else EXCESS
        self._is_plain = self.storage.form != COUNTS and self._guide == NO_GUIDE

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

    def draw_cells(self, count: int) -> list[np.ndarray]:
        """New tables in batches: each cell's draw, class, pseudo-value and count."""
        capacity, found = len(self._workspace.cells), []
        seeds, batch = self.new_seeds(count), _WORK_PER_CALL // capacity + 1
        for first in range(0, count, batch):
            raise_if_cancelled()
            some = seeds[first : first + batch]
            out = np.empty((4, capacity * len(some)))
            arguments = self.storage, self._workspace, self._scratch, some, out
            n_cells = jackknife_draws(*arguments, self._scoring[1])
            out[0, :n_cells] += first
            found.append(out[:, :n_cells])
        return found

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
        is_plain = self._is_plain and steps.all()
        batch = max(1, _WORK_PER_CALL // (len(steps) * self._work))
        accepted = 0
        for first in range(0, len(seeds), batch):
            raise_if_cancelled()
            part = slice(first, first + batch)
            accepted += walk(
                self.storage,
                self._workspace,
                self._scratch,
                seeds[part],
                states[part],
                scores[part],
                bars,
                steps,
                None if is_plain else self._guide,
                *self._scoring,
            )
        return accepted

"""Random tables of one design, and their W."""

import numpy as np

from ..._runtime._compile import compiled_per_variant
from ..._runtime._interrupt import raise_if_cancelled
from ..._statistic._jel import estimate_and_statistic
from ..._tabulate._cells import Workspace, make_workspace
from .._design import Design
from ._shuffles import deal_counts, shuffle_rows
from ._storage import COUNTS, Storage, list_cells, make_storage

_WORK_PER_CALL = 4_000_000  # Short calls let Ctrl-C through.


class Sampler:
    """Each table has a seed of its own, so that `forecast` can draw it too."""

    def __init__(self, design: Design, seed: int, run: int = 0) -> None:
        self.design = design
        self.storage = make_storage(design)
        self._rng = design.rng(seed, run)
        self._workspace = make_workspace(design.n_cells, design.class_sizes)

    def new_seeds(self, count: int) -> np.ndarray:
        return self._rng.bit_generator.random_raw(count)

    def statistics(self, seeds: np.ndarray) -> np.ndarray:
        """W of each seed's table."""
        design = self.design
        storage = self.storage
        found = np.zeros(len(seeds))
        undealt = np.zeros_like(design.class_sizes) if storage.form == COUNTS else None
        batch = max(1, _WORK_PER_CALL // (len(storage.start) + len(storage.table)))
        for first in range(0, len(seeds), batch):
            raise_if_cancelled()
            _score_draws(
                storage,
                self._workspace,
                storage.start.copy(),
                seeds[first : first + batch].copy(),
                found[first:],
                design.outside_share,
                design.level_scores,
                undealt,
            )
        return found


@compiled_per_variant
def _score_draws(
    storage: Storage,
    workspace: Workspace,
    state: np.ndarray,
    streams: np.ndarray,
    out: np.ndarray,
    outside_share: float,
    level_scores: np.ndarray | None,
    undealt: np.ndarray | None,
) -> None:
    """`undealt` is given only for tables of counts, which then alone compile."""
    cells, classes, values, counts = workspace
    for draw in range(len(streams)):
        stream = streams[draw:]
        if undealt is None:
            for i in range(len(state)):
                state[i] = storage.start[i]
            shuffle_rows(state, storage.n_listed, stream)
        else:
            deal_counts(
                state, storage.level_sizes, classes, storage.n_rows, stream, undealt
            )
        table = cells[: list_cells(storage, state, classes, cells)]
        out[draw] = estimate_and_statistic(
            table, classes, values, counts, outside_share, level_scores
        )[1]

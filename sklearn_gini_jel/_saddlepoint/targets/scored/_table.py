"""A target's scores as the test uses them: centred, measured and binned."""

from functools import cached_property

import numpy as np

from ...._tabulate._layout import MOST_BINS
from ...._tabulate._pools import Cells
from ...arrays._runs import Runs, Sets
from ...arrays._sample import NO_LENGTH, VANISHED
from ...arrays._sums import renumbered
from ...layout._roles import Roles

_BINS = MOST_BINS // 2  # For events, and as many for censored times.
_SIDE = (_BINS - 1) // 2 + 0.42  # On each side of the median; no simple fraction.


def bin_labels(
    vector: np.ndarray, sizes: np.ndarray, strata: np.ndarray, is_event: np.ndarray
) -> np.ndarray:
    """Bins narrow toward both ends. A stratum with few values has a bin for each."""
    runs = Runs(2 * strata + is_event, np.rint(vector * 2.0**32))
    (below, tied, total), (number, n_runs) = runs.sums(sizes), runs.numbers()
    middles = (2.0 * below + tied - total) / np.maximum(total, 1)
    steps = np.rint(_SIDE * (1.0 - np.sqrt(1.0 - np.abs(middles))))
    bins = np.where(n_runs <= _BINS, number, _BINS // 2 + np.sign(middles) * steps)
    return (bins + _BINS * is_event).astype(np.uint32)


class Table:
    """Scores x patterns x slots, centred in the strata. `sizes` count rows or units."""

    def __init__(
        self,
        vectors: np.ndarray,
        sizes: np.ndarray,
        strata: np.ndarray,
        orthogonal: bool,
    ) -> None:
        self.sizes, self.strata = sizes, np.broadcast_to(strata, sizes.shape)
        self.sets = Sets(strata, sizes)
        self.vectors = vectors = vectors - self.sets.means(vectors)
        lengths = self._products(vectors, vectors)
        least = np.maximum(VANISHED * lengths.max(axis=0), NO_LENGTH * sizes.sum(1))
        for m, vector in enumerate(vectors):
            for earlier in range(m * orthogonal):
                slopes = self._products(vector, vectors[earlier])
                slopes /= np.maximum(lengths[earlier], 1e-300)
                vector -= slopes[:, np.newaxis] * vectors[earlier]
            lengths[m] = self._products(vector, vector)
            vector[lengths[m] <= least] = 0.0
        self.lengths = (lengths * (lengths > least)).T  # Patterns x scores, squared.

    def _products(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.einsum("...ps,...ps->...p", first * self.sizes, second)

    @cached_property
    def by_slot(self) -> np.ndarray:
        return flat(self.vectors)

    @cached_property
    def squares(self) -> np.ndarray:
        """The mean square in each slot's stratum, as scores x flat slots."""
        return self.sets.means(self.vectors**2).reshape(len(self.vectors), -1)

    def bin_means(self, bins: np.ndarray) -> np.ndarray:
        """Likewise the mean in its bin."""
        sets = Sets(self.strata * MOST_BINS + bins, self.sizes)
        return sets.means(self.vectors).reshape(len(self.vectors), -1)


def flat(vectors: np.ndarray) -> np.ndarray:
    """As flat slots x scores."""
    return np.ascontiguousarray(vectors.reshape(len(vectors), -1).T)


class CellMeans:
    """Finds the mean of the target's scores over the rows of each cell."""

    def __init__(self, by_slot: np.ndarray, roles: Roles | None) -> None:
        self._by_slot, self._homes = by_slot, None if roles is None else roles.homes
        if roles is not None and self._homes is not None:
            vectors = by_slot[: len(self._homes)].T * roles.sizes[0]
            totals = [np.bincount(self._homes, each, len(by_slot)) for each in vectors]
            self._totals = np.transpose(totals)

    def of(self, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
        """A table of means, and each cell's row in it."""
        if self._homes is None:
            return self._by_slot, cells.slots
        # The zeros of a home have what its listed cells leave of its total.
        means, n_slots = self._by_slot.take(cells.slots, axis=0), len(self._homes)
        zeros = np.flatnonzero(cells.slots >= n_slots)
        homes = self._homes.take(cells.slots % n_slots)
        sets = renumbered(cells.columns() * (2 * n_slots) + homes)[0]
        means[zeros] = 0.0
        for vector, totals in zip(means.T, self._totals.T, strict=True):
            listed = np.bincount(sets, vector * cells.counts)[sets[zeros]]
            vector[zeros] = (totals[homes[zeros]] - listed) / cells.counts[zeros]
        return means, np.arange(len(means), dtype=np.uint32)

"""A target's scores as the test uses them: centred, measured and binned."""

from functools import cached_property

import numpy as np

from ...._tabulate._layout import MOST_BINS
from ...._tabulate._pools import Cells
from ...arrays._runs import Runs
from ...arrays._sample import gram_schmidt
from ...arrays._sums import Sets, renumbered
from ...layout._roles import Roles

_BINS = MOST_BINS // 2  # For events, and as many for censored times.
_SIDE = (_BINS - 1) // 2 + 0.42  # On each side of the median; no simple fraction.


def bin_labels(
    vector: np.ndarray, sizes: np.ndarray, strata: np.ndarray, is_event: np.ndarray
) -> np.ndarray:
    """Bins narrow toward both ends. A stratum with few values has a bin for each."""
    runs = Runs(2 * strata + is_event, np.rint(vector * 2.0**32))
    (below, tied, total) = runs.sums(sizes)
    (number, n_runs) = runs.numbers()
    middles = (2.0 * below + tied - total) / np.maximum(total, 1)
    steps = np.rint(_SIDE * (1.0 - np.sqrt(1.0 - np.abs(middles))))
    bins = np.where(n_runs <= _BINS, number, _BINS // 2 + np.sign(middles) * steps)
    return (bins + _BINS * is_event).astype(np.uint32)


class Table:
    """Scores x patterns x subgroups, centred in strata. `sizes` count the units."""

    def __init__(
        self,
        vectors: np.ndarray,
        sizes: np.ndarray,
        strata: np.ndarray,
        orthogonal: bool,
    ) -> None:
        self.sizes = sizes
        self.strata = np.broadcast_to(strata, sizes.shape)
        self.sets = Sets(strata, sizes)
        centred = (vectors - self.sets.means(vectors)).reshape(len(vectors), -1)
        firsts = sizes.shape[1] * np.arange(len(sizes) + 1, dtype=np.int64)
        found = gram_schmidt(
            centred, firsts, sizes.ravel() * 1.0, sizes.sum(1), orthogonal
        )
        self.vectors = found.scores.reshape(-1, *sizes.shape)
        self.lengths = found.lengths  # Patterns x scores, squared.

    @cached_property
    def by_subgroup(self) -> np.ndarray:
        return flat(self.vectors)

    @cached_property
    def squares(self) -> np.ndarray:
        """The mean square in each subgroup's stratum, as scores x flat subgroups."""
        return self.sets.means(self.vectors**2).reshape(len(self.vectors), -1)

    def bin_means(self, bins: np.ndarray) -> np.ndarray:
        """Likewise the mean in its bin."""
        sets = Sets(self.strata * MOST_BINS + bins, self.sizes)
        return sets.means(self.vectors).reshape(len(self.vectors), -1)


def flat(vectors: np.ndarray) -> np.ndarray:
    """As flat subgroups x scores."""
    return np.ascontiguousarray(vectors.reshape(len(vectors), -1).T)


class CellMeans:
    """Finds the mean of the target's scores over the rows of each cell."""

    def __init__(self, by_subgroup: np.ndarray, roles: Roles | None) -> None:
        self._by_subgroup = by_subgroup
        self._zero_subgroups = None if roles is None else roles.zero_subgroups
        if roles is not None and self._zero_subgroups is not None:
            vectors = by_subgroup[: len(self._zero_subgroups)].T * roles.sizes[0]
            totals = [
                np.bincount(self._zero_subgroups, each, len(by_subgroup))
                for each in vectors
            ]
            self._totals = np.transpose(totals)

    def of(self, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
        """A table of means, and each cell's row in it."""
        if self._zero_subgroups is None:
            return self._by_subgroup, cells.subgroups
        # The target's sum over a sparse column's zeros is its sum over their set of
        # subgroups, less its sum over the stored entries.
        means = self._by_subgroup.take(cells.subgroups, axis=0)
        n_subgroups = len(self._zero_subgroups)
        zeros = np.flatnonzero(cells.subgroups >= n_subgroups)
        zero_subgroups = self._zero_subgroups.take(cells.subgroups % n_subgroups)
        sets = renumbered(cells.columns() * (2 * n_subgroups) + zero_subgroups)[0]
        means[zeros] = 0.0
        for vector, totals in zip(means.T, self._totals.T, strict=True):
            listed = np.bincount(sets, vector * cells.counts)[sets[zeros]]
            vector[zeros] = (totals[zero_subgroups[zeros]] - listed) / cells.counts[
                zeros
            ]
        return means, np.arange(len(means), dtype=np.uint32)

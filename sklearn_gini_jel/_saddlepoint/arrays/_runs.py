"""Running sums in the order of a key, for arrays of patterns x subgroups."""

import numpy as np


class Runs:
    """Orders the subgroups of each pool by their keys. Equal keys form a *run*."""

    def __init__(self, pools: np.ndarray, keys: np.ndarray) -> None:
        pools, keys = np.broadcast_arrays(*np.atleast_2d(pools, keys))
        self._order = np.lexsort((keys, pools))
        places = np.argsort(self._order, axis=1)
        pools, keys = (np.take_along_axis(a, self._order, 1) for a in (pools, keys))
        new_pool = np.diff(pools, prepend=-1) != 0
        self._new_run = new_pool | (np.diff(keys, prepend=keys[:, :1]) != 0)
        self._ends = [
            np.take_along_axis(ends, places, 1)
            for is_new in (new_pool, self._new_run)
            for ends in _firsts_and_stops(is_new)
        ]

    def sums(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each subgroup: the sum below its run, in its run, and in its pool."""
        return self._sums(_taken(values, self._order))

    def numbers(self) -> tuple[np.ndarray, np.ndarray]:
        """How many runs lie below each subgroup's, and how many its pool has."""
        below, _, total = self._sums(self._new_run)
        return below, total

    def _sums(self, ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        running = np.pad(ordered.cumsum(axis=1), ((0, 0), (1, 0)))
        first, stop, low, high = (_taken(running, each) for each in self._ends)
        return low - first, high - low, stop - first


def _taken(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    if len(places) == 1:
        return values.take(places[0], axis=1)
    return np.take_along_axis(values, places, 1)


def _firsts_and_stops(is_new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n_subgroups = is_new.shape[1]
    places = np.arange(n_subgroups)
    is_last = np.roll(is_new, -1, axis=1)
    stops = np.where(is_last, places + 1, n_subgroups)[:, ::-1]
    return (
        np.maximum.accumulate(places * is_new, axis=1),
        np.minimum.accumulate(stops, axis=1)[:, ::-1],
    )

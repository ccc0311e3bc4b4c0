"""Sums over sets, for many columns at once."""

import numpy as np

from ..._tabulate._pools import Partition


def set_totals(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Replace each value by the sum of those in its row that share its code."""
    width = int(codes.max()) + 1
    places = codes + width * np.arange(len(values))[:, np.newaxis]
    return np.bincount(places.ravel(), values.ravel()).take(places)


def partition(sizes: np.ndarray, codes: np.ndarray) -> Partition:
    """`sizes` has a row of subgroups for each pattern of gaps; the result is flat."""
    rows = set_totals(sizes, codes).astype(np.int32).ravel()
    flat = np.broadcast_to(codes, sizes.shape).astype(np.uint32, order="C").ravel()
    return Partition(flat, rows, int(codes.max()) + 1)


def renumbered(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the codes in use from 0, in order. Also give one place of each."""
    if codes.max(initial=0) > 8 * len(codes):
        return np.unique(codes, return_index=True, return_inverse=True)[:0:-1]
    places = np.full(codes.max(initial=0) + 1, -1)
    places[codes] = np.arange(len(codes))
    return (np.cumsum(places >= 0) - 1).take(codes), places[places >= 0]


def set_means(values: np.ndarray, codes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean of each row of `values` in each set. Codes leave no gaps."""
    shares = weights / np.maximum(np.bincount(codes, weights), 1e-300).take(codes)
    return np.array([np.bincount(codes, shares * vector) for vector in values])


def is_constant_in(values: np.ndarray, codes: np.ndarray) -> bool:
    return not varies_in(values, codes).any()


def varies_in(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """For each entry, whether the values that share its code differ."""
    some = np.zeros(codes.max() + 1, values.dtype)
    some[codes] = values
    return np.bincount(codes, values != some[codes])[codes] > 0


def set_counts(
    present: np.ndarray, codes: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """How many rows each pattern marks, for each code."""
    width = int(codes.max()) + 1
    places = (codes + width * np.arange(len(present))[:, np.newaxis])[present]
    weights = None if weights is None else weights[present]
    return np.bincount(places, weights, width * len(present)).reshape(-1, width)


class Sets:
    """Subgroups that share a code in the same pattern. `sizes` weigh them."""

    def __init__(self, codes: np.ndarray, sizes: np.ndarray) -> None:
        offsets = (int(codes.max()) + 1) * np.arange(len(sizes))[:, np.newaxis]
        self._places = renumbered((codes + offsets).ravel())[0]
        self._sizes = sizes

    def totals(self) -> np.ndarray:
        """The size of each subgroup's set."""
        totals = np.maximum(np.bincount(self._places, self._sizes.ravel()), 1e-300)
        return totals[self._places].reshape(self._sizes.shape)

    def means(self, vectors: np.ndarray) -> np.ndarray:
        """The mean of each subgroup's set, for scores x patterns x subgroups."""
        means = set_means(
            vectors.reshape(len(vectors), -1), self._places, self._sizes.ravel()
        )
        return means.take(self._places, axis=1).reshape(-1, *self._sizes.shape)

"""Sums over sets, for many columns at once."""

import numpy as np

from ..._tabulate._pools import Partition


def set_totals(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Replace each value by the sum of those in its row that share its code."""
    width = int(codes.max()) + 1
    places = codes + width * np.arange(len(values))[:, np.newaxis]
    return np.bincount(places.ravel(), values.ravel()).take(places)


def partition(sizes: np.ndarray, codes: np.ndarray) -> Partition:
    """`sizes` has a row of slots for each pattern of gaps; the result is flat."""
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
    shares = weights / np.bincount(codes, weights).take(codes)
    return np.array([np.bincount(codes, shares * vector) for vector in values])


def is_constant_in(values: np.ndarray, codes: np.ndarray) -> bool:
    return not varies_in(values, codes).any()


def varies_in(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """For each entry, whether the values that share its code differ."""
    some = np.zeros(codes.max() + 1, values.dtype)
    some[codes] = values
    return np.bincount(codes, values != some[codes])[codes] > 0

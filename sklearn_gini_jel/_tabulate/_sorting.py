"""Puts labels in the order of a column's values, with no false ties."""

import math
from typing import NamedTuple

import numpy as np

from .._runtime._compile import compiled, kernel

_MAX_BITS = 11
_SHORT = 16
_SIGN = np.int64(-(2**63))


def order_keys(values: np.ndarray) -> np.ndarray:
    """Return 64-bit integers that order and tie as `values` do.

    Zero maps to zero wherever a sparse matrix could hold the values. The keys are a
    new array, so they may be sorted in place.
    """
    if values.dtype == object or values.dtype.itemsize > 8:
        return _ranks(values)
    if values.dtype.kind == "f":
        keys = values.astype(np.float64).view(np.int64)
        _order_float_bits(keys)
        return keys
    if values.dtype.kind == "u" and values.max(initial=0) > np.iinfo(np.int64).max:
        return _ranks(values)
    return values.astype(np.int64)


def _ranks(values: np.ndarray) -> np.ndarray:
    _, ranks = np.unique(np.append(values, values.dtype.type(0)), return_inverse=True)
    return (ranks[:-1] - ranks[-1]).astype(np.int64)


@compiled
def _order_float_bits(bits: np.ndarray) -> None:
    """From sign and magnitude to two's complement, which also joins -0.0 and 0.0."""
    for i in range(len(bits)):
        bits[i] = _SIGN - bits[i] if bits[i] < 0 else bits[i]


class SortSpace(NamedTuple):
    """Scratch space for `sort_by_key`."""

    spare_keys: np.ndarray
    spare_labels: np.ndarray
    offsets: np.ndarray  # Where each bucket goes.
    pending: np.ndarray  # The (first, stop) of parts still to sort.


def make_sort_space(n_entries: int) -> SortSpace:
    return SortSpace(
        np.empty(n_entries, np.int64),
        np.empty(n_entries, np.int32),
        np.empty(2**_MAX_BITS + 1, np.uint32),
        np.empty((n_entries // _SHORT + 1, 2), np.int64),
    )


@kernel
def sort_by_key(keys: np.ndarray, labels: np.ndarray, space: SortSpace) -> None:
    """Sort both arrays in place, by a radix sort that narrows in on the key range.

    It beats `numpy.argsort` here because labels travel with their keys, and runs
    of equal keys are finished at once. Each pass uses up five bits or more, so the
    cost is linear in the entries.
    """
    spare_keys, spare_labels, offsets, pending = space
    pending[0, 0] = 0
    pending[0, 1] = len(keys)
    n_pending = 1 if len(keys) > _SHORT else 0
    while n_pending:
        n_pending -= 1
        first = pending[n_pending, 0]
        stop = pending[n_pending, 1]
        part_keys = keys[first:stop]
        part_labels = labels[first:stop]
        low = high = part_keys[0]
        for i in range(len(part_keys)):
            low = min(low, part_keys[i])
            high = max(high, part_keys[i])
        if low == high:
            continue

        base = np.uint64(low)
        span = np.uint64(high) - base
        bits = min(math.frexp(float(stop - first))[1] + 1, _MAX_BITS)
        shift = np.uint64(max(math.frexp(float(span))[1] - bits, 0))
        n_buckets = np.int64(span >> shift) + 1
        for bucket in range(n_buckets):
            offsets[bucket] = 0
        for i in range(len(part_keys)):
            spare_keys[i] = part_keys[i]
            spare_labels[i] = part_labels[i]
            offsets[(np.uint64(part_keys[i]) - base) >> shift] += 1
        filled = 0
        for bucket in range(n_buckets):
            size = offsets[bucket]
            offsets[bucket] = filled
            if size > _SHORT and shift > 0:
                pending[n_pending, 0] = first + filled
                pending[n_pending, 1] = first + filled + size
                n_pending += 1
            filled += size
        for i in range(len(part_keys)):
            own_bucket = (np.uint64(spare_keys[i]) - base) >> shift
            part_keys[offsets[own_bucket]] = spare_keys[i]
            part_labels[offsets[own_bucket]] = spare_labels[i]
            offsets[own_bucket] += 1

    # Only short buckets are still out of order.
    one = np.uint64(1)
    for i in range(1, len(keys)):
        place = np.uint64(i)
        key = keys[place]
        label = labels[place]
        while place > 0 and keys[place - one] > key:
            keys[place] = keys[place - one]
            labels[place] = labels[place - one]
            place -= one
        keys[place] = key
        labels[place] = label

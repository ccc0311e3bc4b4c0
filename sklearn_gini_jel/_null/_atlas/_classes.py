"""Class sizes on the grid: some of the smallest size, some middling, and some large."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ._spacing import Spacing, ladder, locate

Classes = tuple[tuple[int, int], ...]  # Each size, and how many classes have it.

_CLASS_COUNTS = ladder(6)


class ThreeSizes(NamedTuple):
    """The coordinates that are rounded to a step, and never blended."""

    n_classes: int
    ratio: int  # Of the middling size to the smallest.
    extra: int  # Doublings of the rows, which go to
    n_large: int  # this many classes.


def exact_classes(sizes: np.ndarray) -> Classes:
    distinct, counts = np.unique(sizes, return_counts=True)
    return tuple(zip(distinct.tolist(), counts.tolist(), strict=True))


@lru_cache(maxsize=256)
def three_sizes(packed: bytes, spacing: Spacing) -> tuple[ThreeSizes, float, float]:
    """Also locate the smallest size, and the number of classes that have it.

    A class weighs on the law as 1 / (size - 2) ** 2. The number of small classes and
    the middling size keep the mean and the variance of that weight. The far tail also
    feels all the rows, and how many classes share them.
    """
    sizes = np.frombuffer(packed, np.int64)
    n_classes = _CLASS_COUNTS[round(locate(len(sizes), _CLASS_COUNTS))]
    smallest = sizes[0]
    gaps = 1 - ((smallest - 2) / (sizes[:-1] - 2)) ** 2
    gap = gaps @ gaps / (gaps.sum() or 1)
    ratio = round(-spacing.ratio * math.log2(max(1 - gap, 1e-18)) / 2)
    n_small = (n_classes - 1) * (1 - gaps.mean() / gap) if ratio else 1
    middling = 2 + (smallest - 2) * 2 ** (ratio / spacing.ratio)
    mean = middling - (middling - smallest) * n_small / n_classes
    extra = round(spacing.extra * math.log2(sizes.mean() / mean))
    excess = np.maximum(sizes - middling, 1e-9)
    n_large = 4 ** round(math.log(excess.sum() ** 2 / (excess @ excess), 4))
    extra, n_large = (extra, n_large) if extra > 0 else (0, 1)
    return (
        ThreeSizes(n_classes, ratio, extra, n_large),
        locate(smallest - 2, ladder(spacing.smallest)),
        locate(n_small, _small_counts(n_classes)),
    )


def classes_at(
    sizes: ThreeSizes, spacing: Spacing, size_step: int, count_step: int
) -> Classes:
    """The inverse of `three_sizes`, at whole steps."""
    small = 2 + ladder(spacing.smallest)[size_step]
    n_small = _small_counts(sizes.n_classes)[count_step]
    n_others = sizes.n_classes - n_small
    middling = 2 + round((small - 2) * 2 ** (sizes.ratio / spacing.ratio))
    n_rows = small * n_small + middling * n_others
    # Some classes stay middling, because they weigh on the law more than large ones.
    n_large = min(sizes.n_large, max(n_others // 2, 1))
    added = round(n_rows * (2 ** (sizes.extra / spacing.extra) - 1) / n_large)
    return (small, n_small), (middling, n_others - n_large), (middling + added, n_large)


@lru_cache
def _small_counts(n_classes: int) -> list[int]:
    """Steps for the number of small classes: fine near both ends."""
    few = [count for count in ladder(2) if count <= n_classes / 2]
    return sorted({*few, *(max(n_classes - 1 - count, 1) for count in few)})

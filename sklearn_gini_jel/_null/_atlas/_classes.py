"""Rounds class sizes, so that folds and columns with missing rows share nulls."""

import math
from functools import lru_cache

import numpy as np

_ENOUGH_CLASSES = 64
_LEAST_OUTSIDE = 12
_TINY = 4  # Up to this size, one row more or less changes the law.
_FEW_ROWS = 48  # Below this, the far tail depends closely on the number of rows.


def _on_ladder(size: float, steps_per_doubling: int) -> int:
    return round(
        2 ** (round(steps_per_doubling * math.log2(size)) / steps_per_doubling)
    )


@lru_cache(maxsize=4096)
def rounded_classes(sizes: tuple[int, ...]) -> tuple[int, ...]:
    """Take and give sorted sizes. Small classes set the law, so they move least."""
    if sum(sizes) <= _FEW_ROWS // 2:
        return sizes
    mean = sum(sizes) / len(sizes)
    is_rare = 2 * sizes[0] < mean
    steps = 6 if sum(sizes) < _FEW_ROWS or len(sizes) == 2 or is_rare else 3
    is_exact = sizes[0] <= (16 if is_rare else 8)
    smallest = sizes[0] if is_exact else _on_ladder(sizes[0], steps)
    small = [
        _on_ladder(size, 3)
        for size in sizes[1:]
        if size <= _TINY or size < mean / math.sqrt(2)
    ]
    # The others share the remaining rows, in ratios that are powers of 2.
    large = sizes[1 + len(small) :]
    shares = [2.0 ** round(math.log2(size / mean)) for size in large]
    if large:
        average = _on_ladder(sum(large) / len(large), steps)
        large = tuple(round(average * len(large) * s / sum(shares)) for s in shares)
    return tuple(sorted(max(size, smallest) for size in (smallest, *small, *large)))


def fewer_classes(sizes: np.ndarray, bulk: int) -> tuple[int, ...]:
    """Stand for very many sorted classes by fewer, larger ones.

    The law depends on sqrt(classes) x the sizes, less 2 without a bulk and less about
    1 with one. The rows outside it become fewer too, so a sparse column keeps more.
    """
    # A whole factor, because rounding a class of 3 rows would change the law.
    n_outside = int(sizes.sum()) - bulk
    growth = min(math.isqrt(len(sizes) // _ENOUGH_CLASSES), n_outside // _LEAST_OUTSIDE)
    if growth < 2:
        return tuple(sizes.tolist())
    count = 1 + round((len(sizes) - 1) / growth**2)
    ranks = (np.arange(count) + 0.5) * len(sizes) / count
    ranks[0] = 0
    fixed = 1 if bulk else 2
    return tuple((fixed + (sizes[ranks.astype(int)] - fixed) * growth).tolist())

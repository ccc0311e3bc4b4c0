"""The class sizes of the grid, which folds and columns with missing rows share."""

import math
from functools import lru_cache

import numpy as np

from ._interpolation import corners, locate

Sizes = tuple[int, ...]  # Sorted.

_ENOUGH_CLASSES, _ENOUGH_IF_SPARSE = 256, 128
_LEAST_OUTSIDE = 12
_MUCH_LARGER = 3
_TINY = 4  # Up to this size, one row more or less changes the law.
_FEW_ROWS = 48  # Below this, the far tail depends closely on the number of rows.
_LADDER = sorted({round(2 ** (step / 2)) for step in range(64)})


@lru_cache(maxsize=4096)
def grid_classes(sizes: Sizes, has_bulk: bool) -> list[tuple[Sizes, float]]:
    """The class sizes that stand for these, and their weights."""
    if sum(sizes) <= _FEW_ROWS // 2:
        return [(sizes, 1.0)]
    if has_bulk or len(sizes) == 2:
        return [(_rounded(sizes), 1.0)]
    # The far tail feels all the rows, so much larger classes get a third size.
    n_large = 2 ** round(math.log2(len(sizes) / 4))
    large = sum(sizes[-n_large:]) / n_large
    if large < _MUCH_LARGER * sum(sizes[:-n_large]) / (len(sizes) - n_large):
        return _of_two_sizes(sizes)
    largest = (_on_ladder(large, 2),) * n_large
    return [
        (tuple(sorted(others + largest)), weight)
        for others, weight in _of_two_sizes(sizes[:-n_large])
    ]


def _on_ladder(size: float, steps_per_doubling: int) -> int:
    return round(
        2 ** (round(steps_per_doubling * math.log2(size)) / steps_per_doubling)
    )


def _rounded(sizes: Sizes) -> Sizes:
    """Small classes set the law, so they move least."""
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


def _of_two_sizes(sizes: Sizes) -> list[tuple[Sizes, float]]:
    """Some classes of the smallest size, and the rest of one larger size.

    Without a bulk, the law depends on the mean and the variance of 1 / (size - 2).
    The number of small classes and the larger size are chosen to keep both.
    """
    n_classes = len(sizes) if len(sizes) < 16 else _on_ladder(len(sizes), 8)
    gaps = [1 - (sizes[0] - 2) / (size - 2) for size in sizes]
    gap = sum(each**2 for each in gaps) / (sum(gaps) or 1)
    n_small = n_classes * (1 - sum(gaps) / len(gaps) / (gap or 1))
    counts = [count for count in _LADDER if count < n_classes - 1] + [n_classes - 1]
    places = [
        locate(sizes[0] - 2, _LADDER),
        locate(n_small, counts),
        -math.log2(1 - gap),
    ]
    found = []
    for (size, count, doublings), weight in corners(places):
        classes = [2 + _LADDER[size]] * counts[count]
        classes += [2 + _LADDER[size] * 2**doublings] * (n_classes - len(classes))
        found.append((tuple(classes), weight))
    return found


def fewer_classes(sizes: np.ndarray, bulk: int) -> Sizes:
    """Stand for very many sorted classes by fewer, larger ones.

    The law depends on sqrt(classes) x the sizes, less 2 without a bulk and less about
    1.5 with one. The rows outside it become fewer too, so a sparse column keeps more.
    """
    # A whole factor, because rounding a class of 3 rows would change the law.
    n_outside = int(sizes.sum()) - bulk
    enough = _ENOUGH_IF_SPARSE if 8 * n_outside < bulk else _ENOUGH_CLASSES
    growth = min(math.isqrt(len(sizes) // enough), n_outside // _LEAST_OUTSIDE)
    if growth < 2:
        return tuple(sizes.tolist())
    count = 1 + round((len(sizes) - 1) / growth**2)
    ranks = (np.arange(count) + 0.5) * len(sizes) / count
    ranks[0] = 0
    fixed = 1.5 if bulk else 2
    return tuple(
        (fixed + (sizes[ranks.astype(int)] - fixed) * growth).astype(int).tolist()
    )

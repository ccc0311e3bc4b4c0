"""Places a value on an axis of the grid, and weights the corners around a point."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence

_LEAST_WEIGHT = 0.1  # A corner with less is not worth its null.


def locate(size: float, steps: Sequence[float]) -> float:
    """The index of `size` among rising steps; between two, on a log scale."""
    index = bisect_right(steps, size) - 1
    if not 0 <= index < len(steps) - 1:
        return float(max(index, 0))
    return index + math.log(size / steps[index], steps[index + 1] / steps[index])


def corners(places: Sequence[float]) -> Iterator[tuple[list[int], float]]:
    """Corners and weights that interpolate linearly: at most one more than the axes."""
    places = [round(p) if abs(p - round(p)) < _LEAST_WEIGHT else p for p in places]
    corner, left = [math.floor(place) for place in places], 1.0
    for axis in sorted(range(len(places)), key=lambda axis: -(places[axis] % 1)):
        fraction = places[axis] % 1
        if fraction < left:
            yield corner.copy(), left - fraction
        corner[axis] += 1
        left = fraction
    if left > 0:
        yield corner, left

"""The class sizes and tie patterns of a block's columns."""

from typing import NamedTuple

import numpy as np

from .._runtime._compile import compiled, kernel


class Ties(NamedTuple):
    """The outline of a tie pattern, in rows. Each field may be an array of columns.

    The *mode* is the largest level. The sides are the levels below and above it.
    """

    mode: int
    second: int  # The next largest level.
    below: int  # The rows below the mode.
    low_end: int  # The lowest level, unless it is the mode.
    high_end: int
    low_inner: int  # The largest level between the lowest and the mode.
    high_inner: int

    @property
    def outermost(self) -> np.ndarray:
        """The two end levels, the smaller first. Either may be the mode."""
        ends = np.array([self.low_end, self.high_end])
        return np.sort(np.where(ends == 0, self.mode, ends), axis=0)


class Margins(NamedTuple):
    """One entry or row for each column."""

    class_sizes: np.ndarray  # Zero for a class left out.
    ties: np.ndarray  # The fields of `Ties`, once `outline_ties` has written them.
    n_levels: np.ndarray
    level_starts: np.ndarray
    level_sizes: np.ndarray  # Column after column.

    def tied_pairs(self) -> np.ndarray:
        """The sum of each column's squared level sizes."""
        squares = np.zeros(len(self.n_levels))
        _add_squares(self, squares)
        return squares

    def padded_levels(self, columns: np.ndarray, width: int) -> np.ndarray:
        """The first `width` level sizes of these columns, then zeros."""
        offsets = np.arange(width)
        places = self.level_starts[columns, np.newaxis] + offsets
        is_level = offsets < self.n_levels[columns, np.newaxis]
        return self.level_sizes.take(places, mode="clip") * is_level


@kernel
def level_span(margins: Margins, column: int) -> slice:
    first = margins.level_starts[column]
    return slice(first, first + margins.n_levels[column])


@compiled
def _add_squares(margins: Margins, squares: np.ndarray) -> None:
    for column in range(len(squares)):
        for size in margins.level_sizes[level_span(margins, column)]:
            squares[column] += float(size) * size


# The places of the fields of `Ties`.
_MODE, _SECOND, _BELOW, _LOW_END, _HIGH_END, _LOW_INNER, _HIGH_INNER = range(7)


@kernel
def outline_ties(level_sizes: np.ndarray, n_rows: int, out: np.ndarray) -> None:
    """Write the fields of `Ties`, which do not depend on the column's sign."""
    last = len(level_sizes) - 1
    if last + 1 == n_rows:
        out[_MODE] = out[_SECOND] = out[_HIGH_END] = 1
        return
    level = 0
    while level < last and level_sizes[level] == level_sizes[last - level]:
        level += 1
    mirrored = level_sizes[level] > level_sizes[last - level]

    mode = below = rows = low_end = low_inner = high_inner = size = mode_level = 0
    for level in range(last + 1):
        size = level_sizes[last - level if mirrored else level]
        if size > mode:
            if mode_level == 0:
                low_end = mode
                low_inner = high_inner
            else:
                low_inner = mode
            mode = size
            below = rows
            mode_level = level
            high_inner = 0
        elif level < last:
            high_inner = max(high_inner, size)
        rows += size
    high_end = size if mode_level < last else 0
    out[_MODE] = mode
    out[_SECOND] = max(max(low_end, high_end), max(low_inner, high_inner))
    out[_BELOW] = below
    out[_LOW_END] = low_end
    out[_HIGH_END] = high_end
    out[_LOW_INNER] = low_inner
    out[_HIGH_INNER] = high_inner

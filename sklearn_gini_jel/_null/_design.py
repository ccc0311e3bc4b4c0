"""What the null law depends on: the class sizes, the tie pattern and the statistic."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from .._statistic._jel import is_lopsided
from .._statistic._tail_weighted import scores_of_levels

FEW_CLASSES = 4  # More of them dilute a rare one.
RARE_CLASS = 64  # A class with this many rows gives W no peaks.
_DOMINANT_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Design:
    """The margins of a levels x classes table. Build it with `canonical`.

    Nothing is a `cached_property`, whose lock on Python 3.11 could hang a fork.
    """

    class_sizes: np.ndarray
    level_sizes: np.ndarray
    weighting: str
    lopsided: bool  # A stand-in takes this from the design that it stands for.

    @classmethod
    def canonical(
        cls,
        class_sizes: np.ndarray,
        level_sizes: np.ndarray,
        weighting: str = "uniform",
        lopsided: bool | None = None,
    ) -> "Design":
        """Forget the label names and the sign of the column."""
        class_sizes = np.sort(np.asarray(class_sizes, dtype=np.int64))
        class_sizes = class_sizes[class_sizes > 0]
        level_sizes = np.asarray(level_sizes, dtype=np.int32)
        first_difference = (level_sizes != level_sizes[::-1]).argmax()
        if level_sizes[first_difference] > level_sizes[-1 - first_difference]:
            level_sizes = level_sizes[::-1]
        if lopsided is None:
            largest = int(level_sizes.max())
            lopsided = bool(is_lopsided(largest, class_sizes[0], class_sizes.sum()))
        return cls(class_sizes, level_sizes.copy(), weighting, lopsided)

    @property
    def n_rows(self) -> int:
        return int(self.class_sizes.sum())

    @property
    def n_outside(self) -> int:
        """The rows outside the commonest value."""
        return self.n_rows - int(self.level_sizes.max())

    @property
    def n_cells(self) -> int:
        """The most cells that a table can occupy."""
        return int(np.minimum(self.level_sizes, len(self.class_sizes)).sum())

    @property
    def fill(self) -> float:
        """The smallest class's expected rows outside the commonest value."""
        return float(self.class_sizes[0] * self.n_outside / self.n_rows)

    @property
    def has_peaks(self) -> bool:
        """Whether a rare class reaches a huge W often enough to shape the law."""
        smallest, largest = self.class_sizes[[0, -1]].tolist()
        is_lone = (
            len(self.class_sizes) <= FEW_CLASSES and 3 * largest >= 2 * self.n_rows
        )
        return is_lone and smallest < min(RARE_CLASS, 2 * math.sqrt(largest) + 1)

    @property
    def outside_share(self) -> float:
        """As `estimate_and_statistic` takes it."""
        return self.lopsided * self.n_outside / self.n_rows

    @property
    def level_scores(self) -> np.ndarray | None:
        """As `estimate_and_statistic` takes them."""
        return scores_of_levels(self.level_sizes) if self.weighting == "tails" else None

    @property
    def digest(self) -> bytes:
        """The same on every platform: it keys the cache and seeds the draws."""
        header = [len(self.class_sizes), self.lopsided, self.weighting == "tails"]
        numbers = np.concatenate([header, self.class_sizes, self.level_sizes])
        return hashlib.blake2b(numbers.astype("<i8").tobytes(), digest_size=16).digest()

    @property
    def log_labellings(self) -> float:
        """The log of the number of distinct ways to label the rows."""
        return math.lgamma(self.n_rows + 1) - float(gammaln(self.class_sizes + 1).sum())

    def can_be_listed(self, most_cells: float) -> bool:
        """Whether all its tables together have at most that many cells."""
        work = log_table_cells(self.class_sizes, self.level_sizes)
        return bool(work <= math.log(most_cells))


def has_bulk(largest_level: np.ndarray, n_rows: np.ndarray) -> np.ndarray:
    """Whether a level is large enough to move the law wherever it lies."""
    return 6 * largest_level >= n_rows


def has_dominant_class(class_sizes: np.ndarray) -> np.ndarray:
    """Whether one class holds 90% of the rows, along the last axis.

    Beside such a class, a rare one can give a huge W by chance.
    """
    return class_sizes.max(axis=-1) >= _DOMINANT_SHARE * class_sizes.sum(axis=-1)


def smallest_class(class_sizes: np.ndarray) -> np.ndarray:
    """Along the last axis, where zeros are classes that were left out."""
    return class_sizes.min(axis=-1, where=class_sizes > 0, initial=2**31)


def has_rare_class(class_sizes: tuple[int, ...]) -> bool:
    """Whether the first of a few sorted classes has under half its share of rows."""
    n_classes = len(class_sizes)
    return n_classes <= FEW_CLASSES and 2 * n_classes * class_sizes[0] < sum(
        class_sizes
    )


def staircase_table(class_sizes: np.ndarray, level_sizes: np.ndarray) -> np.ndarray:
    """The table of a column that is sorted by class."""
    corners = np.minimum.outer(level_sizes.cumsum(), class_sizes.cumsum())
    return np.diff(np.diff(corners, axis=0, prepend=0), axis=1, prepend=0)


def log_table_cells(class_sizes: np.ndarray, level_sizes: np.ndarray) -> np.ndarray:
    """Bound the log of tables x cells, along the last axis. Zeros are padding."""
    n_classes, n_levels = (
        np.count_nonzero(sizes, axis=-1, keepdims=True)
        for sizes in (class_sizes, level_sizes)
    )
    labellings = gammaln(class_sizes.sum(axis=-1) + 1) - gammaln(class_sizes + 1).sum(
        -1
    )
    splits = np.minimum(
        _log_splits(level_sizes, n_classes), _log_splits(class_sizes, n_levels)
    )
    return np.minimum(labellings, splits) + np.log(n_classes * n_levels)[..., 0]


def _log_splits(sizes: np.ndarray, n_parts: np.ndarray) -> np.ndarray:
    """Ways to split each size but the largest, which the margins then fix."""
    ways = gammaln(sizes + n_parts) - gammaln(sizes + 1) - gammaln(n_parts)
    return ways.sum(axis=-1) - ways.max(axis=-1)

"""What the null law depends on: the class sizes and the tie pattern."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from .._statistic._jel import is_lopsided
from .._statistic._tail_weighted import scores_of_levels


@dataclass(frozen=True, eq=False)
class Design:
    """The margins of a levels x classes table. Build it with `canonical`."""

    class_sizes: np.ndarray
    level_sizes: np.ndarray
    weighting: str
    lopsided: bool  # A stand-in keeps this from the design that it stands for.
    shared: bool = False  # Many columns use this null, so it gets more draws.

    @classmethod
    def canonical(
        cls,
        class_sizes: np.ndarray,
        level_sizes: np.ndarray,
        weighting: str = "uniform",
    ) -> "Design":
        """Forget the label names and the sign of the column."""
        class_sizes = np.sort(np.asarray(class_sizes, dtype=np.int64))
        level_sizes = np.asarray(level_sizes, dtype=np.int32)
        first_difference = np.argmax(level_sizes != level_sizes[::-1])
        if level_sizes[first_difference] > level_sizes[-1 - first_difference]:
            level_sizes = level_sizes[::-1]
        class_sizes = class_sizes[class_sizes > 0]
        untied = len(level_sizes) == class_sizes.sum()
        lopsided = is_lopsided(
            int(level_sizes.max()), class_sizes[0], class_sizes.sum()
        )
        return cls(
            class_sizes, level_sizes.copy(), weighting, bool(lopsided), bool(untied)
        )

    @cached_property
    def n_rows(self) -> int:
        return int(self.class_sizes.sum())

    @cached_property
    def n_cells(self) -> int:
        """The most cells that a table can occupy."""
        return int(np.minimum(self.level_sizes, len(self.class_sizes)).sum())

    @cached_property
    def fill(self) -> float:
        """The smallest class's expected rows outside the commonest value."""
        return float(self.class_sizes[0] * (1.0 - self.level_sizes.max() / self.n_rows))

    @cached_property
    def outside_share(self) -> float:
        """As `estimate_and_statistic` takes it."""
        return self.lopsided * (self.n_rows - int(self.level_sizes.max())) / self.n_rows

    def level_scores(self) -> np.ndarray | None:
        """As `estimate_and_statistic` takes them."""
        return scores_of_levels(self.level_sizes) if self.weighting == "tails" else None

    @cached_property
    def digest(self) -> bytes:
        """The same on every platform: it keys the cache and seeds the draws."""
        header = [
            len(self.class_sizes),
            self.shared,
            self.lopsided,
            self.weighting == "tails",
        ]
        numbers = np.concatenate([header, self.class_sizes, self.level_sizes])
        return hashlib.blake2b(numbers.astype("<i8").tobytes(), digest_size=16).digest()

    def log_labellings(self) -> float:
        """The log of the number of distinct ways to label the rows."""
        return math.lgamma(self.n_rows + 1) - float(gammaln(self.class_sizes + 1).sum())

    def log_tables(self) -> float:
        """An upper bound on the log of the number of tables."""
        return min(
            self.log_labellings(),
            _log_splits(self.level_sizes, len(self.class_sizes)),
            _log_splits(self.class_sizes, len(self.level_sizes)),
        )


def has_dominant_class(class_sizes: np.ndarray) -> np.ndarray:
    """Whether one class holds 90% of the rows, along the last axis.

    Beside such a class, a rare one can give a huge W by chance.
    """
    return 10 * class_sizes.max(axis=-1) >= 9 * class_sizes.sum(axis=-1)


def staircase_table(class_sizes: np.ndarray, level_sizes: np.ndarray) -> np.ndarray:
    """The table of a column that is sorted by class."""
    corners = np.minimum.outer(level_sizes.cumsum(), class_sizes.cumsum())
    return np.diff(np.diff(corners, axis=0, prepend=0), axis=1, prepend=0)


def _log_splits(sizes: np.ndarray, n_parts: int) -> float:
    """Ways to split each size but the largest, which the margins then fix."""
    ways = gammaln(sizes + n_parts) - gammaln(sizes + 1) - math.lgamma(n_parts)
    return float(ways.sum() - ways.max())

"""What the null law depends on: the class sizes, the tie pattern and the statistic."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._statistic._jel import is_lopsided
from .._statistic._tail_weighted import scores_of_levels
from ._traits import Traits, log_labellings, log_tables


@dataclass(frozen=True, eq=False)
class Design:
    """The margins of a levels x classes table. Build it with `canonical`."""

    class_sizes: np.ndarray
    level_sizes: np.ndarray
    weighting: str
    lopsided: bool  # A grid design takes this from the column that it serves.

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

    @cached_property
    def n_rows(self) -> int:
        return int(self.class_sizes.sum())

    @cached_property
    def traits(self) -> Traits:
        sizes = self.class_sizes
        (second, mode) = np.partition(self.level_sizes, -2)[-2:]
        return Traits._make(
            map(int, (self.n_rows, len(sizes), *sizes[[0, -1]], mode, second))
        )

    @property
    def n_cells(self) -> int:
        """The most cells that a table can occupy."""
        return int(np.minimum(self.level_sizes, len(self.class_sizes)).sum())

    @cached_property
    def outside_share(self) -> float:
        """As `estimate_and_statistic` takes it."""
        return self.lopsided * self.traits.n_outside / self.n_rows

    @cached_property
    def level_scores(self) -> np.ndarray | None:
        """As `estimate_and_statistic` takes them."""
        return scores_of_levels(self.level_sizes) if self.weighting == "tails" else None

    @cached_property
    def digest(self) -> bytes:
        """The same on every platform: it keys the cache and seeds the draws."""
        header = [len(self.class_sizes), self.lopsided, self.weighting == "tails"]
        numbers = np.concatenate([header, self.class_sizes, self.level_sizes])
        return hashlib.blake2b(numbers.astype("<i8").tobytes(), digest_size=16).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def rng(self, seed: int, run: int = 0) -> np.random.Generator:
        return np.random.default_rng([seed, int.from_bytes(self.digest, "little"), run])

    @property
    def log_labellings(self) -> float:
        """The log of the number of distinct ways to label the rows."""
        return float(log_labellings(self.class_sizes))

    @cached_property
    def log_tables(self) -> float:
        """An upper bound."""
        return float(log_tables(self.class_sizes, self.level_sizes))

    def can_be_listed(self, most_cells: float) -> bool:
        """Whether all its tables together have at most that many cells."""
        n_cells = len(self.class_sizes) * len(self.level_sizes)
        return self.log_tables <= math.log(most_cells / n_cells)


def staircase_table(class_sizes: np.ndarray, level_sizes: np.ndarray) -> np.ndarray:
    """The table of a column that is sorted by class."""
    level_ends, class_ends = (
        each.cumsum(dtype=np.int64) for each in (level_sizes, class_sizes)
    )
    starts = np.maximum.outer(level_ends - level_sizes, class_ends - class_sizes)
    return np.maximum(np.minimum.outer(level_ends, class_ends) - starts, 0)

"""What the choice of a law looks at in a design. Each trait is defined here, once."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from .._statistic._jel import is_lopsided
from .._tabulate._margins import Margins, Ties

FEW_CLASSES = 4  # With more classes, one small class matters less to the law.
_FEW_LABELLINGS = 100


class Traits(NamedTuple):
    """Numbers for one design, or arrays for many."""

    n_rows: Any
    n_classes: Any
    smallest: Any  # The rows of the smallest class.
    largest: Any
    mode: Any  # The largest level.
    second: Any  # The next largest.

    @classmethod
    def of(cls, margins: Margins) -> "Traits":
        sizes = margins.class_sizes
        ties = Ties(*margins.ties.T)
        return cls(
            np.maximum(sizes.sum(axis=1), 1),
            np.count_nonzero(sizes, axis=1),
            sizes.min(axis=1, where=sizes > 0, initial=2**31),
            sizes.max(axis=1),
            ties.mode,
            ties.second,
        )

    def take(self, columns: Any) -> "Traits":
        return Traits._make(field[columns] for field in self)

    @property
    def n_outside(self) -> Any:
        """The rows outside the mode."""
        return self.n_rows - self.mode

    @property
    def expected_outside(self) -> Any:
        """The smallest class's expected rows outside the mode."""
        return self.smallest * self.n_outside / self.n_rows

    @property
    def support(self) -> Any:
        """How near the law is to its limit.

        A class's pseudo-values have size - 2 as their divisor, and more classes dilute
        the smallest one.
        """
        dilution = np.sqrt(np.maximum(self.n_classes - 1, 1))
        return self.expected_outside * (1 - 2 / self.smallest) * dilution

    @property
    def has_mode(self) -> Any:
        """Whether the largest level is large enough to move the law."""
        return (6 * self.mode >= self.n_rows) & (self.mode >= 3)

    @property
    def is_nearly_binary(self) -> Any:
        return 2 * self.second > self.n_outside

    @property
    def is_lopsided(self) -> Any:
        return is_lopsided(self.mode, self.smallest, self.n_rows)

    @property
    def has_dominant_class(self) -> Any:
        """Beside a class of nearly all rows, a small one gets a huge W by chance."""
        return self.largest >= 0.9 * self.n_rows

    @property
    def has_rare_class(self) -> Any:
        """A rare class makes the law's tail drop in steps, if the levels are large."""
        is_lone = (self.n_classes <= FEW_CLASSES) & (
            3 * self.largest >= 2 * self.n_rows
        )
        return is_lone & (self.smallest < np.minimum(64, 2 * self.largest**0.5 + 1))


def log_tables(class_sizes: np.ndarray, level_sizes: np.ndarray) -> np.ndarray:
    """Bound the log of the number of tables, along the last axis. Zeros are padding."""
    n_classes, n_levels = (
        np.count_nonzero(sizes, axis=-1, keepdims=True)
        for sizes in (class_sizes, level_sizes)
    )
    splits = _log_splits(level_sizes, n_classes), _log_splits(class_sizes, n_levels)
    return np.minimum(log_labellings(class_sizes), np.minimum(*splits))


def log_labellings(class_sizes: np.ndarray) -> np.ndarray:
    return gammaln(class_sizes.sum(axis=-1) + 1) - gammaln(class_sizes + 1).sum(axis=-1)


def extreme_share(class_sizes: np.ndarray) -> np.ndarray:
    """The chance of the few most extreme labellings, which no grid design shares."""
    return _FEW_LABELLINGS * np.exp(-log_labellings(class_sizes))


def _log_splits(sizes: np.ndarray, n_parts: np.ndarray) -> np.ndarray:
    """Ways to split each size but the largest, which the margins then fix."""
    ways = gammaln(sizes + n_parts) - gammaln(sizes + 1) - gammaln(n_parts)
    return ways.sum(axis=-1) - ways.max(axis=-1)

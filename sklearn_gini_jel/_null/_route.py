"""Chooses each column's null law, and turns statistics into p-values.

docs/calibration.md gives the measurements behind the thresholds.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from ._design import Design, has_dominant_class
from ._limit import limit_tail
from ._permutation import permutation_pvalues, resampled_pvalues
from ._pooling import binned_design, is_lightly_tied, untied_design
from ._tail import RESOLUTION

# The limit law serves p-values above _LIMIT_FLOORS[i + 1] from _SUPPORTS[i] on. No
# floor is a usual alpha, because p-values just past it are capped to it.
_SUPPORTS = np.array([45.0, 100.0, 200.0])
_LIMIT_FLOORS = np.array([1.0, 0.02, 0.002, 0.0])
_BEYOND_RESOLUTION = float(chdtri(1, RESOLUTION))


class Method(NamedTuple):
    """How p-values are found."""

    name: str  # "auto", "asymptotic", "permutation" or "paper".
    weighting: str
    seed: int
    n_resamples: float | None = None  # Set for a plain permutation test.


class Margins(NamedTuple):
    """The designs of a block's columns."""

    class_sizes: np.ndarray  # Columns x classes; zero for a class left out.
    largest_levels: np.ndarray  # Columns x 2: the two largest level sizes.
    levels_of: Callable[[int], np.ndarray]


def find_pvalues(
    statistics: np.ndarray, margins: Margins, method: Method
) -> tuple[np.ndarray, np.ndarray]:
    """Return the p-values, and whether the limit law gave each."""
    pvalues, positive = np.ones(len(statistics)), statistics > 0.0
    if method.n_resamples is not None:
        for design, columns in _by_design(
            positive, margins, method.weighting, pool=False
        ):
            pvalues[columns] = resampled_pvalues(
                design, method.seed, statistics[columns], method.n_resamples
            )
        return pvalues, np.zeros(len(statistics), dtype=bool)

    floors = _limit_floors(margins, method.name)
    n_classes = np.count_nonzero(margins.class_sizes, axis=1)
    use_limit = positive & (floors < 1.0)
    for count in np.unique(n_classes[use_limit]):
        alike = use_limit & (n_classes == count)
        pvalues[alike] = limit_tail(statistics[alike], int(count), method.weighting)
    by_limit = pvalues > floors

    # A huge W needs no simulation where the chi-square tail bounds its p-value.
    has_bound = ~has_dominant_class(margins.class_sizes)
    settled = has_bound & (statistics > _BEYOND_RESOLUTION)
    pending = positive & ~by_limit & ~settled
    for design, columns in _by_design(
        pending, margins, method.weighting, pool=method.name == "auto"
    ):
        found = permutation_pvalues(design, method.seed, statistics[columns])
        pvalues[columns] = np.minimum(found, floors[columns])

    pvalues = np.maximum(pvalues, RESOLUTION)
    pvalues[settled] = np.maximum(chdtrc(1, statistics[settled]), np.finfo(float).tiny)
    return pvalues, by_limit


def _smallest(class_sizes: np.ndarray) -> np.ndarray:
    return class_sizes.min(axis=1, where=class_sizes > 0, initial=2**31)


def _limit_floors(margins: Margins, method: str) -> np.ndarray:
    """The p-value down to which each column may use the limit law."""
    if method != "auto":
        return np.full(len(margins.class_sizes), float(method == "permutation"))
    support = limit_law_support(margins.class_sizes, margins.largest_levels)
    return _LIMIT_FLOORS[np.searchsorted(_SUPPORTS, support, side="right")]


def limit_law_support(
    class_sizes: np.ndarray, largest_levels: np.ndarray
) -> np.ndarray:
    """Roughly, the rows that the smallest class has outside the commonest value."""
    n_rows = np.maximum(class_sizes.sum(axis=1), 1)
    n_classes = np.count_nonzero(class_sizes, axis=1)
    largest, second = largest_levels.T
    fill = _smallest(class_sizes) * (1.0 - largest / n_rows)
    # More classes dilute the smallest one. Nearly a 2 x 2 table has coarse atoms.
    support = fill * np.sqrt(np.clip(n_classes - 1, 1, 16))
    support[(n_classes == 2) & (2 * second > n_rows - largest)] /= 3.0
    return support


def _by_design(
    wanted: np.ndarray, margins: Margins, weighting: str, pool: bool
) -> Iterator[tuple[Design, list[int]]]:
    """Yield each design among the wanted columns, with the columns that have it."""
    sizes = margins.class_sizes
    untied = pool & is_lightly_tied(
        margins.largest_levels[:, 0], _smallest(sizes), sizes.sum(axis=1)
    )
    groups = defaultdict(list)
    for column in np.flatnonzero(wanted).tolist():
        ties = b"" if untied[column] else margins.levels_of(column).tobytes()
        groups[sizes[column].tobytes(), ties].append(column)
    for columns in groups.values():
        first = columns[0]
        if untied[first]:
            yield untied_design(sizes[first], weighting), columns
        else:
            design = Design.canonical(sizes[first], margins.levels_of(first), weighting)
            yield binned_design(design) if pool else design, columns

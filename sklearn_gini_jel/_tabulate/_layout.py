"""Groups and strata as the numeric core sees them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from . import LEFT_OUT, Labels
from ._cells import MIN_ROWS
from ._kinds import FollowUpLevels, Kind

NO_GROUP = -1
MOST_BINS = 50  # Of a target with scores, where the tilt needs few values.
_MOST_CROWDING = 4  # Times the median number of rows at one time.


class Hazards(NamedTuple):
    """For survival times whose risk sets are not the strata of their layout."""

    strata: np.ndarray
    ratios: np.ndarray  # Each subgroup's hazard, over the baseline of its stratum.


class SubgroupsInTime(NamedTuple):
    """Each subgroup is one row. All fields are in the order of time."""

    subgroups: np.ndarray
    times: np.ndarray  # Their codes.
    series: np.ndarray  # These two are as in `Timeline`.
    sources: np.ndarray


def stretch_starts(times: np.ndarray, most: int) -> np.ndarray:
    """Where each of about equal stretches of these sorted times begins.

    Tied rows stay together.
    """
    firsts = np.flatnonzero(np.diff(times, prepend=-1))
    if len(firsts) <= most:
        return firsts
    weights = capped_sizes(np.diff(firsts, append=len(times)))
    stretches = (weights.cumsum() - weights) * most // weights.sum()
    return firsts[np.unique(stretches, return_index=True)[1]]


def capped_sizes(sizes: np.ndarray) -> np.ndarray:
    """Rows of one time may all be alike, so a crowded time must not rule the others."""
    capped: np.ndarray = np.minimum(sizes, _MOST_CROWDING * int(np.median(sizes)))
    return capped


@dataclass(frozen=True, eq=False)
class Layout:
    """The rows that share a group, a class and a stratum form a *subgroup*.

    Subgroups are sorted in that order. The arrays but `subgroups` have an entry for
    each.
    """

    subgroups: np.ndarray  # Of each row, or LEFT_OUT.
    sizes: np.ndarray
    groups: np.ndarray  # NO_GROUP where rows are independent.
    classes: np.ndarray
    strata: np.ndarray
    n_classes: int
    min_class_size: int
    kind: Kind
    follow_up: FollowUpLevels | None
    # Groups in which a scored target varies. They take the place of `groups`.
    clusters: np.ndarray | None = None
    time: SubgroupsInTime | None = None
    subjects: np.ndarray | None = None  # As in `Rows`.
    hazards: Hazards | None = None

    @property
    def fewest_rows(self) -> int:
        """For a test. Classes have their own least size."""
        return MIN_ROWS if self.kind.is_ordered else 1

    @cached_property
    def width(self) -> int:
        """How many sums a column has, however few its entries."""
        return (
            min(self.n_classes, MOST_BINS) if self.kind.is_ordered else self.n_classes
        )

    @cached_property
    def n_clusters(self) -> int:
        return 0 if self.clusters is None else int(self.clusters.max()) + 1

    @cached_property
    def is_event(self) -> np.ndarray:
        """Whether each subgroup is an event. Only survival times have any."""
        if self.follow_up is None:
            return np.zeros(len(self.classes), bool)
        return self.follow_up.is_event[self.classes]

    @property
    def spans(self) -> np.ndarray | None:
        """With late entry, the keys of each subgroup's start and end."""
        if self.follow_up is None or self.follow_up.spans is None:
            return None
        return self.follow_up.spans[:, self.classes]

    @cached_property
    def kinds(self) -> np.ndarray:
        """The classes, but all censored times are one: they tell as little as a tie."""
        return (
            (self.classes + 1) * self.is_event if self.is_event.any() else self.classes
        )

    @cached_property
    def n_strata(self) -> int:
        return int(self.strata.max()) + 1

    @cached_property
    def n_parts(self) -> int:
        """A bound on the codes of strata, where a group can be a stratum too."""
        return self.n_strata + int(self.groups.max()) + 1

    @property
    def has_spans_of_subjects(self) -> bool:
        return self.spans is not None and self.subjects is not None

    @cached_property
    def has_groups(self) -> bool:
        return self.n_parts > self.n_strata

    @cached_property
    def units(self) -> np.ndarray:
        """A *unit* is the rows of one group in one class."""
        return combined(self.groups, self.classes)

    @cached_property
    def groups_in_strata(self) -> np.ndarray:
        return combined(self.groups, self.strata)

    @cached_property
    def classes_in_strata(self) -> np.ndarray:
        return combined(self.strata, self.classes)


def combined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A code for each distinct pair, in their sorted order. `second` is 0 or more."""
    pairs = first.astype(np.int64) * (int(second.max()) + 1) + second
    return np.unique(pairs, return_inverse=True)[1]


def make_layout(
    labels: Labels,
    groups: np.ndarray | None,
    strata: np.ndarray | None,
    kind: Kind,
    follow_up: FollowUpLevels | None,
    *,
    rows_apart: bool,
) -> Layout:
    """`groups` and `strata` hold a code for each row.

    With `rows_apart`, or with clusters, each row has a subgroup of its own.
    """
    n_classes = len(labels.class_sizes)
    shared = n_classes, labels.min_class_size, kind, follow_up
    if groups is None and strata is None and not rows_apart:
        classes = np.arange(n_classes)
        no_groups = np.full(n_classes, NO_GROUP)
        sizes = labels.class_sizes
        return Layout(labels.codes, sizes, no_groups, classes, 0 * classes, *shared)

    rows = np.flatnonzero(labels.codes != LEFT_OUT)
    keys = np.array(
        [
            np.full(len(rows), NO_GROUP) if groups is None else groups[rows],
            labels.codes[rows],
            np.zeros(len(rows), int) if strata is None else strata[rows],
        ],
        np.int64,
    )
    clusters = None
    if groups is not None:
        own = np.unique(keys[0], return_inverse=True)[1]
        if kind.is_ordered and combined(own, keys[1]).max() > own.max():
            clusters = own
            keys[0] = NO_GROUP
            rows_apart = True
        else:
            keys[0] = _without_lone_rows(*keys)
    order = np.lexsort(keys[::-1])
    is_first = np.append(True, np.diff(keys[:, order]).any(axis=0) | rows_apart)
    subgroups = np.full(len(labels.codes), LEFT_OUT, np.int32)
    subgroups[rows[order]] = is_first.cumsum() - 1
    groups, classes, strata = np.ascontiguousarray(keys[:, order[is_first]])
    sizes = np.bincount(subgroups[rows])
    clusters = None if clusters is None else clusters[order]
    return Layout(subgroups, sizes, groups, classes, strata, *shared, clusters)


def _without_lone_rows(
    groups: np.ndarray, classes: np.ndarray, strata: np.ndarray
) -> np.ndarray:
    """Among matched sets, a group of one row is an independent row.

    Such rows then share subgroups, so that a sparse column need not list each one's
    zero.
    """
    sizes = np.bincount(groups)
    is_lone = sizes[groups] == 1
    if not is_lone.any() or combined(groups, classes).max() + 1 < len(groups):
        return groups
    if combined(groups, strata).max() + 1 > np.count_nonzero(sizes):
        return groups
    return np.where(is_lone, NO_GROUP, groups)

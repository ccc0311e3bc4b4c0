"""All that is known of the rows."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from . import LEFT_OUT, Labels
from ._kinds import CLASSES, FollowUpLevels, Kind
from ._layout import Layout, SubgroupsInTime, make_layout


class Covariate(NamedTuple):
    name: str  # For messages.
    codes: np.ndarray  # Of each row. Those of a number rise with it.
    is_categorical: bool
    values: np.ndarray | None = None  # A number's, for each code, within (-1, 1).
    advice: str = ""  # For an error that it may cause.


class Timeline(NamedTuple):
    codes: np.ndarray  # Of each row. They rise with its time.
    places: np.ndarray  # Its place in the order of time, with ties broken.
    series: np.ndarray  # Its series, if several run side by side; or else 0.
    sources: np.ndarray  # Its series, even if they cover different times.


@dataclass(frozen=True, eq=False)
class Rows:
    """The class of each row, and its code in any groups, strata and covariates.

    `memory=` keys its results on every field.
    """

    labels: Labels
    groups: np.ndarray | None = None
    strata: np.ndarray | None = None
    covariates: tuple[Covariate, ...] | None = None
    kind: Kind = CLASSES
    follow_up: FollowUpLevels | None = None
    time: Timeline | None = None
    # Groups that count as evidence, but whose rows are compared with all others.
    subjects: np.ndarray | None = None

    @property
    def is_plain(self) -> bool:
        """Whether the rows are independent, from one population, and in classes."""
        return self.kind == CLASSES and not self.has_layout

    @property
    def has_layout(self) -> bool:
        """Whether any field is set but those of the target."""
        names = {each.name for each in fields(self)} - {"labels", "kind", "follow_up"}
        return any(getattr(self, name) is not None for name in names)

    @property
    def has_late_entry(self) -> bool:
        return self.follow_up is not None and self.follow_up.spans is not None

    @property
    def used(self) -> np.ndarray:
        """The rows that have a value of the target."""
        return np.flatnonzero(self.labels.codes != LEFT_OUT)

    @cached_property
    def group_numbers(self) -> np.ndarray:
        """The group of each used row, numbered from 0 with no gaps."""
        return np.unique(np.asarray(self.groups)[self.used], return_inverse=True)[1]

    @cached_property
    def layout(self) -> Layout:
        return self.laid_out(self.groups, self.strata)

    def laid_out(
        self,
        groups: np.ndarray | None,
        strata: np.ndarray | None,
        *,
        rows_apart: bool = False,
    ) -> Layout:
        """The layout that these groups and strata would give."""
        rows_apart |= self.time is not None or self.subjects is not None
        layout = make_layout(
            self.labels,
            groups,
            strata,
            self.kind,
            self.follow_up,
            rows_apart=rows_apart,
        )
        if self.time is not None:
            rows = np.argsort(self.time.places)
            rows = rows[layout.subgroups[rows] != LEFT_OUT]
            layout = replace(
                layout,
                time=SubgroupsInTime(
                    subgroups=layout.subgroups[rows],
                    times=self.time.codes[rows],
                    series=self.time.series[rows],
                    sources=self.time.sources[rows],
                ),
            )
        if self.subjects is not None:
            rows = np.argsort(layout.subgroups)[-len(layout.sizes) :]
            layout = replace(layout, subjects=self.subjects[rows])
        return layout

    def take(self, rows: np.ndarray) -> "Rows":
        """Only these rows, none of which is left out. Classes keep their codes."""
        codes, sizes, least = self.labels
        return Rows(
            Labels(codes[rows], np.bincount(codes[rows], minlength=len(sizes)), least),
            None if self.groups is None else self.groups[rows],
            None if self.strata is None else self.strata[rows],
            self.covariates
            and tuple(c._replace(codes=c.codes[rows]) for c in self.covariates),
            self.kind,
            self.follow_up,
            self.time and Timeline._make(each[rows] for each in self.time),
            None if self.subjects is None else self.subjects[rows],
        )

    def against_rest(self, label: int) -> "Rows":
        """The same rows in two classes: the others, and that one."""
        codes, sizes, least = self.labels
        codes = np.where(codes == LEFT_OUT, codes, codes == label).astype(np.int32)
        sizes = np.array([sizes.sum() - sizes[label], sizes[label]])
        return replace(self, labels=Labels(codes, sizes, least))

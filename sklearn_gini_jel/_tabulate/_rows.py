"""All that is known of the rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import Labels
from ._layout import Layout, make_layout


@dataclass(frozen=True, eq=False)
class Rows:
    """The class of each row, and its code in any groups and strata."""

    labels: Labels
    groups: np.ndarray | None = None
    strata: np.ndarray | None = None

    @property
    def is_plain(self) -> bool:
        """Whether the rows are independent, and from one population."""
        return self.groups is None and self.strata is None

    @cached_property
    def layout(self) -> Layout:
        return make_layout(self.labels, self.groups, self.strata)

    def arrays(self) -> Iterator[np.ndarray | None]:
        """What identifies the rows, for a cache."""
        yield from (self.labels.codes, self.groups, self.strata)

"""One way to look at the rows: which are compared, and what is adjusted for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._tabulate._rows import Rows
from .covariates._covariate_model import CovariateModel, covariate_model
from .covariates._overlap import NoOverlapError
from .layout._roles import Roles, assign_roles
from .targets import kind_of


@dataclass(frozen=True, eq=False)
class View:
    """The engine takes `rows` as they are. All else here follows from them."""

    rows: Rows
    # The plan made these rows. So it is no fault of the user's if none can be compared.
    is_derived: bool = False

    @cached_property
    def roles(self) -> Roles:
        """Those of a column with no missing value."""
        layout = self.rows.layout
        return assign_roles(layout, layout.sizes[np.newaxis])

    @cached_property
    def model(self) -> CovariateModel | None:
        if not self.rows.covariates or not self.roles.sizes.any():
            return None
        return covariate_model(self.rows, self.roles, kind_of(self.rows.kind).outcome)

    @cached_property
    def is_empty(self) -> bool:
        """Whether nothing is left to compare. Every column then gets p = 1."""
        if not self.is_derived:
            return False
        try:
            return self.model is None and not self.roles.sizes.any()
        except NoOverlapError:
            return True

    @property
    def lists_every_row(self) -> bool:
        """Whether its tests of signs need even the zeros of a sparse column."""
        return self.rows.time is not None or self.rows.subjects is not None

    @cached_property
    def target_score(self) -> np.ndarray:
        """Each row's normal score or log-rank score, in its stratum."""
        return kind_of(self.rows.kind).first_score(self.rows, self.roles)

    def target_as_column(self) -> np.ndarray:
        """No column could have a much larger effect."""
        return kind_of(self.rows.kind).as_column(self.rows, self.roles)

    def untested_classes(self) -> np.ndarray:
        """Those that share no stratum and covariates with another."""
        if self.rows.is_plain or self.rows.kind.is_ordered:
            return np.empty(0, int)
        layout = self.roles.layout
        sizes = self.rows.labels.class_sizes
        tested = layout.classes[self.roles.sizes[0] > 0]
        tested = tested if self.model is None else self.model.layout.classes
        return np.setdiff1d(np.flatnonzero(sizes >= layout.min_class_size), tested)

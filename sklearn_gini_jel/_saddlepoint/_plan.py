"""The rows of a fit and their roles, which the test and the selection share."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from .._tabulate._rows import Rows
from .covariates._covariate_model import CovariateModel, covariate_model
from .layout._roles import Roles, assign_roles
from .targets import kind_of
from .targets._kind import TargetKind


@dataclass(frozen=True, eq=False)
class Plan:
    rows: Rows

    @cached_property
    def roles(self) -> Roles:
        """Those of a column with no missing value."""
        layout = self.rows.layout
        return assign_roles(layout, layout.sizes[np.newaxis])

    @cached_property
    def model(self) -> CovariateModel | None:
        if not self.rows.covariates or not self.roles.sizes.any():
            return None
        return covariate_model(self.rows, self.roles, self._kind.outcome)

    @property
    def _kind(self) -> TargetKind:
        return kind_of(self.rows.scale)

    @cached_property
    def target_score(self) -> np.ndarray:
        """Each row's normal score or log-rank score, in its stratum."""
        return self._kind.first_score(self.rows, self.roles)

    def target_as_column(self) -> np.ndarray:
        """No column could have a much larger effect."""
        return self._kind.as_column(self.rows, self.roles)

    def cautions(self) -> tuple[np.ndarray, bool]:
        """The classes that go untested, and whether the covariates' search was cut."""
        if self.rows.is_plain or self.rows.scale is not None:
            return np.empty(0, int), self.model is not None and self.model.is_cut_short
        layout, model, sizes = (
            self.roles.layout,
            self.model,
            self.rows.labels.class_sizes,
        )
        tested = layout.classes[self.roles.sizes[0] > 0]
        tested = tested if model is None else model.layout.classes
        untested = np.setdiff1d(np.flatnonzero(sizes >= layout.min_class_size), tested)
        return untested, model is not None and model.is_cut_short

    def least_pvalues(self) -> tuple[float, float]:
        """Bound the permutation p-value of any column, and of one without ties."""
        roles, layout = self.roles, self.roles.layout
        sizes, classes = roles.sizes[0], layout.classes
        if layout.clusters is not None:
            return (2.0 ** (1 - layout.width),) * 2
        are_ordered = layout.scale is not None
        least, labellings = _least_pvalue(
            sizes, roles.tested_in[0], classes, are_ordered
        )
        if self.rows.is_plain:
            return least, max(least, 2 * labellings)  # Reversing the order keeps W.
        if roles.flags.has_units[0]:
            used = np.flatnonzero(sizes)
            units = used[np.unique(layout.units[used], return_index=True)[1]]
            ones, strata = np.ones(len(units), int), roles.unit_strata[0, units]
            least = max(
                least, _least_pvalue(ones, strata, classes[units], are_ordered)[0]
            )
        return least, least


def _least_pvalue(
    counts: np.ndarray, strata: np.ndarray, classes: np.ndarray, are_ordered: bool
) -> tuple[float, float]:
    """The least p-value, and the chance of one labelling.

    Unordered classes with the same size in every stratum can be swapped, and W stays.
    """
    table = sparse.csr_array((counts, (strata, classes)))
    table.eliminate_zeros()
    table = table[np.flatnonzero(np.diff(table.indptr) > 1)].tocsc()
    log_labellings = (
        gammaln(table.sum(axis=1) + 1).sum() - gammaln(table.data + 1).sum()
    )
    if are_ordered:
        return (math.exp(-log_labellings),) * 2
    alike = Counter(
        (table.indices[a:b].tobytes(), table.data[a:b].tobytes())
        for a, b in pairwise(table.indptr.tolist())
        if b > a
    )
    log_swaps = sum(math.lgamma(count + 1) for count in alike.values())
    return math.exp(log_swaps - log_labellings), math.exp(-log_labellings)

"""Judges how much of the target the covariates leave, and in how many rows.

Where they nearly determine it, its residuals sit in the few rows near a boundary. A
column that follows the covariates is badly fitted in the same rows, and relabelling
then understates the variance of their products.
"""

from typing import NamedTuple

import numpy as np

from ..arrays._regression import Regression
from ._outcome import Clusters

# All of these are set where the study `null_sweep` begins to show leaks.
_WELL_PREDICTED = 0.3  # Of what a normal cause could explain.
# These count the independent rows or groups that hold the residuals.
_THIN_UNITS = 40  # Fewer cannot show where the model is wrong.
_SIGNS_UNITS = 30  # With fewer, relabelling understates the variance.
_HANDFUL_OF_UNITS = 10  # With fewer, one extreme unit can decide a test.
# These are shares of the target's variance that the covariates leave.
_LITTLE_LEFT = 0.25
_HALF_LEFT = 0.5
_MOSTLY_LEFT = 0.8
# These count all the independent rows or groups.
_FEW_UNITS = 100
_DOZENS_OF_UNITS = 60


class Residue(NamedTuple):
    share: float  # Of the target's variance within the strata.
    least_share: float  # The same, for the class that is best predicted.
    n_units: float  # The independent rows or groups.
    n_telling: float  # Kish's effective number of those that hold the residuals.
    n_rows: int
    minority: float  # The share of the rows outside the target's commonest value.

    @property
    def is_thin(self) -> bool:
        """Whether the target is predicted so well that few units hold the rest.

        A line explains little of a rare target, however well it is predicted. `most` is
        a close fit to the share that a normal cause would explain.
        """
        most: float = min(2.0 * self.minority, 1.0) ** (2 / 3)
        is_predicted = 1.0 - self.share > _WELL_PREDICTED * most
        return is_predicted and self.n_telling < _THIN_UNITS

    @property
    def needs_signs(self) -> bool:
        """Whether a test with a sandwich variance must agree too.

        Finer strata protect a rare target, unless groups keep them from being cut.
        """
        if self.n_units < self.n_rows:
            return self.is_thin and 1.0 - self.share > min(self.minority, _HALF_LEFT)
        return self.share < _HALF_LEFT and self.n_telling < _SIGNS_UNITS

    @property
    def is_too_small(self) -> bool:
        """Whether even that test may be misled."""
        return self.share < _LITTLE_LEFT and self.n_units < _FEW_UNITS

    @property
    def is_fragile(self) -> bool:
        """Whether a small error in the model can matter, beside what is left."""
        if self.n_telling < _HANDFUL_OF_UNITS or self.least_share < _HALF_LEFT:
            return True
        has_few = self.n_units < _DOZENS_OF_UNITS or self.n_telling < _DOZENS_OF_UNITS
        return has_few and self.share < _MOSTLY_LEFT


def residue_of(
    target: np.ndarray,
    untuned: Regression,
    tested: Regression,
    clusters: Clusters,
    minority: float,
) -> Residue:
    """`target` is rows x vectors. Only `tested` has the finer strata."""
    means = untuned.members @ target / untuned.sizes[:, np.newaxis]
    whole = (target - means[untuned.strata]) ** 2
    left = tested.residuals(target) ** 2
    sizes = left.sum(axis=1)
    of_units = np.bincount(clusters.codes, sizes * clusters.worths)
    n_telling = of_units.sum() ** 2 / max(of_units @ of_units, 1e-300)
    n_units = clusters.worths.sum()
    # As in an adjusted R squared, terms explain their leverage by chance alone.
    room = np.maximum(1.0 - 1.0 / tested.sizes, 0.5)[tested.strata] * clusters.worths
    kept = np.maximum(1.0 - tested.leverages / room, 0.1)
    expected = np.maximum(kept @ whole, 1e-300)
    share = sizes.sum() / expected.sum()
    least_share = (left.sum(axis=0) / expected).min()
    return Residue(share, least_share, n_units, n_telling, len(sizes), minority)

"""The strata and covariates, as seen within groups and between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays._regression import Regression, regression_on


class ClusterFits(NamedTuple):
    """For a scored target that varies within groups. Each subgroup is one row."""

    codes: np.ndarray  # The group of each subgroup.
    members: sparse.csr_array  # Groups x subgroups.
    overall: Regression  # On the strata and covariates.
    within: Regression  # On the groups too.
    leverages: np.ndarray  # Of each group's mean, in the overall fit.


def cluster_fits(
    codes: np.ndarray, factors: Sequence[np.ndarray], stages: Sequence[np.ndarray]
) -> ClusterFits:
    members = sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))
    overall = regression_on(factors, stages)
    leverages = 1.0 - overall.new_lengths(members) / np.bincount(codes)
    within = regression_on([codes, *factors], stages)
    return ClusterFits(codes, members, overall, within, leverages)

"""Refuses covariates that determine the class, which leave nothing to compare."""

import math

import numpy as np
from scipy.special import gammaln

from ..._tabulate._layout import combined
from ..._tabulate._rows import Covariate
from ._finer_strata import class_chances

_BEYOND_CHANCE = math.log(1e4)  # With fewer labellings, a covariate may just be lucky.
_ROWS_PER_TERM = 5  # With fewer, many terms can separate any classes.
_NEARLY, _WHOLLY = 0.25, 0.02  # Shares of the rows outside the largest class.


class NoOverlapError(ValueError):
    """The classes share no values of the covariates."""


def determining_error(subject: str) -> NoOverlapError:
    return NoOverlapError(
        f"{subject} the class, so no rows of different classes are alike in the "
        "covariates, and a class cannot be told from them. Leave out any covariate "
        "that defines the class or follows from it."
    )


def check_each(
    covariates: list[Covariate], classes: np.ndarray, units: np.ndarray
) -> None:
    """No covariate may sort the classes apart. `units` are a row of each unit."""
    sizes = np.bincount(classes[units])
    is_telling = gammaln(len(units) + 1) - gammaln(sizes + 1).sum() > _BEYOND_CHANCE
    for name, codes, is_categorical in covariates:
        order = np.argsort(codes)
        if combined(codes, classes).max() > np.count_nonzero(np.diff(codes[order])):
            continue  # Some value has two classes.
        n_runs = 1 + np.count_nonzero(np.diff(classes[order]))
        if is_categorical or (is_telling and n_runs == np.count_nonzero(sizes)):
            raise determining_error(f"The covariate {name} determines")


def check_together(
    basis: np.ndarray, classes: np.ndarray, chances: np.ndarray, places: np.ndarray
) -> None:
    """Nor may a model of all of them get nearly every row's class right.

    `chances` and `places` are from `class_chances`, with the usual penalty.
    """
    sizes = np.bincount(classes)
    outside, has_all = len(classes) - sizes.max(), places.max() + 1 == np.sum(sizes > 0)
    if not has_all or outside < _ROWS_PER_TERM * max(basis.shape[1], 4):
        return
    if np.sum(chances.argmax(axis=1) != places) <= _NEARLY * outside:
        chances = class_chances(basis, classes, 1e-4, 100)[0]
        if np.sum(chances.argmax(axis=1) != places) <= _WHOLLY * outside:
            raise determining_error("Together, the covariates determine")

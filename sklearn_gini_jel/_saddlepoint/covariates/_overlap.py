"""Refuses covariates that determine the class, which leave nothing to compare."""

import math

import numpy as np
from scipy.special import gammaln

from ..._tabulate._rows import Covariate
from ..arrays._sums import is_constant_in, varies_in

_BEYOND_CHANCE = math.log(1e4)  # With fewer labellings, a covariate may just be lucky.


class NoOverlapError(ValueError):
    """The classes share no values of the covariates."""


def determining_error(subject: str, advice: str = "") -> NoOverlapError:
    return NoOverlapError(
        f"{subject} the class, so no rows of different classes are alike in the "
        "covariates, and a class cannot be told from them. Leave out any covariate "
        f"that defines the class or follows from it. {advice}".rstrip()
    )


def nothing_left_error(subject: str, advice: str = "") -> NoOverlapError:
    return NoOverlapError(
        f"{subject} y, so nothing of it is left for a column to explain. Leave out any "
        f"covariate that defines y or follows from it. {advice}".rstrip()
    )


def check_each(
    covariates: list[Covariate],
    classes: np.ndarray,
    units: np.ndarray,
    are_ordered: bool,
) -> None:
    """No covariate may sort the classes apart. `units` are a row of each unit."""
    sizes = np.bincount(classes[units])
    is_telling = gammaln(len(units) + 1) - gammaln(sizes + 1).sum() > _BEYOND_CHANCE
    for each in covariates:
        if is_constant_in(classes, each.codes):
            steps = np.diff(classes[np.argsort(each.codes)])
            is_sorted = np.count_nonzero(steps) + 1 == np.sum(sizes > 0)
            if are_ordered:
                is_sorted = steps.min() >= 0 or steps.max() <= 0
            if each.is_categorical or (is_telling and is_sorted):
                error = nothing_left_error if are_ordered else determining_error
                raise error(f"The covariate {each.name} determines", each.advice)


def comparable_rows(
    covariates: list[Covariate], strata: np.ndarray, classes: np.ndarray
) -> np.ndarray:
    """Mark the rows whose stratum and levels each hold several classes."""
    factors = [
        each.codes
        for each in covariates
        if each.is_categorical or len(np.unique(each.codes)) == 2
    ]
    kept = np.arange(len(classes))
    n_before = len(classes) + 1
    while 0 < len(kept) < n_before:
        n_before = len(kept)
        marks = [varies_in(classes[kept], each[kept]) for each in (strata, *factors)]
        kept = kept[np.all(marks, axis=0)]
    return np.isin(np.arange(len(classes)), kept)

"""The factor by which centring and regression change the variance of the class sums.

Taking off the means of strata that groups cross, or a fit on covariates, makes the
units' scores dependent. Relabelling the units would not notice, so T is divided by phi.
"""

import numpy as np
from scipy import sparse

from ._roles import Roles
from ._units import Units

MOST_CLASSES = 128  # With more, some contrast is left nearly whole.
LEAST_FACTOR = 0.01  # T is divided by it, so it must stay clear of 0.


def inverse_roots(grams: np.ndarray) -> np.ndarray:
    """R with R R' the pseudo-inverse, for each Gram matrix of counts."""
    values, vectors = np.linalg.eigh(grams)
    is_kept = values > 1e-9 * np.maximum(values[:, -1:], 1.0)
    return vectors / np.sqrt(np.where(is_kept, values, np.inf))[:, np.newaxis]


def largest_ratios(changed: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """The largest generalised eigenvalue of each pair. `whole` may be singular."""
    vectors = inverse_roots(whole)
    return np.linalg.eigvalsh(vectors.swapaxes(1, 2) @ changed @ vectors)[:, -1]


def row_factors(
    classes: np.ndarray | None,
    fitted: np.ndarray,
    n_free: np.ndarray,
    ranks: np.ndarray,
) -> np.ndarray:
    """One for each pattern, for rows that lose a fit of the given rank.

    `classes` is Y'Y for the centred class indicators, and `fitted` holds Y's products
    with the fit's orthonormal vectors. None stands for too many classes to compare.
    """
    ratios = np.ones(len(ranks))
    if classes is not None:
        ratios = largest_ratios(classes - fitted @ fitted.swapaxes(1, 2), classes)
    return np.maximum(ratios * n_free / np.maximum(n_free - ranks, 0.5), LEAST_FACTOR)


def unit_factors(
    roles: Roles, units: Units, H: sparse.csr_array, fitted: np.ndarray | None
) -> np.ndarray:
    """One for each pattern. All patterns are laid out as one block-diagonal design.

    Rows lose their projection on orthonormal vectors: those of the strata, and those of
    any fit. H holds each unit's sums of the former, and `fitted` those of the latter,
    as patterns x units x vectors.
    """
    layout = roles.layout
    n_patterns = len(roles.sizes)
    n_units = int(layout.units[-1]) + 1
    patterns, subgroups = np.nonzero(units.is_used.reshape(roles.sizes.shape))
    sizes = roles.sizes[patterns, subgroups]
    members = patterns * n_units + layout.units[subgroups]
    shape = H.shape
    if fitted is not None and fitted.size:
        blocks = fitted, np.arange(n_patterns), np.arange(n_patterns + 1)
        H = sparse.csr_array(sparse.hstack([H, sparse.bsr_array(blocks).tocsr()]))

    # E has a unit vector for each stratum of units, and Y the centred classes.
    rows = np.bincount(members, sizes, shape[0])
    used, examples = np.unique(members, return_index=True)
    patterns = patterns[examples]
    subgroups = subgroups[examples]
    strata = patterns * layout.n_parts + roles.unit_strata[patterns, subgroups]
    E = sparse.csr_array(
        (np.bincount(strata)[strata] ** -0.5, (used, strata)),
        (shape[0], n_patterns * layout.n_parts),
    )
    Y = np.zeros((shape[0], layout.n_classes * (layout.n_classes <= MOST_CLASSES)))
    if Y.size:
        Y[used, layout.classes[subgroups]] = 1.0
        Y -= E @ (E.T @ Y)

    def divided(divisors: np.ndarray) -> sparse.sparray:
        inverses = (rows > 0) / np.maximum(divisors, 1.0)
        return sparse.csr_array(H.multiply(inverses[:, np.newaxis]))

    # Which holds depends on the column: a unit's mean is its rows' noise, or its own
    # effect. The larger factor covers both.
    by_rows = divided(np.sqrt(rows))
    n_free = units.n_between
    factors = np.maximum(
        _factors(by_rows, by_rows, None, E, Y, n_free),
        _factors(divided(rows), H, H.T @ H, E, Y, n_free),
    )
    return np.maximum(factors, LEAST_FACTOR)


def _factors(
    A: sparse.sparray,
    B: sparse.sparray,
    gram: sparse.sparray | None,
    E: sparse.sparray,
    Y: np.ndarray,
    n_free: np.ndarray,
) -> np.ndarray:
    """For scores with the covariance I - AB' - BA' + A gram A'. None stands for I."""

    def lost(a: sparse.sparray, b: sparse.sparray) -> np.ndarray:
        kept = 2.0 * b - (a if gram is None else a @ gram)
        return np.reshape(a.multiply(kept).sum(axis=1), (len(n_free), -1)).sum(axis=1)

    traces = n_free - lost(A, B) + lost(E.T @ A, E.T @ B)
    ratios = np.ones(len(n_free))
    if Y.size:
        slopes = A.T @ Y
        left = (
            Y - B @ slopes - A @ (B.T @ Y - (slopes if gram is None else gram @ slopes))
        )
        Y, left = (each.reshape(len(n_free), -1, Y.shape[1]) for each in (Y, left))
        ratios = largest_ratios(Y.swapaxes(1, 2) @ left, Y.swapaxes(1, 2) @ Y)
    return ratios * n_free / np.maximum(traces, 1e-9)

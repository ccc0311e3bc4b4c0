"""How much more a category's T varies than a chi-square does.

Its terms are uncorrelated over all rows. But where strata differ in both their levels
and their classes, a class meets only some of the levels, and those terms move together.
"""

import numpy as np
from scipy import sparse

from ..arrays._sample import Sample

# Terms x classes. The work grows with its square, so the first terms stand for all.
_MOST_CELLS = 512
_MOST_CLASSES = 64  # So do a few classes of every size, to leave room for terms.
_NO_VARIANCE = 1e-10  # Of the largest.


def moment_ratios(
    sample: Sample, scores: np.ndarray, column: int
) -> tuple[float, float]:
    """If the class sums are normal, T is a sum of squares with unequal weights.

    Return its variance over a chi-square's, and its third cumulant over that of a
    chi-square that is scaled to have this variance. Both are 1 for equal weights.
    """
    first, stop = sample.first_stratum[column : column + 2]
    if stop - first < 2:
        return 1.0, 1.0
    shares = _class_shares(sample, first, stop)
    starts = sample.first_tie[first : stop + 1]
    ties = slice(starts[0], starts[-1])
    terms = scores[scores[:, ties].any(axis=1), ties]
    some = terms[: _MOST_CELLS // shares.shape[1]]
    if len(some) < 2:
        return 1.0, 1.0
    sizes = sample.sizes[first:stop]
    weights = sample.counts[ties] * np.repeat(sizes / (sizes - 1.0), np.diff(starts))
    # Terms x terms x classes x classes.
    covariances = np.array(
        [_of_class_sums(some * term * weights, starts, shares) for term in some]
    )
    own = np.einsum("jjkl->jkl", covariances)
    inverses = np.linalg.pinv(own, _NO_VARIANCE, hermitian=True)
    scaled = inverses[:, np.newaxis] @ covariances
    # Its eigenvalues are the weights.
    matrix = scaled.swapaxes(1, 2).reshape(len(some) * shares.shape[1], -1)
    mean = max(matrix.trace(), 1.0)
    spread = max(np.sum(matrix * matrix.T) / mean, 1.0)
    skew = max(np.sum(matrix @ matrix * matrix.T) / mean / spread**2, 1.0)
    return 1.0 + (spread - 1.0) * (len(terms) - 1) / (len(some) - 1), skew


def _class_shares(sample: Sample, first: int, stop: int) -> np.ndarray:
    """These strata x the classes that they have, or an even sample of those."""
    starts = sample.first_share[first : stop + 1]
    own = slice(starts[0], starts[-1])
    classes = np.unique(sample.labels[own], return_inverse=True)[1]
    shares = sparse.csr_array((sample.shares[own], classes, starts - starts[0]))
    by_size = np.argsort(sample.sizes[first:stop] @ shares, kind="stable")
    places = np.linspace(0, len(by_size) - 1, min(len(by_size), _MOST_CLASSES))
    return np.asarray(shares[:, by_size[places.round().astype(int)]].toarray())


def _of_class_sums(
    products: np.ndarray, starts: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """From terms x ties, to the terms x classes x classes that relabelling gives."""
    of_strata = np.add.reduceat(products, starts[:-1] - starts[0], axis=1)
    weighted = of_strata[:, np.newaxis] * shares.T
    diagonals = weighted.sum(axis=2)[..., np.newaxis] * np.eye(shares.shape[1])
    return np.asarray(diagonals - weighted @ shares)

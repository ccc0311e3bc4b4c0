"""A test for the levels of a category that have too few rows for terms of their own.

Rows of one level should be no more alike in the target than any others. The statistic
is Pearson's less its diagonal: the products of the residuals of each such pair.
"""

import numpy as np
from scipy import sparse
from scipy.special import chdtrc, ndtr

from ..._statistic._limit_law import TINY

MOST_THIN_ROWS = 32  # A level's pairs are listed.


def pair_pvalue(
    levels: np.ndarray, residuals: np.ndarray, clusters: np.ndarray, overall: np.ndarray
) -> float:
    """Each argument has an entry for each row. Pairs within a cluster do not count.

    `overall` is the residuals' covariance in the whole column.

    The law is a chi-square with the moments that random signs of the clusters give.
    Those follow the residuals seen, so unequal variances and rare classes do no harm.
    """
    levels, clusters = (
        np.unique(a, return_inverse=True)[1] for a in (levels, clusters)
    )
    n_scores = residuals.shape[1]
    places = levels[:, np.newaxis] * n_scores + np.arange(n_scores)
    sums = sparse.csr_array(
        (residuals.ravel(), (clusters.repeat(n_scores), places.ravel()))
    )
    products = sums @ sums.T
    products = products - sparse.diags(products.diagonal())
    # Pairs that happen to have small residuals must not shrink the variance.
    cells = np.unique(levels * len(clusters) + clusters) // len(clusters)
    n_pairs = np.bincount(cells) @ (np.bincount(cells) - 1.0)
    own = residuals.T @ residuals / len(residuals)
    # Nor must the absence of a rare class, which gives all residuals one sign.
    typical = n_pairs * max(np.sum(own**2), np.sum((overall / 2.0) ** 2))
    variance = 2.0 * max(products.power(2).sum(), typical)
    if not (total := products.sum()) > 1e-9:
        return 1.0
    deviate = total / variance**0.5
    skew = 8.0 * (products @ products).multiply(products).sum() / variance**1.5
    if skew < 1e-3:
        return max(float(ndtr(-deviate)), TINY)
    df = 8.0 / skew**2
    return max(float(chdtrc(df, df + deviate * (2.0 * df) ** 0.5)), TINY)

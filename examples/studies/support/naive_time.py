"""The test in time for two untied series, in plain NumPy and with simulated signs."""

import numpy as np
from scipy import fft, stats

ORDERS = np.arange(1, 5)


def simulated_pvalue(
    rng: np.random.Generator, x: np.ndarray, y: np.ndarray, n_draws: int = 999
) -> float:
    """The larger p-value of the bands and the stretches, at the same moment."""
    n_rows = len(x)
    a, c = (
        np.cos(np.pi * np.outer(ORDERS, stats.rankdata(each) - 0.5) / n_rows)
        for each in (x, y)
    )
    starts = [1]
    while starts[-1] < n_rows:
        starts.append(starts[-1] + max(1, min(starts[-1] // 10, n_rows // 64)))
    bands = np.split(np.arange(1, n_rows), np.array(starts[1:-1]) - 1)
    cosines, whitened = fft.dct(a, norm="ortho"), np.zeros(a.shape)
    for k, band in enumerate(bands):
        near = cosines[:, np.concatenate(bands[max(k - 2, 0) : k + 3])]
        whitened[:, band] = cosines[:, band] / np.sqrt((near**2).mean(1, keepdims=True))
    tests = (
        (whitened, fft.dct(c, norm="ortho"), bands),
        (fft.idct(whitened, norm="ortho"), c, np.array_split(np.arange(n_rows), 64)),
    )
    weights, pvalues = np.outer(ORDERS, ORDERS).ravel() ** -2.0, []
    for column, target, groups in tests:
        sums = np.array([(column[:, g] @ target[:, g].T).ravel() for g in groups])
        signs = rng.choice([-1, 1], (n_draws + 1, len(groups)))
        signs[0] = 1
        terms = weights * (signs @ sums) ** 2 / (sums**2).sum(axis=0)
        found = np.maximum(terms.sum(axis=1) - weights.sum(), 0) ** 2 / (
            terms @ weights
        )
        pvalues.append(np.mean(found >= found[0]))
    return max(pvalues)

"""The ridge penalty of the stepwise ranking, from how well correlations are known.

It is five times the shrinkage intensity of Schäfer and Strimmer (2005). That is large
for wide, noisy data, and small for strongly correlated measurements, whose contrasts
can then be seen.
"""

import numpy as np

from ._response import Response

N_LEADERS = 200  # The columns of largest effect, from which it is found.
_MULTIPLE = 5.0
_LEAST = 0.002
_MOST = 1.0


def penalty_of(ranks: np.ndarray, response: Response) -> float:
    """`ranks` has a vector for each column, and gets overwritten."""
    n_rows = ranks.shape[1]
    squares, fourths = np.zeros((2, n_rows))
    for vector in ranks:
        whole = vector @ vector
        vector -= response.fitted(vector)
        left = vector @ vector
        vector *= (n_rows / left) ** 0.5 if left > 1e-12 * whole else 0.0
        squares += vector**2
        fourths += vector**4
    correlations = ranks @ ranks.T / n_rows
    np.fill_diagonal(correlations, 0.0)
    total = np.sum(correlations**2)
    variance = (np.mean(squares**2 - fourths) - total) / n_rows
    return (
        float(np.clip(_MULTIPLE * variance / total, _LEAST, _MOST)) if total else _MOST
    )

"""The logarithm of a binomial coefficient."""

import numpy as np
from scipy.special import gammaln


def log_choose(n: np.ndarray | int, k: np.ndarray) -> np.ndarray:
    return gammaln(n + 1.0) - gammaln(k + 1.0) - gammaln(n - k + 1.0)

"""Corrections for multiple testing."""

import numpy as np
from scipy.stats import false_discovery_control

CORRECTIONS = (None, "fdr_bh", "fdr_by", "holm", "bonferroni")


def adjust(pvalues: np.ndarray, correction: str | None) -> np.ndarray:
    """Adjust a family of p-values for multiple testing."""
    if correction is None or len(pvalues) < 2:
        return pvalues
    if correction == "bonferroni":
        return np.minimum(pvalues * len(pvalues), 1.0)
    if correction == "holm":
        order = np.argsort(pvalues)
        adjusted = np.empty_like(pvalues)
        remaining = np.arange(len(pvalues), 0, -1)
        adjusted[order] = np.maximum.accumulate(pvalues[order] * remaining)
        return np.minimum(adjusted, 1.0)
    return false_discovery_control(pvalues, method=correction.removeprefix("fdr_"))

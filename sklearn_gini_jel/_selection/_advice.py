"""Says why columns were not selected, where that would surprise the user."""

import math

import numpy as np
from scipy.special import gammaln

from .._null._tail import RESOLUTION
from .._runtime._messages import warn
from ._rule import Rule


def least_pvalues(class_sizes: np.ndarray) -> tuple[float, float]:
    """Bound the permutation p-value of any column, and of one without ties.

    Swapping classes of one size keeps W. Without ties, so does reversing the order.
    """
    log_labellings = gammaln(class_sizes.sum() + 1) - gammaln(class_sizes + 1).sum()
    log_swaps = gammaln(np.unique(class_sizes, return_counts=True)[1] + 1).sum()
    least = math.exp(log_swaps - log_labellings)
    return least, max(least, 2 * math.exp(-log_labellings))


def warn_of_dropped_bounds(rule: Rule, pvalues: np.ndarray, tested: np.ndarray) -> bool:
    """Warn if the cutoff drops columns whose p-value is only a bound; say if it did."""
    dropped = tested & (pvalues <= RESOLUTION) & ~rule.significant(pvalues, tested)
    if rule.alpha == 0 or not dropped.any():
        return False
    corrected = f" with correction={rule.correction!r}" * (rule.correction is not None)
    enough = rule.adjusted(pvalues, tested)[dropped].max()
    warn(
        f"The cutoff alpha={rule.alpha}{corrected} is past the 1e-8 bound on p-values. "
        f"It drops {dropped.sum():,} column(s) at that bound, whose true p-values may "
        f"be far smaller. Use method='saddlepoint', which has no such bound. Or raise "
        f"alpha to {1.05 * enough:.2g} or more, and set max_features to keep fewer."
    )
    return True


def warn_of_empty_selection(
    rule: Rule, pvalues: np.ndarray, tested: np.ndarray, least: tuple[float, float]
) -> None:
    """`least` is from `least_pvalues`."""
    if not tested.any():
        warn(
            "No features were selected: every numeric column is constant or has "
            "too few rows, so none was tested."
        )
        return
    smallest = f"{pvalues[tested].min():.3g}"
    if rule.correction is not None:
        adjusted = rule.adjusted(pvalues, tested)[tested].min()
        smallest += f" ({adjusted:.3g} after {rule.correction})"
    unreachable = ""
    for bound, which in zip(least, ("column", "column without ties"), strict=True):
        best = np.full(len(pvalues), bound)
        if bound > RESOLUTION and not rule.significant(best, tested).any():
            unreachable = (
                f" With so few rows, no {which} can reach this alpha: its p-value is "
                f"at least {bound:.3g}."
            )
            break
    warn(
        f"No features were selected: the smallest p-value is {smallest}, above the "
        f"cutoff alpha={rule.alpha}.{unreachable} Set min_features=1 to keep the best "
        "anyway."
    )

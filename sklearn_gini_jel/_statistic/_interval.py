"""The jackknife empirical likelihood interval for the Gini covariance."""

import math

import numpy as np
from scipy.optimize import brentq

from .._runtime._compile import compiled
from .._tabulate import Labels
from .._tabulate._block import Block, flatten
from .._tabulate._cells import Workspace
from .._tabulate._margins import level_span
from .._tabulate._tables import each_table, prepare
from ._jel import jackknife_of
from ._likelihood import log_likelihood_ratio

MAX_COVARIANCE = 1.0 / 6.0

_jackknife = compiled(jackknife_of)


def block_intervals(block: Block, labels: Labels, critical: float) -> np.ndarray:
    """Return (estimate, low, high) for each column."""
    tables, workspace = prepare(flatten(block), labels)
    out = np.zeros((len(block.positions), 3))
    for column, table in each_table(tables, labels, workspace):
        levels = tables.margins.level_sizes[level_span(tables.margins, column)]
        out[column] = _interval(table, levels, critical)
    # Without two classes the data say nothing.
    out[np.count_nonzero(tables.margins.class_sizes, axis=1) < 2, 2] = MAX_COVARIANCE
    return out


def _interval(
    table: Workspace, levels: np.ndarray, critical: float
) -> tuple[float, ...]:
    estimate = _jackknife(*table, None)
    values = table.pseudo_values
    counts = table.counts
    low = estimate - _reach(values - estimate, counts, critical)
    high = estimate + _reach(estimate - values, counts, critical)
    high = max(high, _least_high(estimate, levels, len(table.classes), critical))
    return (
        estimate,
        min(max(low, 0.0), MAX_COVARIANCE),
        min(max(high, 0.0), MAX_COVARIANCE),
    )


def _least_high(
    estimate: float, levels: np.ndarray, n_classes: int, critical: float
) -> float:
    """The largest covariance that, with the spread it would have, allows the estimate.

    The jackknife's spread is that of the sample, so it shrinks with a low estimate.
    """
    n_rows = int(levels.sum())
    estimate = min(max(estimate, 0.0), MAX_COVARIANCE)
    leading = (1.0 - np.sum((levels / n_rows) ** 3)) / math.pi**2 / n_rows
    under_null = math.pi**4 / 45 * (n_classes - 1) * leading**2

    def excess(value: float) -> float:
        spread = math.sqrt(critical * (4.0 * leading * value + under_null))
        return value - (1.0 - value / MAX_COVARIANCE) * spread - estimate

    return float(brentq(excess, estimate, MAX_COVARIANCE, xtol=1e-15))


def _reach(centred: np.ndarray, counts: np.ndarray, critical: float) -> float:
    """How far below zero the mean of `centred` may lie before it is rejected."""

    def excess(distance: float) -> float:
        return log_likelihood_ratio(centred + distance, counts) - critical

    farthest = -centred.min() * (1.0 - 1e-12)
    # If all rows have one pseudo-value, rounding alone can reject their own mean.
    if farthest <= 0.0 or excess(0.0) > 0.0:
        return 0.0
    if excess(farthest) <= 0.0:
        return farthest
    return float(brentq(excess, 0.0, farthest, xtol=1e-12 * farthest))

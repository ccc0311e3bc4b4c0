"""The scores of an ordered, numeric or censored target, before they are centred."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._tabulate._layout import NO_GROUP, Layout
from ..arrays._runs import Runs
from ..arrays._sums import set_totals
from ._latent import Intervals, normal_means
from ._rank_scores import interval_scores


class TargetScores(NamedTuple):
    """Arrays are patterns x subgroups."""

    vectors: Callable[[str], np.ndarray]  # From the weighting, a stack of such arrays.
    # A stack too: the cumulative hazard over each row's follow-up. With late entry, its
    # parts in a few periods of time follow.
    exposures: np.ndarray | None = None


def rank_weights(layout: Layout, sizes: np.ndarray) -> np.ndarray:
    """A group that has one value of the target counts once, in a rank or a risk set."""
    if not layout.has_groups:
        return sizes
    in_group = np.maximum(set_totals(sizes, layout.groups_in_strata), 1)
    return sizes / np.where(layout.groups == NO_GROUP, 1, in_group)


def rank_intervals(runs: Runs, weights: np.ndarray) -> Intervals:
    below, tied, total = runs.sums(weights)
    total = np.maximum(total, 1e-300)
    return Intervals(np.clip((2.0 * below + tied) / total - 1.0, -1, 1), tied / total)


def normal_bounds(runs: Runs, weights: np.ndarray) -> list[np.ndarray]:
    """The normal quantiles between which each level lies, and its mean there."""
    below, tied, total = runs.sums(weights)
    above = (total - below - tied) * (below + tied < total - 1e-9)
    low = ndtri(below / total)
    high = -ndtri(above / total)
    return [low, high, normal_means(low, high, tied / total)]


def scores_of(intervals: Intervals) -> TargetScores:
    middles, radii = intervals

    def vectors(weighting: str) -> np.ndarray:
        scores = interval_scores(middles.ravel(), radii.ravel(), weighting)
        return scores.reshape(-1, *middles.shape)

    return TargetScores(vectors)

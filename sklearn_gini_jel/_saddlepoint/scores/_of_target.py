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
    """Arrays are patterns x slots."""

    vectors: Callable[[str], np.ndarray]  # From the weighting, a stack of such arrays.
    exposures: np.ndarray | None = None  # The cumulative hazard at each survival time.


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
    low, high = ndtri(below / total), -ndtri(above / total)
    return [low, high, normal_means(low, high, tied / total)]


def scores_of(intervals: Intervals) -> TargetScores:
    middles, radii = intervals

    def vectors(weighting: str) -> np.ndarray:
        scores = interval_scores(middles.ravel(), radii.ravel(), weighting)
        return scores.reshape(-1, *middles.shape)

    return TargetScores(vectors)


def log_rank_scores(
    runs: Runs, weights: np.ndarray, is_event: np.ndarray
) -> TargetScores:
    """Expected less observed events, so that a longer time scores higher.

    The second score sets early events against late ones, and sees hazards that cross.
    """
    below, _, total = runs.sums(weights)
    events = weights * is_event
    hazards = events / np.maximum(total - below, 1e-9)
    lateness = scores_of(rank_intervals(runs, events)).vectors("uniform")[0]
    exposures, late = (np.add(*runs.sums(hazards * h)[:2]) for h in (1.0, lateness))
    vectors = np.array([exposures - is_event, late - lateness * is_event])
    return TargetScores(lambda _: vectors, exposures)


def target_scores(
    layout: Layout, sizes: np.ndarray, is_aligned: np.ndarray | None = None
) -> TargetScores:
    """Within the strata. If those are small, numbers are ranked all together."""
    weights = rank_weights(layout, sizes)
    if layout.scale is not None and (events := layout.scale.events) is not None:
        runs = Runs(layout.strata, layout.classes)
        return log_rank_scores(runs, weights, events[layout.classes])
    pools = layout.strata
    if is_aligned is not None and is_aligned.any():
        pools = pools * ~is_aligned[:, np.newaxis]
    runs = Runs(pools, layout.classes)
    return scores_of(rank_intervals(runs, weights))

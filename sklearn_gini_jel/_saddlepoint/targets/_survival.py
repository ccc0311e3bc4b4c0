"""Survival times, which get log-rank scores."""

import numpy as np

from ..._tabulate._layout import Layout
from ..._tabulate._rows import Rows
from ..arrays._regression import Regression
from ..arrays._runs import Runs
from ..layout._roles import Roles
from ..scores._of_target import TargetScores, rank_intervals, rank_weights, scores_of
from .scored._kind import ScoredKind
from .scored._outcome import ScoredOutcome, fitted_places

_LARGE_STRATUM = 50  # Rows.
_N_PERIODS = 6


def log_rank_scores(layout: Layout, sizes: np.ndarray) -> TargetScores:
    """Expected less observed events, so that a longer time scores higher.

    The second score sets early events against late ones, and sees hazards that cross.
    """
    weights, is_event = rank_weights(layout, sizes), layout.is_event
    events, n_subgroups = weights * is_event, len(is_event)
    exits, strata = layout.classes, layout.strata
    if layout.scale is None or layout.scale.spans is None:
        runs = Runs(strata, exits)
    else:  # An entry takes its row out of the earlier risk sets.
        entries, exits = layout.scale.spans[:, layout.classes]
        runs = Runs(np.tile(strata, 2), np.append(exits, entries))
        weights = np.hstack([weights, -weights])
    below, _, total = runs.sums(weights)
    hazards = events / np.maximum((total - below)[:, :n_subgroups], 1e-9)
    # A weight must not depend on what happens later in its stratum, so it is one
    # function of time for all of them.
    in_time = Runs(0 * strata, exits)
    lateness = scores_of(rank_intervals(in_time, events)).vectors("uniform")[0]

    def over_spans(values: np.ndarray) -> np.ndarray:
        padded = np.pad(values, ((0, 0), (0, weights.shape[1] - n_subgroups)))
        until_exit, until_entry = np.hsplit(
            np.add(*runs.sums(padded)[:2]), [n_subgroups]
        )
        return until_exit - until_entry if until_entry.size else until_exit

    exposures, late = over_spans(hazards), over_spans(hazards * lateness)
    vectors = np.array([exposures - is_event, late - lateness * is_event])
    parts = []
    if len(weights.T) > n_subgroups:
        middles = rank_intervals(in_time, events).middles
        periods = (
            ((middles + 1.0) * _N_PERIODS / 2.0).astype(int).clip(max=_N_PERIODS - 1)
        )
        parts = [over_spans(hazards * (periods == k)) for k in range(_N_PERIODS)]
    return TargetScores(lambda _: vectors, np.array([exposures, *parts]))


def _first_score(layout: Layout) -> np.ndarray:
    scores = log_rank_scores(layout, layout.sizes[np.newaxis])
    return scores.vectors("uniform")[0, 0, layout.subgroups]


class SurvivalOutcome(ScoredOutcome):
    """The search predicts its log-rank score, and whether it is an event."""

    def __init__(self, rows: Rows, is_aligned: bool, regression: Regression) -> None:
        layout = rows.layout
        is_event = layout.is_event[layout.subgroups]
        self.vectors = np.column_stack([_first_score(layout), is_event])

    @classmethod
    def minority(cls, rows: Rows) -> float:
        events = rows.layout.is_event[rows.layout.subgroups].mean()
        return min(super().minority(rows), events)

    def places(self, regression: Regression, design_effect: float) -> np.ndarray:
        # A small stratum's mean would carry its rows' own events, and with them their
        # follow-up, into the choice of risk sets. So such strata get the overall mean.
        means = regression.members @ self.vectors / regression.sizes[:, np.newaxis]
        is_small = regression.sizes < _LARGE_STRATUM * design_effect
        lost = (means - self.vectors.mean(axis=0)) * is_small[:, np.newaxis]
        vectors = self.vectors - lost[regression.strata]
        return fitted_places(vectors, regression, design_effect, int(is_small.sum()))


class Survival(ScoredKind):
    outcome = SurvivalOutcome

    def scores(self, roles: Roles) -> TargetScores:
        return log_rank_scores(roles.layout, roles.sizes)

    def as_column(self, rows: Rows, roles: Roles) -> np.ndarray:
        return _first_score(rows.layout).round(12)

"""Survival times, which get log-rank scores."""

from dataclasses import replace

import numpy as np

from ..._tabulate._layout import Hazards, Layout
from ..._tabulate._rows import Rows
from ..arrays._regression import Regression
from ..arrays._runs import Runs
from ..layout._roles import Roles
from ..scores._of_target import TargetScores, rank_intervals, rank_weights, scores_of
from ._hazards import RiskSets, hazard_ratios
from .scored._kind import ScoredKind
from .scored._outcome import ScoredOutcome, fitted_places

_LARGE_STRATUM = 50  # Rows.
_N_PERIODS = 6


def log_rank_scores(layout: Layout, sizes: np.ndarray) -> TargetScores:
    """Expected less observed events, so that a longer time scores higher.

    The second score sets early events against late ones, and sees hazards that cross.
    """
    weights = rank_weights(layout, sizes)
    is_event = layout.is_event
    strata, ratios = layout.hazards or (layout.strata, 1.0)
    sets = RiskSets(layout, strata)
    events = weights * is_event
    hazards = events / sets.totals(weights * ratios)
    # A weight must not depend on what happens later in its stratum, so it is one
    # function of time for all of them.
    in_time = Runs(0 * strata, sets.exits)
    lateness = scores_of(rank_intervals(in_time, events)).vectors("uniform")[0]

    def over_spans(values: np.ndarray) -> np.ndarray:
        return ratios * sets.over_spans(values)

    exposures = over_spans(hazards)
    late = over_spans(hazards * lateness)
    vectors = np.array([exposures - is_event, late - lateness * is_event])
    parts = []
    if sets.has_entries:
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
        is_small = _are_small(regression, design_effect)
        lost = (means - self.vectors.mean(axis=0)) * is_small[:, np.newaxis]
        vectors = self.vectors - lost[regression.strata]
        return fitted_places(vectors, regression, design_effect, int(is_small.sum()))

    def laid_out(
        self, layout: Layout, regression: Regression, design_effect: float
    ) -> Layout:
        """Risk sets are the finer strata, or else the given ones with Cox's model."""
        if not _keeps_given_strata(layout, regression, design_effect):
            return layout
        rows = np.argsort(layout.subgroups)  # Each has a subgroup of its own.
        strata = regression.strata[rows]
        weights = layout.sizes[np.newaxis]
        ratios = hazard_ratios(
            RiskSets(layout, strata),
            regression.basis[rows],
            rank_weights(layout, weights),
            layout.is_event,
        )
        return replace(layout, hazards=Hazards(strata, ratios))


def _keeps_given_strata(
    layout: Layout, regression: Regression, design_effect: float
) -> bool:
    """A column that is tied to follow-up would pick up hazards that pooling misses.

    Finer strata would pool small ones. Rows in time, and the spans of subjects in
    strata, have no finer ones.
    """
    if layout.time is not None:
        return True
    if len(regression.sizes) == 1:
        return False
    is_small = _are_small(regression, design_effect)[regression.strata]
    return layout.has_spans_of_subjects or bool(is_small.mean() > 0.5)


def _are_small(regression: Regression, design_effect: float) -> np.ndarray:
    return regression.sizes < _LARGE_STRATUM * design_effect


class Survival(ScoredKind):
    outcome = SurvivalOutcome

    def scores(self, roles: Roles) -> TargetScores:
        return log_rank_scores(roles.layout, roles.sizes)

    def as_column(self, rows: Rows, roles: Roles) -> np.ndarray:
        return _first_score(rows.layout).round(12)

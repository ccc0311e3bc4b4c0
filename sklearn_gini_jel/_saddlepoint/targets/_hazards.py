"""Risk sets within strata, and Cox's (1972) model of the hazard in them."""

import numpy as np
from scipy.optimize import minimize

from ..._tabulate._layout import Layout
from ..arrays._runs import Runs

_MOST_LOG_RATIO = 8.0  # Running sums would lose the small hazards beside larger ones.
_MOST_STEPS = 50


class RiskSets:
    """Who is at risk when each subgroup exits. Arrays are patterns x subgroups."""

    def __init__(self, layout: Layout, strata: np.ndarray) -> None:
        self.exits = layout.classes
        self._n_subgroups = len(strata)
        self.has_entries = False
        if layout.spans is None:
            self._runs = Runs(strata, self.exits)
        else:
            entries, self.exits = layout.spans
            self._runs = Runs(np.tile(strata, 2), np.append(self.exits, entries))
            self.has_entries = True

    def totals(self, weights: np.ndarray) -> np.ndarray:
        """The weight of each risk set."""
        if self.has_entries:  # An entry takes its row out of the earlier risk sets.
            weights = np.hstack([weights, -weights])
        below, _, total = self._runs.sums(weights)
        return np.maximum((total - below)[:, : self._n_subgroups], 1e-9)

    def over_spans(self, values: np.ndarray) -> np.ndarray:
        """Sum the values of the exits that each subgroup was at risk for."""
        padded = np.pad(
            values, ((0, 0), (0, (self._n_subgroups if self.has_entries else 0)))
        )
        until_exit, until_entry = np.hsplit(
            np.add(*self._runs.sums(padded)[:2]), [self._n_subgroups]
        )
        return until_exit - until_entry if self.has_entries else until_exit


def hazard_ratios(
    sets: RiskSets, basis: np.ndarray, weights: np.ndarray, is_event: np.ndarray
) -> np.ndarray:
    """By Breslow's partial likelihood. `basis` is subgroups x orthonormal terms.

    A standard normal prior on each standardised slope keeps the fit finite.
    """
    terms = basis * np.sqrt(len(basis))
    events = weights * is_event

    def log_ratios(slopes: np.ndarray) -> np.ndarray:
        return (terms @ slopes).clip(-_MOST_LOG_RATIO, _MOST_LOG_RATIO)

    def loss(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        logs = log_ratios(slopes)
        at_risk = weights * np.exp(logs)
        totals = sets.totals(at_risk)
        left = (at_risk * sets.over_spans(events / totals) - events)[0]
        left *= np.abs(logs) < _MOST_LOG_RATIO
        value = np.sum(events * (np.log(totals) - logs)) + slopes @ slopes / 2.0
        return value, left @ terms + slopes

    slopes = np.zeros(terms.shape[1])
    if len(slopes):
        limits = {"maxiter": _MOST_STEPS, "ftol": 1e-15, "gtol": 1e-9}
        slopes = minimize(loss, slopes, jac=True, method="L-BFGS-B", options=limits).x
    ratios: np.ndarray = np.exp(log_ratios(slopes))
    return ratios

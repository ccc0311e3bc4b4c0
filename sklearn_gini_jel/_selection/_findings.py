"""Results a table for the selector, and orders its columns."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._scan._memory import Store
from .._scan._whole_table import Scan
from .._statistic._results import Results, Route
from ._advice import warn_of_sampled_steps, warn_of_small_layout
from ._rule import Rule
from .stepwise._order import StepwiseOrder, stepwise_order


class Findings(NamedTuple):
    """The arrays have an entry for each column."""

    scores: Results
    row_shares: np.ndarray  # Its rows, over those of the fullest column.
    effect_shares: np.ndarray
    has_floor: np.ndarray  # Its p-value stops at 1e-8.
    stepwise: StepwiseOrder | None
    least_pvalues: tuple[float, float]  # For advice that `fit` has not given.


def assess(scan: Scan, rule: Rule, memory: Any, is_given: np.ndarray) -> Findings:
    store = Store(memory, scan.columns, scan.rows)
    scores = scan.scores(store)
    scores = scores._replace(route=np.where(is_given, Route.GIVEN, scores.route))
    tested = scores.route < Route.CONSTANT
    row_shares = scores.n_samples / max(scores.n_samples.max(), 1)
    effect_shares = scores.gini_covariance / np.where(
        scores.greatest_effect > 0.0, scores.greatest_effect, np.inf
    )
    if not scan.rows.is_plain:  # There the greatest effect is only nearly the greatest.
        effect_shares = np.minimum(effect_shares, 1.0)
    candidates = rule.candidates(scores.pvalue, tested, effect_shares)
    effects = np.where(tested, scores.gini_covariance * row_shares, np.nan)
    stepwise = _find_steps(rule, scan, store, candidates, effects)
    least = scan.plan.least_pvalues() if scan.engine.has_exact_laws else (0.0, 0.0)
    if (rows := scan.rows).has_layout:
        has_sets = rows.groups is not None or rows.strata is not None
        warn_of_small_layout(rule, tested, least[0], has_sets)
        least = 0.0, 0.0
    has_floor = tested & scores.has_floor
    return Findings(scores, row_shares, effect_shares, has_floor, stepwise, least)


def _find_steps(
    rule: Rule, scan: Scan, store: Store, candidates: np.ndarray, effects: np.ndarray
) -> StepwiseOrder | None:
    if not rule.n_steps:
        return None
    settings = "stepwise", candidates.tobytes(), effects.tobytes(), rule.n_steps
    compute = partial(stepwise_order, scan, candidates, rule.n_steps, effects)
    order = StepwiseOrder._make(store.remembered(settings, compute))
    if not order.is_exact:
        warn_of_sampled_steps()
    return order

"""Reads and tests a table, and orders its columns: for a selector, or for a fold."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._inputs._adapters import Adapter
from .._inputs._columns import (
    HOW_TO_TEST_CATEGORIES,
    read_columns,
    warn_of_odd_levels,
)
from .._inputs._covariates import find_given
from .._inputs._rows import read_rows
from .._inputs._target import Target
from .._scan._memory import Store
from .._scan._method import read_engine
from .._scan._whole_table import Scan
from .._statistic._results import ROUTE_NAMES, Route
from .._tabulate._rows import Rows
from ._advice import (
    warn_of_sampled_steps,
    warn_of_small_layout,
    warn_of_untested,
)
from ._findings import Findings
from ._parameters import Parameters
from ._rule import Rule
from .stepwise._order import StepwiseOrder, stepwise_order


class Fitted(NamedTuple):
    findings: Findings
    target: Target
    rows: Rows


def fit_table(
    parameters: Parameters,
    table: Adapter,
    y: Any,
    is_fold: bool = False,
    **of_rows: Any,
) -> Fitted:
    """`of_rows` are the further arguments that have a value for each row."""
    rule, memory, nan_policy = (
        parameters.rule,
        parameters.cache(),
        parameters.nan_policy,
    )
    is_given = find_given(parameters.given, table)
    engine = read_engine(
        parameters.method, parameters.weighting, parameters.random_state, with_aucs=True
    )
    reads_categories = rule.non_numeric == "test"
    advice = HOW_TO_TEST_CATEGORIES * (not reads_categories)
    columns = read_columns(table, "X", nan_policy, reads_categories, advice)
    # Refuse bad column names now, but keep any earlier fit whole until the end.
    validate_data(BaseEstimator(), table.outline(), skip_check_array=True)
    target, rows = read_rows(
        columns,
        y,
        **of_rows,
        given=np.flatnonzero(is_given).tolist(),
        allow_missing=False,
        keep_small_classes=engine.is_literal,
        target_type=parameters.target_type,
    )
    kinds, columns = columns.kinds(), columns.subset(~is_given)
    warn_of_odd_levels(columns)
    if columns.non_numeric and rule.non_numeric in ("warn", "test"):
        warn_of_untested(columns, reads_categories)
    options = nan_policy, parameters.n_jobs, parameters.verbose
    scan = Scan(columns, rows, target.used_classes, engine, *options, True, not is_fold)
    findings = _assess(
        scan, rule, Store(memory, columns, rows), is_given, kinds, target
    )
    return Fitted(findings, target, rows)


def _assess(
    scan: Scan,
    rule: Rule,
    store: Store,
    is_given: np.ndarray,
    kinds: dict[int, str],
    target: Target,
) -> Findings:
    found, rows = scan.scores(store), scan.rows
    routes = np.where(is_given, Route.GIVEN, found.route)
    tested = routes < Route.CONSTANT
    row_shares = found.n_samples / max(found.n_samples.max(), 1)
    effect_shares = found.gini_covariance / np.where(
        found.greatest_effect > 0.0, found.greatest_effect, np.inf
    )
    if (
        not scan.plan.rows.is_plain
    ):  # There the greatest effect is only nearly the greatest.
        effect_shares = np.minimum(effect_shares, 1.0)
    candidates = rule.candidates(found.pvalue, tested, effect_shares)
    effects = np.where(tested, found.gini_covariance * row_shares, np.nan)
    stepwise = _find_steps(rule, scan, store, candidates, effects)
    least = scan.plan.least_pvalues() if scan.engine.has_exact_laws else (0.0, 0.0)
    if rows.has_layout:
        if not scan.plan.has_few_times:  # Those have had their warning.
            warn_of_small_layout(rule, tested, least[0], scan.plan.for_pvalues.rows)
        least = 0.0, 0.0
    return Findings(
        statistics=found.statistic,
        pvalues=found.pvalue,
        effects=found.gini_covariance,
        trends=None if rows.scale is None else found.trend,
        n_samples=found.n_samples,
        routes=ROUTE_NAMES[routes],
        row_shares=row_shares,
        effect_shares=effect_shares,
        top_classes=_among_all_classes(found.top_class, target),
        aucs=found.auc,
        stepwise=stepwise,
        least_pvalues=least,
        kinds=kinds,
    )


def _among_all_classes(codes: np.ndarray, target: Target) -> np.ndarray:
    """From the codes of the classes that were large enough, or NaN, to places or -1."""
    used = np.flatnonzero(target.all_labels.class_sizes >= target.labels.min_class_size)
    places: np.ndarray = np.append(used, -1)[np.nan_to_num(codes, nan=-1).astype(int)]
    return places


def _find_steps(
    rule: Rule, scan: Scan, store: Store, candidates: np.ndarray, effects: np.ndarray
) -> tuple | None:
    if not rule.n_steps:
        return None
    settings = "stepwise", candidates.tobytes(), effects.tobytes(), rule.n_steps
    compute = partial(stepwise_order, scan, candidates, rule.n_steps, effects)
    order = StepwiseOrder._make(store.remembered(settings, compute))
    if not order.is_exact:
        warn_of_sampled_steps()
    return tuple(order)

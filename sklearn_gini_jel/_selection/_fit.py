"""Reads and tests a table, and orders its columns: for a selector, or for a fold."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from .._inputs._adapters import Adapter
from .._inputs._columns import (
    HOW_TO_TEST_CATEGORIES,
    Columns,
    read_columns,
    warn_of_odd_levels,
)
from .._inputs._covariates import find_given
from .._inputs._rows import read_rows
from .._inputs._target import Target
from .._saddlepoint.plan._least import least_pvalues
from .._saddlepoint.plan._text import plan_text
from .._scan._memory import Store
from .._scan._method import read_engine
from .._scan._whole_table import Scan
from .._statistic._results import ROUTE_NAMES, Results, Route
from .._tabulate._rows import Rows
from ._advice import (
    warn_of_sampled_steps,
    warn_of_small_layout,
    warn_of_untested,
)
from ._findings import Findings
from ._parameters import Parameters
from ._repeats import KEPT, find_repeats
from ._rule import Rule, by_effect
from .pairs._partners import Pairs, count_leaders, find_pairs, refuse_layout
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
    if parameters.interactions:
        refuse_layout(is_given.any(), of_rows)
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
    whole, columns = columns, columns.subset(~is_given)
    warn_of_odd_levels(columns)
    if columns.non_numeric and rule.non_numeric in ("warn", "test"):
        warn_of_untested(columns, reads_categories)
    options = nan_policy, parameters.n_jobs, parameters.verbose
    scan = Scan(columns, rows, target.used_classes, engine, *options, True, not is_fold)
    store = Store(memory, columns, rows)
    found = scan.scores(store)
    findings, pairs = _findings_of(scan, found, is_given, whole.kinds(), target), None
    if parameters.interactions:
        pairs = _find_pairs(scan, store, findings)
        findings = _with_pairs(findings, pairs, found.greatest_effect)
    tested = findings.tested
    candidates = rule.candidates(findings.pvalues, tested, findings.effect_shares)
    if rule.max_correlation is not None:
        repeats = _find_repeats(rule, scan, store, whole, findings, candidates)
        findings = replace(findings, repeats=repeats)
        candidates = candidates & (repeats[1] == KEPT)
    stepwise = _find_steps(rule, scan, store, findings, candidates, pairs)
    least = least_pvalues(scan.plan.test) if engine.has_exact_laws else (0.0, 0.0)
    if rows.has_layout:
        if not scan.plan.few_times:  # Those have had their warning.
            warn_of_small_layout(rule, tested, least[0], scan.plan.views[0].rows)
        least = 0.0, 0.0
    return Fitted(
        replace(findings, stepwise=stepwise, least_pvalues=least), target, rows
    )


def _findings_of(
    scan: Scan,
    found: Results,
    is_given: np.ndarray,
    kinds: dict[int, str],
    target: Target,
) -> Findings:
    """What the test of each column alone has found."""
    greatest = np.where(found.greatest_effect > 0.0, found.greatest_effect, np.inf)
    effect_shares = found.gini_covariance / greatest
    # With a layout, the greatest effect is only nearly the greatest.
    if not scan.plan.described.rows.is_plain:
        effect_shares = np.minimum(effect_shares, 1.0)
    return Findings(
        statistics=found.statistic,
        pvalues=found.pvalue,
        effects=found.gini_covariance,
        trends=found.trend if scan.rows.kind.is_ordered else None,
        n_samples=found.n_samples,
        routes=ROUTE_NAMES[np.where(is_given, Route.GIVEN, found.route)],
        row_shares=found.n_samples / max(found.n_samples.max(), 1),
        effect_shares=effect_shares,
        top_classes=_among_all_classes(found.top_class, target),
        aucs=found.auc,
        stepwise=None,
        least_pvalues=(0.0, 0.0),
        kinds=kinds,
        design=plan_text(scan.plan, target.entry_column),
    )


def _among_all_classes(codes: np.ndarray, target: Target) -> np.ndarray:
    """From the codes of the classes that were large enough, or NaN, to places or -1."""
    used = np.flatnonzero(target.all_labels.class_sizes >= target.labels.min_class_size)
    places: np.ndarray = np.append(used, -1)[np.nan_to_num(codes, nan=-1).astype(int)]
    return places


def _find_pairs(scan: Scan, store: Store, findings: Findings) -> Pairs:
    wanted = findings.tested & ~scan.columns.are_unordered()
    n_leaders = count_leaders(int(wanted.sum()))
    settings = "pairs", scan.nan_policy, findings.pvalues.tobytes(), wanted.tobytes()
    compute = partial(find_pairs, scan, findings.pvalues, wanted, n_leaders)
    return Pairs._make(store.remembered(settings, compute))


def _with_pairs(findings: Findings, pairs: Pairs, greatest: np.ndarray) -> Findings:
    has_partner, shares = pairs.partners >= 0, findings.effect_shares + pairs.shares
    return replace(
        findings,
        pvalues=pairs.pvalues,
        routes=np.where(has_partner, ROUTE_NAMES[Route.SADDLEPOINT], findings.routes),
        effect_shares=np.minimum(shares, 1.0),
        partners=pairs.partners,
        pair_effects=np.where(has_partner, pairs.shares * greatest, 0.0),
    )


def _find_repeats(
    rule: Rule,
    scan: Scan,
    store: Store,
    whole: Columns,
    findings: Findings,
    passing: np.ndarray,
) -> tuple:
    """`whole` also has the given columns, which others may repeat."""
    order = by_effect(findings.pvalues, findings.strengths, findings.tested, passing)
    settings = (
        order,
        int(passing.sum()),
        rule.min_features,
        findings.has_route(Route.GIVEN),
        float(rule.max_correlation or 0.0),
    )
    compute = partial(
        find_repeats, whole, *settings, n_jobs=scan.n_jobs, verbose=scan.verbose
    )
    return tuple(store.remembered(("repeats", *settings), compute))


def _find_steps(
    rule: Rule,
    scan: Scan,
    store: Store,
    findings: Findings,
    candidates: np.ndarray,
    pairs: Pairs | None,
) -> tuple | None:
    if not rule.n_steps:
        return None
    effects = np.where(findings.tested, findings.effects * findings.row_shares, np.nan)
    settings = candidates, rule.n_steps, effects, pairs
    compute = partial(stepwise_order, scan, *settings)
    order = StepwiseOrder._make(store.remembered(("stepwise", *settings), compute))
    if not order.is_exact:
        warn_of_sampled_steps()
    return tuple(order)

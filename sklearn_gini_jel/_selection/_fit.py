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
from .._scan._date_index import with_time_from_index
from .._scan._engines import Engine, not_in_paper
from .._scan._gaps import are_telling
from .._scan._memory import Store
from .._scan._method import read_engine
from .._scan._whole_table import Scan
from .._statistic._results import ROUTE_NAMES, Results, Route
from .._tabulate._rows import Rows
from ._advice import (
    warn_of_little_evidence,
    warn_of_sampled_steps,
    warn_of_untested,
)
from ._findings import Findings
from ._leaks import are_identifiers, may_leak
from ._parameters import Parameters
from ._repeats import KEPT, Repeats, find_repeats
from ._rule import Rule, by_effect
from .pairs._partners import Pairs, count_leaders, find_pairs, refuse_layout
from .stepwise._order import StepwiseOrder, stepwise_order


class Reading(NamedTuple):
    """A table and its rows, read and checked."""

    whole: Columns  # With the given columns.
    is_given: np.ndarray
    target: Target
    rows: Rows
    engine: Engine
    notes: list[str]  # For `design_`.


def read_table(
    parameters: Parameters,
    table: Adapter,
    y: Any,
    of_rows: dict[str, Any],
    *,
    is_fold: bool = False,
) -> Reading:
    """`of_rows` are the further arguments that have a value for each row."""
    is_given = find_given(parameters.given, table)
    if parameters.interactions:
        refuse_layout(is_given.any(), of_rows)
    engine = read_engine(
        parameters.method, parameters.weighting, parameters.random_state, with_aucs=True
    )
    if parameters.interactions and engine.is_literal:
        raise not_in_paper("takes no interactions")
    reads_categories = parameters.rule.non_numeric == "test"
    advice = "" if reads_categories else HOW_TO_TEST_CATEGORIES
    columns = read_columns(table, "X", parameters.nan_policy, reads_categories, advice)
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
        is_fold=is_fold,
    )
    notes: list[str] = []
    if not (is_fold or parameters.interactions or engine.is_literal):
        rows, notes = with_time_from_index(columns.subset(~is_given), rows)
    if target.entry_column is not None:
        notes.append(f"Column {target.entry_column} of y is the time of entry.")
    return Reading(columns, is_given, target, rows, engine, notes)


def findings_of(
    parameters: Parameters, reading: Reading, *, is_fold: bool = False
) -> Findings:
    whole, is_given, target, rows, engine, _ = reading
    rule = parameters.rule
    columns = whole.subset(~is_given)
    warn_of_odd_levels(columns)
    if columns.non_numeric and rule.non_numeric in ("warn", "test"):
        warn_of_untested(columns, reads_categories=rule.non_numeric == "test")
    scan = Scan(
        columns,
        rows,
        target.used_classes,
        engine,
        parameters.nan_policy,
        parameters.n_jobs,
        verbose=parameters.verbose,
        is_filter=True,
        checks_order=not is_fold,
    )
    store = Store(parameters.cache(), columns, rows)
    found = scan.scores(store)
    findings = _of_each_alone(scan, found, reading)
    pairs = None
    if parameters.interactions:
        pairs = _find_pairs(scan, store, findings)
        findings = _with_pairs(findings, pairs, found.greatest_effect)
    tested = findings.tested
    candidates = rule.candidates(findings.pvalues, tested, findings.effect_shares)
    if rule.max_correlation is not None:
        repeats = _find_repeats(rule, scan, store, whole, findings, candidates)
        findings = replace(findings, repeats=repeats)
        candidates = candidates & (Repeats(*repeats).originals == KEPT)
    stepwise = _find_steps(rule, scan, store, findings, candidates, pairs)
    if rows.has_layout or rows.kind.has_events:
        warn_of_little_evidence(rule, tested, scan)
    least = 0.0, 0.0
    if engine.has_exact_laws and not rows.has_layout:
        least = least_pvalues(scan.plan.test)
    return replace(findings, stepwise=stepwise, least_pvalues=least)


def _of_each_alone(scan: Scan, found: Results, reading: Reading) -> Findings:
    """What the test of each column alone has found."""
    greatest = np.where(found.greatest_effect > 0.0, found.greatest_effect, np.inf)
    # The estimate is unbiased, so it may pass the greatest effect by a little.
    effect_shares = np.minimum(found.gini_covariance / greatest, 1.0)
    return Findings(
        statistics=found.statistic,
        pvalues=found.pvalue,
        effects=found.gini_covariance,
        trends=found.trend if scan.rows.kind.is_ordered else None,
        n_samples=found.n_samples,
        routes=ROUTE_NAMES[np.where(reading.is_given, Route.GIVEN, found.route)],
        row_shares=found.n_samples / max(found.n_samples.max(), 1),
        effect_shares=effect_shares,
        top_classes=_among_all_classes(found.top_class, reading.target),
        aucs=found.auc,
        stepwise=None,
        least_pvalues=(0.0, 0.0),
        kinds=reading.whole.kinds(),
        design=plan_text(scan.plan, reading.notes),
        leans=found.lean,
        is_identifier=are_identifiers(scan.columns, found.route),
        may_leak=may_leak(scan.columns, scan.rows, found),
        has_telling_gaps=are_telling(found.gap_chance),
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
    has_partner = pairs.partners >= 0
    shares = findings.effect_shares + pairs.shares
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
    settings: dict[str, Any] = {
        "n_passing": int(passing.sum()),
        "least": rule.min_features,
        "is_given": findings.has_route(Route.GIVEN),
        "limit": float(rule.max_correlation or 0.0),
    }
    compute = partial(
        find_repeats,
        whole,
        scan.rows.strata,
        order,
        **settings,
        n_jobs=scan.n_jobs,
        verbose=scan.verbose,
    )
    return tuple(store.remembered(("repeats", order, *settings.values()), compute))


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

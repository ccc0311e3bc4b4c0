"""The plan in plain sentences, for `design_`."""

import numpy as np

from ..._runtime._messages import listing
from ..._tabulate._rows import Rows
from .._view import View
from ._outcome_rows import is_held
from ._record import Either, Guarded, Plan, Test, n_stretches


def plan_text(plan: Plan, notes: list[str]) -> str:
    """`notes` say how the inputs were read, before there was a plan."""
    return " ".join([f"{_target(plan.rows)}, {_test(plan.test)}.", *notes, *plan.notes])


def _target(rows: Rows) -> str:
    if rows.kind.is_ordered:
        return rows.kind.name.capitalize()
    n_classes = np.count_nonzero(rows.labels.class_sizes)
    return f"{'Two' if n_classes == 2 else f'{n_classes:,}'} {rows.kind.name}"


def _test(test: Test) -> str:
    if isinstance(test, Guarded):
        guard = f"A column must also pass with rows {_test(test.guard)}"
        return f"{_test(test.first)}. {guard}"
    if isinstance(test, Either):
        return ". Or it may pass with rows ".join(map(_test, test.tests))
    return f"{_comparison(test.rows)}{_adjustment(test.rows)}. {_evidence(test)}"


def _count(codes: np.ndarray, rows: Rows) -> int:
    return len(np.unique(codes[rows.used]))


def _comparison(rows: Rows) -> str:
    n_strata = 1 if rows.strata is None else _count(rows.strata, rows)
    within = "across all rows" if n_strata == 1 else f"within {n_strata:,} strata"
    if rows.groups is None or is_held(rows):
        return f"compared {within}"
    if rows.kind.is_ordered:
        return f"compared {within}, both within groups and between them"
    return (
        f"compared within each group that has several classes, and otherwise {within}"
    )


def _adjustment(rows: Rows) -> str:
    if not rows.covariates:
        return ""
    names = [each.name for each in rows.covariates]
    names = [f"column {name}" if name[0].isdigit() else name for name in names]
    return f", and adjusted for {listing(names)}"


def _evidence(view: View) -> str:
    rows = view.rows
    if rows.time is not None:
        return f"The evidence is from {n_stretches(view)} stretches of time"
    groups = rows.subjects if rows.groups is None else rows.groups
    if groups is None:
        return f"The evidence is from {len(rows.used):,} independent rows"
    evidence = f"The evidence is from {_count(groups, rows):,} groups"
    if not is_held(rows):
        return evidence
    return f"{evidence}, each with one {'value' if rows.kind.is_ordered else 'class'}"

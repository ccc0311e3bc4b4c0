"""From the user's arguments to the plan. docs/designs.md has the same as a table."""

from dataclasses import replace

from ..._tabulate._rows import Rows
from .._view import View
from ._groups import pooled, test_of_groups
from ._outcome_rows import are_periods_until_an_event
from ._panel import test_in_time
from ._record import Plan, Test


def plan_of(rows: Rows) -> Plan:
    described = View(replace(rows, time=None))
    notes: list[str] = []
    test: Test
    if rows.time is None:
        test = test_of_groups(described, notes)
    else:
        test = test_in_time(described, rows.time, notes)
    if are_periods_until_an_event(rows):  # Its effects are pooled too.
        described = pooled(described.rows)
    return Plan(rows, described, _for_effects(described, test), test, tuple(notes))


def _for_effects(described: View, test: Test) -> View:
    """Groups change the effects only where classes are compared within them."""
    rows = described.rows
    if not rows.kind.is_ordered:
        return described
    if rows.groups is not None:
        return View(replace(rows, groups=None))
    # Time alone leaves the rows as they are, so one pass gives the effects too.
    if isinstance(test, View) and not rows.has_layout and test.rows.strata is None:
        return test
    return described

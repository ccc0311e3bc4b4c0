"""From the user's arguments to the plan. docs/designs.md has the same as a table."""

from dataclasses import replace

import numpy as np

from ..._tabulate._rows import Rows
from .._view import View
from ..arrays._sums import varies_in
from ._groups import is_held, share_between, test_of_groups
from ._panel import as_panel
from ._record import Plan, Test


def plan_of(rows: Rows) -> Plan:
    described = View(replace(rows, time=None))
    notes: list[str] = []
    test: Test
    if rows.time is None:
        test = test_of_groups(described, notes)
    elif _groups_hold_target(described):
        notes.append("Time is not used, because the groups hold the target.")
        test = test_of_groups(described, notes)
    else:
        test = View(as_panel(rows, rows.time), is_derived=True)
    return Plan(rows, described, _for_effects(described, test), test, tuple(notes))


def _groups_hold_target(view: View) -> bool:
    rows = view.rows
    if rows.groups is None:
        return False
    if not is_held(rows) and (rows.layout.clusters is None or not share_between(view)):
        return False
    groups = rows.group_numbers
    is_whole = ~varies_in(rows.labels.codes[rows.used], groups)
    return bool(np.mean(is_whole & (np.bincount(groups)[groups] > 1)) > 0.5)


def _for_effects(described: View, test: Test) -> View:
    """Groups change only the p-values of a target with scores."""
    rows = described.rows
    if not rows.kind.is_ordered:
        return described
    if rows.groups is not None:
        return View(replace(rows, groups=None))
    # Time alone leaves the rows as they are, so one pass gives the effects too.
    if isinstance(test, View) and not rows.has_layout and test.rows.strata is None:
        return test
    return described

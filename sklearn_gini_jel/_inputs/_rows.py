"""Reads the arguments that have an entry for each row."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .._tabulate._rows import Rows
from ._columns import Columns
from ._covariates import covariates_in, read_covariates
from ._layout import read_groups, read_strata
from ._target import Target, read_target
from ._timeline import read_time

ROW_ARGUMENTS = "groups", "strata", "covariates", "time"


def read_rows(
    columns: Columns,
    y: Any,
    *,
    groups: Any = None,
    strata: Any = None,
    covariates: Any = None,
    time: Any = None,
    given: Iterable[int] = (),
    allow_missing: bool,
    keep_small_classes: bool = False,
    target_type: str = "classes",
    is_fold: bool = False,
) -> tuple[Target, Rows]:
    """Check them against each other.

    `given` are the positions of columns that serve as covariates too. `allow_missing`
    is for the labels in y.
    """
    target = read_target(
        y,
        columns,
        allow_missing=allow_missing,
        keep_small_classes=keep_small_classes,
        target_type=target_type,
        is_fold=is_fold,
    )
    rows = Rows(target.labels, kind=target.kind, follow_up=target.follow_up)
    if groups is not None:
        rows = replace(rows, groups=read_groups(groups, columns, target.labels))
    if strata is not None:
        rows = replace(rows, strata=read_strata(strata, columns, rows))
    if time is not None:
        rows = replace(rows, time=read_time(time, columns, rows))
    found = covariates_in(columns.table, given)
    if covariates is not None:
        found += read_covariates(covariates, columns)
    return target, replace(rows, covariates=tuple(found) or None)

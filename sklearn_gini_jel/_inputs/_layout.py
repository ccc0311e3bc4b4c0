"""Checks `groups` and `strata`, and turns them into integer codes."""

from functools import reduce
from typing import Any

import numpy as np

from .._runtime._messages import warn
from .._tabulate import LEFT_OUT, Labels
from .._tabulate._layout import combined
from .._tabulate._rows import Rows
from ._columns import Columns
from ._label_checks import warn_of_similar_labels
from ._labels import FEW_LABELS, Coded, label_table, read_labels


def read_groups(groups: Any, columns: Columns, labels: Labels) -> np.ndarray:
    codes = _combined_codes(_each_column(groups, "groups", columns))
    if np.ptp(codes[labels.codes != LEFT_OUT]) == 0:
        raise ValueError(
            "groups has a single group, so nothing says whether another would "
            "agree. To test the rows of this one as independent, leave groups out."
        )
    return codes


def read_strata(strata: Any, columns: Columns, rows: Rows) -> np.ndarray:
    labels = rows.labels
    parts = _each_column(strata, "strata", columns)
    for position, coded in enumerate(parts):
        _check_discrete(
            coded, labels, (f"Column {position} of " if len(parts) > 1 else "")
        )
    codes = _combined_codes(parts)
    _check_comparable(codes, rows)
    return codes


def _each_column(given: Any, name: str, columns: Columns) -> list[Coded]:
    table = label_table(given, name, columns)
    parts = [read_labels(table, position) for position in range((*table.shape, 1)[1])]
    for coded in parts:
        warn_of_similar_labels(coded.labels, name)
    return parts


def _combined_codes(parts: list[Coded]) -> np.ndarray:
    return reduce(combined, (coded.codes for coded in parts))


def _in_one_class_strata(strata: np.ndarray, labels: Labels) -> np.ndarray:
    """For each row that has a class, whether its stratum has no other class."""
    used = labels.codes != LEFT_OUT
    strata = strata[used]
    classes = labels.codes[used]
    some_class = np.zeros(strata.max() + 1, classes.dtype)
    some_class[strata] = classes
    return np.bincount(strata, classes != some_class[strata])[strata] == 0


def _check_discrete(coded: Coded, labels: Labels, prefix: str) -> None:
    if coded.is_declared or not coded.is_numeric:
        return
    alone = coded.sizes[coded.codes[labels.codes != LEFT_OUT]] == 1
    # Matched sets may have lost some partners, but the rest hold several classes.
    is_matched = not _in_one_class_strata(coded.codes, labels)[~alone].any()
    is_scattered = alone.mean() > (0.5 if is_matched else 0.1)
    if len(coded.labels) > FEW_LABELS:
        continuous = coded.is_fractional or is_scattered
    else:
        continuous = coded.is_fractional and alone.mean() > 0.5
    if continuous:
        raise ValueError(
            f"{prefix}strata looks continuous: it has {len(coded.labels):,} distinct "
            f"values in {len(coded.codes):,} rows. Pass a measurement such as age as "
            "covariates instead. If these really are strata, pass "
            "pandas.Categorical(strata)."
        )


def _check_comparable(strata: np.ndarray, rows: Rows) -> None:
    unused = _in_one_class_strata(strata, rows.labels)
    one, two = (
        ("value of y", "values of y") if rows.kind.is_ordered else ("class", "classes")
    )
    if unused.all():
        raise ValueError(
            f"No stratum of strata has two {two}, so a {one} cannot be told from a "
            "stratum. If these labels name subjects or donors, pass them as groups."
        )
    if unused.mean() > 0.5:
        warn(
            f"{unused.sum():,} of {len(unused):,} rows lie in strata that have one "
            f"{one}, and are left out. Use fewer, larger strata. If these labels name "
            "subjects or donors, pass them as groups."
        )

"""Checks `groups` and `strata`, and turns them into integer codes."""

from typing import Any

import numpy as np

from .._runtime._messages import warn
from .._tabulate import LEFT_OUT, Labels
from .._tabulate._layout import Layout, make_layout
from ._columns import Columns
from ._label_checks import warn_of_similar_labels
from ._labels import FEW_LABELS, Coded, label_table, read_labels


def read_layout(
    groups: Any, strata: Any, columns: Columns, labels: Labels
) -> Layout | None:
    """Return None if neither is given."""
    if groups is None and strata is None:
        return None
    if groups is not None:
        coded = read_labels(label_table(groups, "groups", columns))
        warn_of_similar_labels(coded.labels, "groups")
        groups = coded.codes
        if np.ptp(groups[labels.codes != LEFT_OUT]) == 0:
            raise ValueError(
                "groups has a single group, so nothing says whether another would "
                "agree. To test the rows of this one as independent, leave groups out."
            )
    if strata is not None:
        strata = _combined_codes(strata, columns, labels)
        _check_comparable(strata, labels)
    return make_layout(labels, groups, strata)


def _combined_codes(strata: Any, columns: Columns, labels: Labels) -> np.ndarray:
    table = label_table(strata, "strata", columns)
    codes, width = np.zeros(columns.n_rows, np.int64), (*table.shape, 1)[1]
    for position in range(width):
        coded = read_labels(table, position)
        _check_discrete(coded, labels, f"Column {position} of " * (width > 1))
        warn_of_similar_labels(coded.labels, "strata")
        combined = codes * len(coded.labels) + coded.codes
        codes = np.unique(combined, return_inverse=True)[1]
    return codes


def _in_one_class_strata(strata: np.ndarray, labels: Labels) -> np.ndarray:
    """For each row that has a class, whether its stratum has no other class."""
    used = labels.codes != LEFT_OUT
    strata, classes = strata[used], labels.codes[used]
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
            f"values in {len(coded.codes):,} rows. Bin a covariate such as age first, "
            "for example with pandas.qcut(age, 5). If these really are strata, pass "
            "pandas.Categorical(strata)."
        )


def _check_comparable(strata: np.ndarray, labels: Labels) -> None:
    unused = _in_one_class_strata(strata, labels)
    if unused.all():
        raise ValueError(
            "No stratum of strata has two classes, so a class cannot be told from a "
            "stratum. If these labels name subjects or donors, pass them as groups."
        )
    if unused.mean() > 0.5:
        warn(
            f"{unused.sum():,} of {len(unused):,} rows lie in strata that have one "
            "class, and are left out. Use fewer, larger strata. If these labels name "
            "subjects or donors, pass them as groups."
        )

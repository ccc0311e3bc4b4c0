"""Groups and strata as the numeric core sees them."""

from typing import NamedTuple

import numpy as np

from . import LEFT_OUT, Labels

NO_GROUP = -1


class Layout(NamedTuple):
    """The rows that share a group, a class and a stratum form a *slot*.

    Slots are sorted in that order. A column is tabulated with slots for its classes.
    """

    slots: Labels
    groups: np.ndarray  # Of each slot; NO_GROUP if rows are independent.
    classes: np.ndarray
    strata: np.ndarray


def plain_layout(labels: Labels) -> Layout:
    """Independent rows in one stratum."""
    classes = np.arange(len(labels.class_sizes))
    return Layout(labels, np.full_like(classes, NO_GROUP), classes, 0 * classes)


def make_layout(
    labels: Labels, groups: np.ndarray | None, strata: np.ndarray | None
) -> Layout:
    """`groups` and `strata` hold a code for each row."""
    rows = np.flatnonzero(labels.codes != LEFT_OUT)
    keys = np.array(
        [
            np.full(len(rows), NO_GROUP) if groups is None else groups[rows],
            labels.codes[rows],
            np.zeros(len(rows), int) if strata is None else strata[rows],
        ],
        np.int64,
    )
    order = np.lexsort(keys[::-1])
    is_first = np.append(True, np.diff(keys[:, order]).any(axis=0))
    codes = np.full(len(labels.codes), LEFT_OUT, np.int32)
    codes[rows[order]] = is_first.cumsum() - 1
    slots = Labels(codes, np.bincount(codes[rows]).astype(np.int64), 1)
    return Layout(slots, *np.ascontiguousarray(keys[:, order[is_first]]))

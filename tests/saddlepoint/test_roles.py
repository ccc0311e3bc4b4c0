"""Which rows are compared with which, in small designs worked out on paper.

A row is written as its class, its group and its stratum, such as "0ax".
"""

import numpy as np
import pytest

from sklearn_gini_jel._saddlepoint.layout._roles import assign_roles
from sklearn_gini_jel._tabulate import Labels
from sklearn_gini_jel._tabulate._rows import Rows

# The rows; for each row, a name for the set that it is compared in, or "." if it is
# left out; and the flags that hold.
DESIGNS = {
    "a batch with one class says nothing": (
        "0ax 0bx 0cx 0dx 1ex 1fx 1gx 1hx 0iy 0jy",
        "xxxxxxxx..",
        set(),
    ),
    "batches of under eight rows are aligned": (
        "0ax 0bx 0cx 1dx 1ex 1fx 1gx 0hy 1iy",
        "xxxxxxxyy",
        {"is_aligned"},
    ),
    "pairs are strata": ("0ax 1ax 0bx 1bx 0cx 1cx", "aabbcc", {"is_aligned"}),
    "single rows beside pairs are compared with each other": (
        "0ax 1ax 0bx 1bx 0cx 1dx",
        "aabbxx",
        {"is_aligned"},
    ),
    "a lone single row has nobody": (
        "0ax 1ax 0bx 1bx 0cx 1cx 1dx",
        "aabbcc.",
        {"is_aligned"},
    ),
    "donors are units": ("0ax 0ax 0bx 0bx 1cx 1cx 1dx 1dx", "xxxxxxxx", {"has_units"}),
    "even subjects are centred": (
        "0ax 0ax 1ax 1ax 0bx 0bx 1bx 1bx",
        "aaaabbbb",
        {"has_units", "is_aligned"},
    ),
    "uneven subjects are not": (
        "0ax 0ax 0ax 1ax 0bx 1bx 1bx 1bx",
        "aaaabbbb",
        {"has_units"},
    ),
    "donors in two lanes": (
        "0ax 0ay 0bx 0by 1cx 1cy 1dx 1dy",
        "xyxyxyxy",
        {"has_units", "is_crossed", "is_aligned"},
    ),
    "a crossover trial": (
        "0ax 1ay 1bx 0by 0cx 1cy 1dx 0dy",
        "aabbccdd",
        {"has_units", "is_crossed", "mixes_strata", "is_aligned"},
    ),
}


def codes_of(names):
    return np.unique(list(names), return_inverse=True)[1].astype(np.int32)


@pytest.mark.parametrize(("rows", "sets", "flags"), DESIGNS.values(), ids=DESIGNS)
def test_roles(rows, sets, flags):
    classes, groups, strata = map(codes_of, zip(*rows.split(), strict=True))
    layout = Rows(Labels(classes, np.bincount(classes), 3), groups, strata).layout
    roles = assign_roles(layout, layout.sizes[np.newaxis])
    is_used = roles.sizes[0, layout.subgroups] > 0
    assert is_used.tolist() == [name != "." for name in sets]
    found, expected = (
        roles.tested_in[0, layout.subgroups][is_used],
        codes_of(sets)[is_used],
    )
    assert (np.equal.outer(found, found) == np.equal.outer(expected, expected)).all()
    assert {name for name, each in roles.flags._asdict().items() if each[0]} == flags

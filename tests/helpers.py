"""Data and comparisons that several test files use."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_gini_jel import gini_jel_test

Y = np.repeat([0, 1, 2], [14, 10, 6])
WEIGHTINGS = ["uniform", "tails"]
LAYOUT_KINDS = [
    "batches",
    "sets",
    "donors",
    "subjects",
    "mixture",
    "nested",
    "crossed",
    "visits",
    "even",
    "lanes",
]
# For tables whose rows lie in runs, by design.
on_ordered_rows = pytest.mark.filterwarnings(
    "ignore::sklearn_gini_jel.DependentRowsWarning"
)


def small_table():
    """Whole numbers up to 100, with zeros and ties; two columns depend on `Y`."""
    X = np.random.default_rng(0).integers(0, [30, 4, 100, 2], (len(Y), 4)).astype(float)
    X[:, 0] += 30 * Y
    X[:, 1] *= Y
    return X


MIXED = pd.DataFrame(
    {
        "count": pd.array([None, *small_table()[1:, 0]], "Int16"),
        "text": ["u", "v"] * 15,
        "level": small_table()[:, 1].astype(np.float32),
        "gaps": np.where(np.arange(30) % 7, small_table()[:, 2], np.nan),
    },
    index=pd.Index(range(100, 130), name="row"),
)


def assert_legible(ax, texts):
    ax.figure.canvas.draw()
    boxes, page = [text.get_window_extent() for text in texts], ax.figure.bbox
    assert all(page.contains(*box.min) and page.contains(*box.max) for box in boxes)
    assert not any(a.overlaps(b) for a, b in pairwise(boxes))


def paper_test(x, y, **options):
    with pytest.warns(UserWarning, match="does not hold its level"):
        return gini_jel_test(x, y, method="paper", **options)


def assert_same(result, expected):
    for name in "statistic", "pvalue", "gini_covariance":
        assert_allclose(getattr(result, name), getattr(expected, name), rtol=1e-9)
    assert_array_equal(result.n_samples, expected.n_samples)
    assert_array_equal(result.method, expected.method)


@st.composite
def lopsided_samples(draw):
    """Mostly zeros, with a rare class; some fall just short of lopsided."""
    sizes = [
        draw(st.integers(9, 40)),
        *draw(st.lists(st.integers(3, 8), min_size=1, max_size=3)),
    ]
    y = np.repeat(range(len(sizes)), sizes).tolist()
    others = draw(st.lists(st.integers(-1, 4), min_size=1, max_size=len(y) // 2 + 2))
    # Ordered, so that shrinking gives the rare classes the other values.
    x = [0] * (len(y) - len(others)) + others
    return draw(st.just(x) | st.permutations(x)), y


@st.composite
def samples(draw, least_class_size=3, most_class_size=6):
    """A column of small integers, tied or not, and its labels."""
    size = st.integers(least_class_size, most_class_size)
    sizes = draw(st.lists(size, min_size=2, max_size=4).filter(lambda s: sum(s) > 3))
    y = draw(st.permutations(np.repeat(range(len(sizes)), sizes).tolist()))
    spread = draw(st.sampled_from([1, 3, 1000]))
    values = st.integers(-spread, spread)
    x = draw(st.lists(values, min_size=len(y), max_size=len(y), unique=spread > 3))
    return x, y


def gappy_table():
    """Two complete signals, then noise with 85% missing, and 120 labels."""
    rng, y = np.random.RandomState(0), np.arange(120) % 2  # A stream that is frozen.
    X = rng.normal(size=(120, 60))
    X[:, :2] += 0.8 * y[:, np.newaxis]
    X[:, 2:][rng.random((120, 58)) < 0.85] = np.nan
    return X, y


def random_layout(kind, seed):
    """A column with a class effect and some zeros, its labels, and their layout."""
    rng = np.random.default_rng(seed)
    n_classes, n_groups = rng.integers(2, 5), rng.integers(14, 20)
    most = {"sets": 4, "visits": n_classes}.get(kind, 8)
    sizes = rng.integers(n_classes if kind == "visits" else 2, most + 1, n_groups)
    if kind == "even":
        sizes = n_classes * rng.integers(1, 4, n_groups)
    groups = np.repeat(np.arange(n_groups), sizes)
    y = by_row = np.arange(len(groups)) % n_classes
    if kind in ("donors", "nested", "lanes"):
        y = groups % n_classes
    elif kind in ("mixture", "crossed"):
        y = np.where(groups % 5 < 3, groups % n_classes, by_row)
    strata = rng.integers(3, size=len(y))
    layout = {
        "batches": {"strata": strata},
        "sets": {"strata": groups},
        "nested": {"groups": groups, "strata": groups // 7},
        "crossed": {"groups": groups, "strata": strata},
        "lanes": {"groups": groups, "strata": strata},
        "visits": {"groups": groups, "strata": strata},
    }.get(kind, {"groups": groups})
    x = rng.normal(rng.normal(size=n_classes)[y] + rng.normal(0, 0.5, n_groups)[groups])
    return (
        x.round(rng.choice([0, 9])) * (rng.random(len(x)) < rng.choice([0.5, 1])),
        y,
        layout,
    )


def donor_table():
    """Twelve columns of which three are real, the labels, and 16 donors of 5 rows."""
    rng, donors = np.random.RandomState(1), np.arange(80) // 5  # A frozen stream.
    X, y = rng.normal(size=(80, 12)) + rng.normal(size=(16, 12))[donors], donors % 2
    X[:, :3] += np.outer(y, [3, 2.5, 2])
    return X, y, donors

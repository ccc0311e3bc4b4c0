"""Every kind of target that users bring."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import Y, assert_same, paper_test, small_table
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.datasets import load_diabetes, load_iris

from sklearn_gini_jel import GiniJELSelector, gini_jel_test

X = small_table()
WORDS = np.array(["cat", "ant", "bee"])[Y]
SORTED = ["ant", "bee", "cat"]
INTERVALS = pd.cut(Y, [-1, 0, 1, 2, 3])
DATES = np.array(["2020", "2021", "2022"], "datetime64[D]")


@pytest.mark.parametrize(
    ("y", "classes"),
    [
        (WORDS, SORTED),
        (WORDS.tolist(), SORTED),
        (WORDS.astype(bytes), [b"ant", b"bee", b"cat"]),
        (Y.astype(str).tolist(), ["0", "1", "2"]),
        (pd.Series(WORDS, dtype="string[pyarrow]"), SORTED),
        (pd.Categorical(WORDS, ["unused", *SORTED]), SORTED),
        (INTERVALS, list(INTERVALS.categories[:3])),
        (pd.array(Y, "Int64"), [0, 1, 2]),
        (pd.Index(Y), [0, 1, 2]),
        (Y.astype(object), [0, 1, 2]),
        (Y.astype(">i2"), [0, 1, 2]),
        ([2**63 + int(k) if k else -1 for k in Y], [-1, 2**63 + 1, 2**63 + 2]),
        (Y + 0.5, [0.5, 1.5, 2.5]),
        (DATES[Y], DATES.tolist()),
        ([[1, "1", 2.5][k] for k in Y], [2.5, 1, "1"]),
        (pl.Series(WORDS), SORTED),
        (pl.Series(WORDS).cast(pl.Categorical), SORTED),
        (pl.Series("^y$", WORDS).cast(pl.Enum(["cat", "bee", "ant"])), SORTED),
        (pl.Series(DATES[Y]), DATES.tolist()),
        (pa.array(WORDS.tolist(), pa.string_view()), SORTED),
        (pl.DataFrame({"*": Y}), [0, 1, 2]),
        (pd.DataFrame({"y": WORDS}), SORTED),
        (Y[:, np.newaxis], [0, 1, 2]),
        (sparse.csr_array(Y[:, np.newaxis]), [0, 1, 2]),
    ],
)
def test_spellings(y, classes):
    assert_same(gini_jel_test(X, y), gini_jel_test(X, Y))
    found = GiniJELSelector().fit(X, y).classes_.tolist()
    assert found == classes
    assert list(map(type, found)) == list(map(type, classes))


@pytest.mark.parametrize(
    "wrap", [np.array, list, pl.Series, lambda y: pd.array(y, "boolean")]
)
def test_booleans_stay_booleans(wrap):
    assert GiniJELSelector().fit(X, wrap(Y > 0)).classes_.dtype == bool


@pytest.mark.parametrize("names", [range(30), [f"r{i // 2}" for i in range(30)]])
def test_rows_pair_by_position_with_a_warning_if_the_index_is_reordered(names):
    table, y = pd.DataFrame(X, index=names), pd.Series(Y, index=names[::-1])
    for x, labels in (table, y), (table[0], y.to_frame()):
        with pytest.warns(
            UserWarning, match=r"by position.* y\.loc\[x\.index\]"
        ) as caught:
            assert_same(gini_jel_test(x, labels), gini_jel_test(x.to_numpy(), Y))
        assert len(caught) == 1
    with pytest.warns(UserWarning, match=r"y\.loc\[X\.index\]"):
        GiniJELSelector().fit(table, y)


def test_an_unrelated_index_is_silent():
    backwards = pd.DataFrame(X, index=range(29, -1, -1))
    for y in pd.Series(Y, index=range(1, 31)), pd.Categorical(Y), pa.array(Y):
        assert_same(gini_jel_test(backwards, y), gini_jel_test(X, Y))
    arrow = pa.table({"a": X[:, 0]})
    assert GiniJELSelector().fit(arrow, pd.Series(Y, backwards.index)).get_support()[0]


@pytest.mark.parametrize(
    ("labels", "shown"),
    [
        (["Yes", "yes ", "No"], "'Yes' and 'yes '"),
        (["a b", "a\u00a0b", "c"], r"'a b' and 'a\xa0b'"),
        (["caf\u00e9", "cafe\u0301", "tea"], r"'cafe\u0301' and 'caf\xe9'"),
        (["\ufeffon", "on", "off"], r"'on' and '\ufeffon'"),
        ([b"A", b"a", b"b"], "b'A' and b'a'"),
    ],
)
@pytest.mark.parametrize("wrap", [list, pd.Categorical, pl.Series])
def test_labels_that_look_alike_stay_apart_with_a_warning(labels, shown, wrap):
    with pytest.warns(UserWarning, match=re.escape(shown)) as caught:
        result = gini_jel_test(X, wrap([labels[k] for k in Y]))
    assert len(caught) == 1
    assert_same(result, gini_jel_test(X, Y))


def test_too_few_rows_get_no_advice_on_binning():
    with pytest.raises(ValueError, match=r"two classes of 3 rows .*\(2 rows\)\.$"):
        gini_jel_test(range(4), ["ctl", "ctl", "trt", "trt"])


def with_gaps(labels, gap):
    return [
        gap if row in (4, 9) else label for row, label in enumerate(labels.tolist())
    ]


@pytest.mark.parametrize(
    "y",
    [
        with_gaps(WORDS, np.nan),
        with_gaps(WORDS, None),
        with_gaps(Y, pd.NA),
        np.array(with_gaps(Y, np.nan)),
        np.array(with_gaps(DATES[Y], None), DATES.dtype),
        np.ma.masked_equal(with_gaps(Y, -1), -1),
        pd.Categorical(with_gaps(WORDS, None)),
        pd.array(with_gaps(Y, None), "Int64"),
        pl.Series(with_gaps(WORDS, None)),
        pl.Series(with_gaps(Y * 1.0, np.nan)),
    ],
)
def test_missing_labels(y):
    message = "2 missing label.* first at position 4"
    with pytest.raises(ValueError, match=message):
        GiniJELSelector().fit(X, y)
    with pytest.raises(ValueError, match=message):
        gini_jel_test(X, y, nan_policy="raise")
    assert np.isnan(gini_jel_test(X, y).pvalue).all()
    rest = np.delete(np.arange(30), [4, 9])
    assert_same(gini_jel_test(X, y, nan_policy="omit"), gini_jel_test(X[rest], Y[rest]))


def test_small_classes_are_left_out_with_one_warning():
    y = ["one", "two", "two", *WORDS[3:]]
    with pytest.warns(
        UserWarning, match=r"'one' \(1 row\), 'two' \(2 rows\)"
    ) as caught:
        selector = GiniJELSelector().fit(X, y)
    assert len(caught) == 1
    assert_array_equal(selector.pvalues_, gini_jel_test(X[3:], Y[3:]).pvalue)
    assert selector.classes_.tolist() == [*SORTED, "one", "two"]
    assert paper_test(X[:, 0], y).n_samples == 30


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.zeros(30), "only one class"),
        ([0] * 28 + [1] * 2, "two classes of 3 rows"),
        (np.linspace(0, 1, 30), "must be categorical.*target_type='continuous'.* swap"),
        (np.arange(30), "must be categorical"),
        ([f"id{row}" for row in range(30)], "must be categorical"),
        (np.where(Y, Y, np.inf), "infinity"),
        (Y * 1j, "complex"),
        (np.eye(3)[Y], "Multilabel"),
        (np.column_stack([Y, Y]).tolist(), "Multilabel"),
        (sparse.csr_array(np.eye(3)[Y]), "Multilabel"),
        (pd.Series([[k, 1] for k in Y]), "Multilabel"),
        (pd.Series([(k, 1) for k in Y]), "Multilabel"),
        (pl.Series([[k, 1] for k in Y]), "Multilabel"),
        (Y[np.newaxis], r"shape is \(1, 30\)"),
        (None, "target y is None"),
    ],
)
def test_clear_errors(y, message):
    for call in gini_jel_test, GiniJELSelector().fit:
        with pytest.raises(ValueError, match=message):
            call(X, y)


def test_real_continuous_and_swapped_targets():
    with pytest.raises(ValueError, match="must be categorical"):
        gini_jel_test(*load_diabetes(return_X_y=True))
    measurements, species = load_iris(return_X_y=True)
    for column in measurements.T:
        with pytest.raises(ValueError, match=r"must be categorical.* swap"):
            gini_jel_test(species, column)
    with pytest.raises(ValueError, match="swap it with y"):
        gini_jel_test(WORDS, X[:, 0])


def test_categorical_dtype_overrides_the_guess():
    y = np.arange(150) % 25 / 2
    with pytest.raises(ValueError, match=r"pandas\.Categorical"):
        gini_jel_test(y, y)
    assert gini_jel_test(y, pd.Categorical(y)).pvalue <= 1e-8


def test_limit_on_classes():
    y = np.arange(30_003) // 3
    with pytest.raises(ValueError, match=r"10,001 distinct.* limit is 10,000"):
        gini_jel_test(y, y)
    assert gini_jel_test(y[3:], y[3:]).pvalue <= 1e-8

"""Containers and dtypes that files and other libraries bring."""

import io
from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import Y, assert_same, small_table
from numpy.testing import assert_array_equal

from sklearn_gini_jel import GiniJELSelector, gini_class_effects, gini_jel_test
from sklearn_gini_jel._inputs import _adapters

X = small_table()
WORDS = np.array(["low", "mid", "high"])
ORDERED = pd.Categorical(WORDS[Y], ["none", *WORDS], ordered=True)
ORDERED_KINDS = [
    ORDERED,
    pl.Series(WORDS[Y], dtype=pl.Enum(["none", *WORDS])),
    pa.array(ORDERED),
    pd.Series(pd.arrays.ArrowExtensionArray(pa.array(ORDERED))),
]


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_an_arrow_column_that_was_an_index_counts(output):
    frame = pd.DataFrame({"noise": X[:, 2]}, pd.Index(X[:, 3], name="row"))
    table = pa.Table.from_pandas(frame).append_column("signal", pa.array(X[:, 0]))
    selector = GiniJELSelector().set_output(transform=output).fit(table, Y)
    assert selector.feature_names_in_.tolist() == table.column_names
    assert selector.get_support().tolist() == [False, False, True]
    assert_array_equal(np.array(selector.transform(table), float), X[:, :1])
    assert_same(gini_jel_test(table, Y), gini_jel_test(X[:, [2, 3, 0]], Y))


def test_a_fit_on_a_frame_transforms_its_arrow_table():
    frame = pd.DataFrame(X, pd.Index(range(60, 0, -2), name="row"), list("abcd"))
    frame.index = pd.Index(frame.index.tolist(), name="row")
    table, selector = pa.Table.from_pandas(frame), GiniJELSelector().fit(frame, Y)
    assert table.num_columns == 5
    assert_array_equal(selector.transform(table), X[:, :2])


@pytest.mark.parametrize("column", [*ORDERED_KINDS, pd.Categorical(Y, ordered=True)])
def test_ordered_categories_are_told_to_pass_their_codes(column):
    with pytest.raises(ValueError, match=r"\.cat\.codes") as caught:
        gini_jel_test(column, Y)
    assert "swap" not in str(caught.value)


def test_the_selector_keeps_ordered_categories_and_names_them_first():
    frame = pd.DataFrame(dict.fromkeys("abcdefghijklm", "text") | {"x": X[:, 0]})
    with pytest.warns(UserWarning, match=r"'grade' is .* order.*\.cat\.codes"):
        selector = GiniJELSelector().fit(frame.assign(grade=ORDERED), Y)
    assert selector.get_support().all()


@pytest.mark.parametrize("y", ORDERED_KINDS)
def test_class_effects_keep_the_order_of_categories(y):
    effects = gini_class_effects(X, y)
    assert effects["auc"].unstack().columns.tolist() == WORDS.tolist()
    assert effects.loc["x0"].index.tolist() == WORDS.tolist()
    assert_array_equal(effects, gini_class_effects(X, Y))
    assert GiniJELSelector().fit(X, y).classes_.tolist() == sorted(WORDS)


def test_a_polars_frames_names_are_listed_once(monkeypatch):
    frame = pl.DataFrame({f"c{j}": [Decimal(k) for k in range(30)] for j in range(40)})
    calls, names = [], pl.DataFrame.columns
    counted = property(lambda self: calls.append(1) or names.fget(self), names.fset)
    monkeypatch.setattr(pl.DataFrame, "columns", counted)
    assert len(gini_jel_test(frame, Y).pvalue) == 40
    assert len(calls) < 5


def to_polars(column):
    selector = GiniJELSelector(non_numeric="keep").set_output(transform="polars")
    return selector.fit_transform(pd.DataFrame({"x": X[:, 0], "c": column}), Y)


@pytest.mark.parametrize("zone", ["+01:00", "-08:00", "Z"])
def test_timestamps_with_an_offset_reach_polars(zone):
    times = pd.Series(pd.to_datetime([None, *[f"2020-01-01T00:00{zone}"] * 29]))
    assert to_polars(times)["c"].equals(pl.from_pandas(times), check_dtypes=True)


def test_an_offset_that_polars_lacks_keeps_its_instants():
    times = pd.Series(pd.to_datetime(["2020-01-01T00:00+05:30"] * 30))
    assert to_polars(times)["c"].to_list() == times.tolist()


@pytest.mark.parametrize(
    "column",
    [
        pd.cut(X[:, 2], [10.5, 50, 100]),
        pd.cut(X[:, 2], [10, 50, 100]).astype("interval[float64]"),
        pd.period_range("2020", periods=30).astype("category"),
        pd.Categorical([UUID(int=1), UUID(int=2), None] * 10),
    ],
)
def test_categories_reach_parquet(column):
    to_polars(column).write_parquet(file := io.BytesIO())
    expected = [None if value is np.nan else str(value) for value in column]
    assert pl.read_parquet(io.BytesIO(file.getvalue()))["c"].to_list() == expected


@pytest.mark.parametrize("wrap", [np.array, pd.Series])
@pytest.mark.parametrize("dtype", [">i4", ">f8", "f2", ">f2", "g", ">U3"])
def test_labels_of_any_width_and_byte_order(dtype, wrap):
    y = wrap(Y.astype(dtype))
    assert_array_equal(gini_class_effects(X, y), gini_class_effects(X, Y))
    assert_same(gini_jel_test(X, Y % 2, groups=y), gini_jel_test(X, Y % 2, groups=Y))


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize(
    "table",
    [
        X.astype(">f8"),
        X.astype("g"),
        pd.DataFrame(X.astype(">i4")),
        pd.DataFrame({j: X[:, j].astype("<>"[j % 2] + "f4") for j in range(4)}),
        [[np.array(value) for value in row] for row in X],
        pd.DataFrame(
            {j: pd.Series(map(np.array, X[:, j]), dtype="O") for j in range(4)}
        ),
    ],
)
def test_columns_of_any_byte_order_and_cells_of_no_dimensions(table, output):
    selector = GiniJELSelector().set_output(transform=output).fit(table, Y)
    assert_array_equal(selector.scores_, gini_jel_test(X, Y).statistic)
    assert_array_equal(np.array(selector.transform(table), float), X[:, :2])


def test_narrow_integers_as_arguments():
    table = np.random.default_rng(0).normal(size=(120, 140))
    numbers = {"max_features": 100, "min_features": 100, "n_jobs": 9}
    narrow, plain = (
        GiniJELSelector(
            1, ranking="stepwise", **{k: kind(v) for k, v in numbers.items()}
        )
        .fit(table, np.arange(120) % 2)
        .summary()
        for kind in (np.int8, int)
    )
    pd.testing.assert_frame_equal(narrow, plain)


@pytest.mark.parametrize("dtype", [None, object])
def test_numpy_strings_name_features_alike_everywhere(dtype):
    frame = pd.DataFrame(X, columns=pd.Index(list(np.array(list("abcd"))), dtype=dtype))
    names = GiniJELSelector().fit(frame, Y).summary().index
    assert set(gini_class_effects(frame, Y).index.levels[0]) == set(names)


def test_a_new_container_needs_one_adapter(monkeypatch):
    class DictAdapter(_adapters.Adapter):
        accepts = staticmethod(lambda value: isinstance(value, dict))

        def __init__(self, value, argument):
            super().__init__(value, argument)
            self.names, self.lists = list(value), list(value.values())
            self.shape = len(self.lists[0]), len(value)

        def dtypes(self):
            return [float] * self.shape[1]

        def kind(self, column):
            return _adapters.Kind.NUMBERS

        def numbers(self, column):
            return np.array(self.lists[column], float), None

        def raw_objects(self, column):
            return np.array(self.lists[column], object)

    monkeypatch.setattr(_adapters, "_ADAPTERS", [DictAdapter])
    table = dict(zip("abcd", X.T.tolist(), strict=True))
    selector = GiniJELSelector().fit(table, {"y": Y})
    assert selector.get_feature_names_out().tolist() == ["a", "b"]
    assert_array_equal(selector.transform(table), X[:, :2])

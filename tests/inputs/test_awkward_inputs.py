"""Inputs that are valid but unusual, or wrong in a way that needs a hint."""

import enum

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sklearn_gini_jel import GiniJELSelector, GiniJELWarning

Y = np.arange(40) % 2
X = np.random.default_rng(0).normal(2 * Y, size=(3, 40)).T
Colour = enum.Enum("Colour", "RED BLUE")


def to_polars(table, **options):
    selector = GiniJELSelector(1, **options).set_output(transform="polars")
    return selector.fit_transform(table, Y)


def test_memory_may_map_its_files_read_only(tmp_path):
    memory = joblib.Memory(tmp_path, mmap_mode="r", verbose=0)
    selector = GiniJELSelector(ranking="stepwise", max_features=1, given=[3])
    table = np.c_[X, np.sin(np.arange(40))]
    expected = selector.fit(table, Y).summary()
    for _ in range(2):
        found = selector.set_params(memory=memory).fit(table, Y).summary()
        pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("non_numeric", ["keep", "test"])
@pytest.mark.parametrize("third", [None, Colour.RED])
def test_enum_members_reach_polars_as_they_are(non_numeric, third):
    members = [Colour.RED, Colour.BLUE, third, Colour.BLUE, Colour.RED] * 8
    table = pd.DataFrame({"x": X[:, 0], "colour": members})
    assert to_polars(table, non_numeric=non_numeric)["colour"].to_list() == members


def test_a_dictionary_of_times_at_a_fixed_offset_reaches_polars():
    times = pa.array([0, 60] * 20, pa.timestamp("ms", "+05:30"))
    table = pa.table({"x": X[:, 0], "t": times.dictionary_encode()})
    assert to_polars(table, non_numeric="keep")["t"].to_list() == times.to_pylist()


@pytest.mark.parametrize(
    "column",
    [
        pd.cut(np.where(np.arange(40) == 3, np.nan, X[:, 1]), 4),
        pd.Categorical(pd.cut(X[:, 1], 3), ordered=False),
        pytest.param(
            pd.Categorical(pd.period_range("2020-01", periods=2, freq="M")[Y]),
            marks=pytest.mark.skipif(
                int(pa.__version__.split(".")[0]) < 18,
                reason="This pyarrow cannot make the table.",
            ),
        ),
    ],
)
def test_an_arrow_table_is_tested_as_its_frame_is(column):
    frame, selector = (
        pd.DataFrame({"x": X[:, 0], "c": column}),
        GiniJELSelector(non_numeric="test"),
    )
    expected, table = selector.fit(frame, Y).summary(), pa.Table.from_pandas(frame)
    pd.testing.assert_frame_equal(selector.fit(table, Y).summary(), expected)
    assert selector.transform(table)[0, 1] == column[0]
    assert to_polars(table, non_numeric="test").schema["c"] == pl.String


def test_a_category_of_tuples_is_named():
    frame = pd.DataFrame({"pair": pd.Categorical([(1, 2), (3, 4)] * 20)})
    with pytest.raises(ValueError, match="Column 'pair' of X holds lists"):
        GiniJELSelector(non_numeric="test").fit(frame, Y)


def test_given_in_awkward_forms():
    with pytest.raises(ValueError, match="iterator serves only once"):
        GiniJELSelector(given=iter([0])).fit(X, Y)
    noise = np.random.default_rng(1).normal(size=(40, 2))
    assert GiniJELSelector(given=[0, 1]).fit_transform(noise, Y).shape == (40, 2)
    for given in 2, "age":
        with pytest.raises(ValueError, match="read_csv's sep"):
            GiniJELSelector(given=[given]).fit(
                pd.DataFrame({"a;b;age": ["1;2;3"] * 40}), Y
            )


def test_covariates_that_need_a_hint():
    with pytest.raises(ValueError, match="given="):
        GiniJELSelector().fit(X, Y, covariates=["age", "sex"])
    donors = np.arange(48) // 4
    with pytest.raises(ValueError, match="to_numeric"):
        GiniJELSelector().fit(
            np.eye(48), donors % 2, donors, None, (30 + donors).astype(str)
        )
    with pytest.warns(GiniJELWarning, match="too few rows"):
        GiniJELSelector().fit(X[:6], Y[:6], covariates=[1, 2, 4, 3, 6, 5])

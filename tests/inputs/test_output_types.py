"""Columns come out as they came in, or the error names them. Nothing else changes."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import compute
from scipy import sparse
from sklearn.base import clone

from sklearn_gini_jel import GiniJELSelector, gini_jel_test

Y = np.arange(30) % 2
X = Y + np.arange(30) / 100


def fitted(table, output):
    return (
        GiniJELSelector(non_numeric="keep").set_output(transform=output).fit(table, Y)
    )


class Tag(pa.ExtensionType):
    def __init__(self):
        super().__init__(pa.int64(), "tests.tag")

    def __arrow_ext_serialize__(self):
        return b""

    @classmethod
    def __arrow_ext_deserialize__(cls, storage_type, serialized):
        return cls()


@pytest.mark.parametrize("output", ["pandas", "polars"])
def test_large_masked_integers_stay_exact(output):
    table = np.ma.array(2**60 + 100 * Y + np.arange(30), mask=np.arange(30) == 3)[
        :, None
    ]
    column = fitted(table, output).transform(table)["x0"].to_list()
    assert column[:3] == table[:3, 0].tolist()
    assert pd.isna(column[3])


def test_arrow_types_that_polars_lacks():
    table = pa.table(
        {
            "x": X,
            "when": pa.array(np.arange(30), pa.timestamp("s", "+05:30")),
            "runs": compute.run_end_encode(pa.array(["a", "b"] * 15)),
            "tag": pa.ExtensionArray.from_storage(Tag(), pa.array(Y)),
        }
    )
    out = fitted(table, "polars").transform(table)
    assert out["when"].dt.epoch("s").to_list() == list(range(30))
    assert (out["runs"].to_list(), out["tag"].to_list()) == (
        ["a", "b"] * 15,
        Y.tolist(),
    )
    table = table.append_column(
        "gap", pa.array([(1, 2, 3)] * 30, pa.month_day_nano_interval())
    )
    with pytest.raises(ValueError, match="Column 'gap' of X has a type that polars"):
        fitted(table, "polars").transform(table)


def test_sparse_dates_and_an_empty_name_reach_polars():
    dates = pd.date_range("2020", periods=30)
    frame = pd.DataFrame({"x": X, "day": pd.arrays.SparseArray(dates.values)})
    assert fitted(frame, "polars").transform(frame)["day"].to_list() == dates.tolist()
    frame = pl.DataFrame({"a": X, "column_0": X}).rename({"a": ""})
    assert fitted(frame, "polars").transform(frame).columns == ["", "column_0"]


@pytest.mark.parametrize("cells", [[[1], [2.5], None], [{"a": 1}, {"b": "x"}, None]])
def test_collections_have_one_type_in_every_batch(cells):
    frame = pd.DataFrame({"x": X, "cells": cells * 10})
    selector = fitted(frame, "polars")
    for row, cell in enumerate(cells):
        column = selector.transform(frame.iloc[[row]])["cells"]
        assert (column.dtype, column.to_list()) == (pl.Object, [cell])


def test_polars_output_shares_no_memory_with_pandas():
    frame = pd.DataFrame({"x": X, "count": Y, "wait": pd.to_timedelta(Y, "ns")})
    out = fitted(frame, "polars").transform(frame)
    assert not any(
        np.shares_memory(out[j].to_numpy(), frame[j].to_numpy()) for j in frame
    )


def test_a_fit_adds_nothing_to_polars_categories():
    held = pl.Series(["before"], dtype=pl.Categorical)
    gini_jel_test(X, pl.Series(["only here", "and here"] * 15))
    later = pl.Series(["after"], dtype=pl.Categorical)
    assert later.to_physical()[0] - held.to_physical()[0] <= 1


def test_transform_changes_no_attribute():
    y = np.arange(2_000) < 20
    table = np.where(y, 0, np.arange(2_000) % 2 * 2 - 1)[:, np.newaxis]
    selector = GiniJELSelector(min_features=1).fit(table, y).set_params(alpha=1e-9)
    before = pickle.dumps(selector)
    selector.transform(table)
    assert pickle.dumps(selector) == before


def test_a_bad_parameter_and_an_unwrapped_subclass_are_as_in_scikit_learn():
    selector = GiniJELSelector().fit(X[:, np.newaxis], Y).set_params(alpha="bad")
    assert "bad" in selector._repr_html_()
    with pytest.raises(ValueError, match="'alpha' parameter"):
        selector.adjusted_pvalues_  # noqa: B018

    class Unwrapped(GiniJELSelector, auto_wrap_output_keys=None):
        pass

    assert clone(Unwrapped(0.1)).alpha == 0.1


def test_too_many_columns_are_refused_at_once():
    with pytest.raises(ValueError, match="2,147,483,648 columns; the limit"):
        GiniJELSelector().fit(sparse.csr_array((30, 2**31)), Y)

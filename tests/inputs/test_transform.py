"""What `transform` returns: the same types for any batch of rows."""

import datetime
import warnings
from decimal import Decimal
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import MIXED, Y, small_table
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.feature_selection import SelectFpr
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from sklearn_gini_jel import GiniJELSelector

X = small_table()


def gapped(values):
    """Row 2 is missing in every column, and row 5 too."""
    return [None if row in (2, 5) else value for row, value in enumerate(values)]


COUNTS, WORDS = gapped(X[:, 0].astype(int).tolist()), gapped(["u", "v", "1"] * 10)
FLAGS, HALVES = gapped((Y > 0).tolist()), gapped((X[:, 0] / 2).tolist())
DAYS = gapped([datetime.date(2020, 1, day + 1) for day in range(30)])
NUMBERS = pd.DataFrame(
    {
        "plain": X[:, 1].astype(np.int8),
        "nullable": pd.array(COUNTS, "Int16"),
        "flag": pd.array(FLAGS, "boolean"),
        "arrow": pd.array(COUNTS, "uint8[pyarrow]"),
        "half": pd.array(HALVES, "Float32"),
        "sparse": pd.arrays.SparseArray(X[:, 1].astype(int)),
        "objects": pd.Series([*COUNTS[:-1], Decimal("0.5")], dtype=object),
    }
)
PANDAS = NUMBERS.assign(
    text=WORDS,
    loose=pd.Series(WORDS, dtype=object),
    string=pd.array(WORDS, "string"),
    category=pd.Categorical(WORDS),
    coded=pd.Categorical(COUNTS),
    day=DAYS,
    time=pd.to_datetime(DAYS),
    zoned=pd.to_datetime(DAYS, utc=True),
    wait=pd.to_timedelta(COUNTS, unit="s"),
    stray=pd.Series([*COUNTS[:-1], "?"], dtype=object),
)
POLARS_NUMBERS = pl.DataFrame({"count": COUNTS, "flag": FLAGS, "half": HALVES})
POLARS = POLARS_NUMBERS.with_columns(
    small=pl.col("half").cast(pl.Float32),
    text=pl.Series(WORDS),
    category=pl.Series(WORDS).cast(pl.Categorical),
    day=pl.Series(DAYS),
    zoned=pl.Series(DAYS).cast(pl.Datetime).dt.replace_time_zone("UTC"),
)
TABLES = {
    "array": X.astype(np.float32),
    "masked": np.ma.masked_equal(X.astype(int), X[2, 0]),
    "sparse": sparse.csr_array(X),
    "numeric objects": np.array([COUNTS, FLAGS, HALVES]).T,
    "objects": np.array([COUNTS, WORDS, HALVES]).T,
    "numeric list": list(map(list, zip(COUNTS, COUNTS, strict=True))),
    "list": list(map(list, zip(COUNTS, WORDS, strict=True))),
    "numeric pandas": NUMBERS,
    "pandas": PANDAS,
    "numeric polars": POLARS_NUMBERS,
    "polars": POLARS,
    "arrow": POLARS.drop("category")
    .to_arrow()
    .append_column("view", pa.array(WORDS, pa.string_view())),
}
OUTPUTS = ["default", "pandas", "polars"]


def rows_of(table, rows):
    if isinstance(table, list):
        return [table[row] for row in rows]
    if isinstance(table, pa.Table):
        return pa.concat_tables(table.slice(row, 1) for row in rows)
    return table.iloc[rows] if isinstance(table, pd.DataFrame) else table[rows]


def contents(table):
    """The container, its types, and each value with its type."""
    if isinstance(table, pl.DataFrame):
        return dict(table.schema), repr(table.rows())
    if isinstance(table, pd.DataFrame):
        return table.dtypes.to_dict(), repr(
            [column.tolist() for _, column in table.items()]
        )
    dense = table.toarray() if sparse.issparse(table) else table
    return type(table), table.dtype, repr(dense.tolist())


@cache
def fitted(name, output):
    selector = GiniJELSelector(1, non_numeric="keep").set_output(transform=output)
    return selector, selector.fit_transform(TABLES[name], Y)


@pytest.mark.parametrize(
    ("name", "output"),
    [(n, o) for n in TABLES for o in OUTPUTS if n != "sparse" or o == "default"],
)
@settings(max_examples=12)
@given(rows=st.lists(st.integers(0, 29), min_size=1, max_size=4))
@example(rows=[2])
@example(rows=[0])
def test_transform_of_some_rows_equals_those_rows_of_the_transform(name, output, rows):
    selector, whole = fitted(name, output)
    assert whole.shape == (30, selector.n_features_in_)
    found = selector.transform(rows_of(TABLES[name], rows))
    if isinstance(whole, pd.DataFrame) and name == "arrow":
        expected = pd.concat([whole.iloc[row : row + 1] for row in rows])
    else:
        expected = rows_of(whole, rows)
    assert contents(found) == contents(expected)


@pytest.mark.parametrize("wrap", [pd.DataFrame, pl.DataFrame])
def test_a_pipeline_predicts_one_row_whose_text_is_missing(wrap):
    table = wrap({"a": X[:, 1], "t": WORDS})
    encoder = OneHotEncoder(sparse_output=False)
    pipeline = make_pipeline(GiniJELSelector(non_numeric="keep"), encoder)
    whole = pipeline.fit_transform(table, Y)
    assert (pipeline.transform(rows_of(table, [2])) == whole[2]).all()
    # Read from a file on its own, the empty column is not even text.
    assert pipeline[0].transform(wrap({"a": [1.0], "t": [np.nan]})).dtype == object


def test_values_survive_a_change_of_library():
    as_polars, as_pandas = fitted("pandas", "polars")[1], fitted("polars", "pandas")[1]
    for name, values in {
        "nullable": COUNTS,
        "arrow": COUNTS,
        "coded": COUNTS,
        "flag": FLAGS,
        "half": HALVES,
        "text": WORDS,
        "category": WORDS,
        "day": DAYS,
    }.items():
        assert as_polars[name].to_list() == values
    assert as_polars["zoned"].dt.date().to_list() == DAYS
    assert as_pandas["count"].equals(pd.Series(COUNTS, dtype="Int64"))
    assert as_pandas["text"].tolist() == WORDS
    assert as_pandas["zoned"].dropna().dt.date.tolist() == list(filter(None, DAYS))


def test_text_in_a_column_that_was_numeric_is_named():
    selector = GiniJELSelector(non_numeric="drop").fit(MIXED, Y)
    with pytest.raises(ValueError, match=r"'level' of X was numeric in fit.* 'n/a'"):
        selector.transform(MIXED.assign(level="n/a"))


def test_nothing_selected_has_the_shape_that_select_fpr_gives():
    table = pl.DataFrame(X)
    with pytest.warns(UserWarning, match="No features"):
        ours = GiniJELSelector(0).set_output(transform="polars").fit_transform(table, Y)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer = SelectFpr(alpha=0).set_output(transform="polars").fit_transform(X, Y)
    assert ours.shape == peer.shape

"""Properties of the input layer as a whole."""

import traceback
import warnings

import numpy as np
import pandas as pd
import polars as pl
from helpers import WEIGHTINGS, assert_same, samples
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst
from scipy import sparse

from sklearn_gini_jel import GiniJELSelector, gini_correlation, gini_jel_test

CONTAINERS = [
    np.ndarray.tolist,
    np.asfortranarray,
    np.ma.masked_invalid,
    sparse.csr_array,
    sparse.coo_matrix,
    pd.DataFrame,
    lambda X: X.astype(np.float32),
    lambda X: X.astype(object),
    lambda X: pd.DataFrame(X).astype("Int32"),
    lambda X: pd.DataFrame(X).astype("float[pyarrow]"),
    lambda X: pd.DataFrame(X).astype("Sparse[float]"),
    lambda X: pl.DataFrame(X, nan_to_null=True),
]


@given(samples(), st.sets(st.integers(0, 5)), st.sampled_from(WEIGHTINGS))
def test_every_container_gives_the_same_result(sample, gaps, weighting):
    x, y = sample
    X = np.column_stack([x, np.maximum(x, 0)]).astype(float)
    X[list(gaps), 0] = np.nan
    expected = gini_jel_test(X, y, nan_policy="omit", weighting=weighting)
    for wrap in CONTAINERS:
        assert_same(
            gini_jel_test(wrap(X), y, nan_policy="omit", weighting=weighting), expected
        )


SCALARS = [
    st.integers(-2, 2),
    st.integers(),
    st.floats(),
    # pandas cannot print a signalling NaN, so test_columns.py covers that one.
    st.decimals().filter(lambda value: not value.is_snan()),
    st.fractions(),
    st.booleans(),
    st.sampled_from(["a", "b", "1", "", None, pd.NA, pd.NaT, np.ma.masked, b"x"]),
    st.dates(),
    st.complex_numbers(),
    st.lists(st.integers(0, 1), max_size=2),
]


def objects(values):
    return np.fromiter(values, object, len(values))


@st.composite
def anything(draw, n_rows):
    if draw(st.booleans()):
        dtype = st.one_of(npst.scalar_dtypes(), npst.unicode_string_dtypes(max_len=2))
        shape = draw(st.sampled_from([(n_rows,), (n_rows, 1), (n_rows, 2), (), (0,)]))
        return draw(npst.arrays(dtype, shape))
    kinds = st.one_of(draw(st.lists(st.sampled_from(SCALARS), min_size=1, max_size=2)))
    values = draw(st.lists(kinds, min_size=n_rows, max_size=n_rows))
    wrap = draw(st.integers(0, 3))
    if wrap == 0:
        return values
    if wrap == 1:
        return [[value, row] for row, value in enumerate(values)]
    column = pd.Series(objects(values), dtype=object)
    return column if wrap == 2 else pd.DataFrame({"a": column, "b": range(n_rows)})


def check_test(x, y):
    statistic, pvalue = gini_jel_test(x, y, nan_policy="omit")
    assert np.all(
        (statistic >= 0) & np.isfinite(statistic) & (pvalue > 0) & (pvalue <= 1)
    )


def check_correlation(x, y):
    assert np.all(gini_correlation(x, y, nan_policy="omit") <= 1 + 1e-9)


def check_selector(X, y):
    selector = GiniJELSelector(1).fit(X, y)
    assert selector.transform(X).shape == (8, selector.get_support().sum())


@settings(max_examples=600)
@given(
    st.one_of(
        st.tuples(anything(8), st.just([0, 1] * 4)),
        st.tuples(st.just(np.eye(8)), anything(8)),
    )
)
def test_any_input_gives_a_result_or_one_of_our_errors(arguments):
    for check in check_test, check_correlation, check_selector:
        origin = None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                check(*arguments)
            except (ValueError, TypeError) as error:
                origin = traceback.extract_tb(error.__traceback__)[-1]
        if origin is not None:
            assert "sklearn_gini_jel" in origin.filename, origin
            assert origin.line.startswith("raise "), origin

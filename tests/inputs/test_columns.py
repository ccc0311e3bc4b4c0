"""Every kind of column that users bring."""

import datetime
import io
import tracemalloc
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import Y, assert_same, paper_test, small_table
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.stats import PermutationMethod

from sklearn_gini_jel import GiniJELSelector, gini_jel_classif, gini_jel_test
from sklearn_gini_jel._scan._whole_table import Scan

X = small_table()
X.flags.writeable = False
NAMES = list("abcd")
TWO_FIVES = [0] * 5 + [1] * 5


def frame(values=X):
    return pd.DataFrame(values, columns=NAMES)


@pytest.mark.parametrize(
    "method", ["auto", "asymptotic", "permutation", "paper", PermutationMethod(99)]
)
def test_constant_zero_and_all_missing_columns(method):
    table = np.column_stack(
        [np.full(30, 7.0), np.zeros(30), np.full(30, np.nan), X[:, 0]]
    )
    selector = GiniJELSelector(1, min_features=4, method=method)
    if method == "paper":
        assert paper_test(table[:, 0], Y).pvalue == 1
        with pytest.warns(UserWarning, match="does not hold its level"):
            selector.fit(table, Y)
    else:
        selector.fit(table, Y)
    assert selector.scores_[:3].tolist() == [0, 0, 0]
    assert selector.pvalues_[:3].tolist() == [1, 1, 1]
    assert selector.get_support().tolist() == [False, False, False, True]


def test_perfect_separator_is_finite_and_selected():
    selector = GiniJELSelector().fit([[1]] * 5 + [[2]] * 5, TWO_FIVES)
    assert np.isfinite(selector.scores_[0])
    assert selector.pvalues_[0] == pytest.approx(2 / 252)
    assert selector.get_support()[0]


@pytest.mark.parametrize("family", ["array", "matrix"])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr"])
def test_sparse_equals_dense_and_stays_sparse(form, family):
    dense = (X - [40, 2, 0, 0]) * (np.arange(30) % 3 > 0)[:, np.newaxis]
    dense[4, 2] = np.nan
    table = getattr(sparse, f"{form}_{family}")(dense)
    assert_same(
        gini_jel_test(table, Y, nan_policy="omit"),
        gini_jel_test(dense, Y, nan_policy="omit"),
    )
    selector = GiniJELSelector().fit(table, Y)
    kept = selector.transform(table)
    assert sparse.isspmatrix(kept) == (family == "matrix")
    assert_array_equal(kept.toarray(), dense[:, selector.get_support()])
    with pytest.warns(UserWarning, match="No features were selected"):
        nothing = selector.set_params(alpha=0).transform(table)
    assert sparse.issparse(nothing)
    assert nothing.shape == (30, 0)


@pytest.mark.parametrize("form", ["csc", "csr", "coo"])
def test_sparse_stored_zeros_duplicates_and_unsorted_indices(form):
    values = np.array([3.0, 0.0, -1.0, 2.0, 5.0, -5.0, 4.0, -0.0])
    rows = np.array([9, 0, 2, 9, 1, 1, 7, 3])
    table = sparse.csc_array((values, rows, [0, 8]), shape=(10, 1)).asformat(form)
    stored = table.data.copy()
    dense = np.array([[0, 0, -1, 0, 0, 0, 0, 4, 0, 5]]).T
    assert_same(gini_jel_test(table, TWO_FIVES), gini_jel_test(dense, TWO_FIVES))
    assert_array_equal(table.data, stored)


def test_sparse_is_never_densified():
    rng, n = np.random.default_rng(0), 200_000
    places = rng.integers(n, size=400_000), np.arange(400_000) % 200
    table = sparse.csr_array((rng.random(400_000), places), shape=(n, 200))
    gini_jel_test(table[:, :1], np.arange(n) % 2)
    tracemalloc.start()
    gini_jel_test(table, np.arange(n) % 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * 200 / 2  # Half a byte for each entry.


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    "dtype",
    [
        *np.typecodes["AllInteger"],
        *np.typecodes["Float"],
        ">f8",
        ">i4",
        ">u8",
        "?",
        "O",
    ],
)
def test_every_dtype_equals_float64(dtype, order):
    table = np.array(X, dtype, order=order)
    before = table.copy()
    assert_same(gini_jel_test(table, Y), gini_jel_test(table.astype(float), Y))
    assert_array_equal(table, before)


def test_extended_precision_has_no_false_ties():
    x = 1 + X[:, 0].astype(np.longdouble) * np.finfo(np.longdouble).eps
    assert_same(gini_jel_test(x, Y), gini_jel_test(X[:, 0], Y))


BIG = X[:, 0].astype(np.int64) + 2**62
HUGE = BIG.astype(np.uint64) + np.uint64(2**62)


@pytest.mark.parametrize(
    "table",
    [
        np.column_stack([BIG, X[:, 1].astype(int)]),
        np.column_stack([BIG, X[:, 1].astype(int)]).astype(np.uint64)
        + np.uint64(2**63),
        pd.DataFrame({"a": BIG, "b": X[:, 1]}),
        pd.DataFrame({"a": pd.array(BIG, "Int64"), "b": X[:, 1]}),
        pd.DataFrame({"a": pd.array(BIG, "int64[pyarrow]"), "b": X[:, 1]}),
        pd.DataFrame({"a": pd.arrays.SparseArray(BIG), "b": X[:, 1]}),
        pd.DataFrame(
            {"a": pd.arrays.SparseArray(HUGE * (BIG.min() < BIG)), "b": X[:, 1]}
        ),
        pl.DataFrame({"a": BIG, "b": X[:, 1]}),
        pa.table({"a": BIG, "b": X[:, 1]}),
        [[a, b] for a, b in zip(BIG, X[:, 1], strict=True)],
        [[int(a) + 10**400, b] for a, b in zip(BIG, X[:, 1], strict=True)],
        sparse.csr_array(np.column_stack([BIG, X[:, 1].astype(int)])),
    ],
)
def test_large_integers_keep_their_order(table):
    assert_same(gini_jel_test(table, Y), gini_jel_test(X[:, :2], Y))


def test_large_integers_beside_a_missing_value():
    values = [None, *BIG[1:].tolist()]
    expected = gini_jel_test(X[1:, 0], Y[1:])
    for x in values, pl.Series(values), pd.array(values, "Int64"), pa.array(values):
        assert_same(gini_jel_test(x, Y, nan_policy="omit"), expected)


def test_infinities_and_signed_zeros():
    x = [-np.inf, -np.inf, -0.0, 0.0, 1, 0.0, -0.0, 1, np.inf, np.inf]
    ranks = [0, 0, 1, 1, 2, 1, 1, 2, 3, 3]
    assert_same(gini_jel_test(x, TWO_FIVES), gini_jel_test(ranks, TWO_FIVES))


GAPS = np.zeros(X.shape, dtype=bool)
GAPS[[0, 5, 20], 0] = GAPS[7, 2] = True
WITH_NAN = np.where(GAPS, np.nan, X)


@pytest.mark.parametrize(
    "table",
    [
        WITH_NAN,
        np.ma.array(X.astype(int), mask=GAPS),
        np.ma.array(X.astype(object), mask=GAPS),
        list(np.ma.array(X, mask=GAPS)),
        np.where(GAPS, None, X).tolist(),
        np.where(GAPS, pd.NA, X),
        np.where(GAPS, Decimal("sNaN"), X),
        frame(WITH_NAN).astype("Int64"),
        frame(WITH_NAN).astype("Float32"),
        frame(WITH_NAN).astype("double[pyarrow]"),
        frame(WITH_NAN).astype("Sparse[float]"),
        frame(WITH_NAN).map(Decimal),
        pl.DataFrame(WITH_NAN),
        pl.DataFrame(WITH_NAN).fill_nan(None).cast(pl.Int16),
        pa.table(
            {
                n: pa.array(X[:, j].astype("f2"), mask=GAPS[:, j])
                for j, n in enumerate(NAMES)
            }
        ),
        sparse.csc_array(WITH_NAN),
    ],
)
def test_missing_values(table):
    omitted, propagated = (
        gini_jel_test(table, Y, nan_policy="omit"),
        gini_jel_test(table, Y),
    )
    for j, gaps in enumerate(GAPS.T):
        alone = gini_jel_test(X[~gaps, j], Y[~gaps])
        assert (omitted.statistic[j], omitted.pvalue[j]) == pytest.approx(tuple(alone))
        assert omitted.n_samples[j] == alone.n_samples == 30 - gaps.sum()
    assert np.isnan(propagated.pvalue).tolist() == [True, False, True, False]
    assert_array_equal(propagated.pvalue[1::2], omitted.pvalue[1::2])
    assert_array_equal(gini_jel_classif(table, Y)[1], omitted.pvalue)
    with pytest.raises(
        ValueError, match=r"columns (0, 2|'a', 'c'|'column_0', 'column_2') of X"
    ):
        GiniJELSelector(nan_policy="raise").fit(table, Y)


def test_missing_values_can_leave_a_class_out():
    table = X[:, [0, 0]].copy()
    table[-4:, 0] = table[2:-4, 1] = np.nan
    result = gini_jel_test(table, Y, nan_policy="omit")
    assert result.statistic[0] == gini_jel_test(X[Y < 2, 0], Y[Y < 2]).statistic
    assert result.n_samples[0] == 24
    assert (result.statistic[1], result.pvalue[1], result.method[1]) == (
        0,
        1,
        "too_few_rows",
    )


@pytest.mark.parametrize(
    "table",
    [
        frame().convert_dtypes(),
        frame().astype(
            {"a": "UInt8", "b": "int8[pyarrow]", "c": "Sparse[int]", "d": "boolean"}
        ),
        frame().astype({"a": object, "d": bool}).astype({"d": "bool[pyarrow]"}),
        frame().map(lambda value: Decimal(int(value)) / 10),
        frame().map(Decimal).astype(pd.ArrowDtype(pa.decimal128(9, 2))),
        frame().map(lambda value: Fraction(int(value), 3)),
        frame().set_axis(["a", "a", "b", "b"], axis=1),
        pl.DataFrame(X, schema=NAMES).cast(
            {"a": pl.Decimal(9, 2), "b": pl.UInt8, "d": pl.Boolean}
        ),
        tuple(map(tuple, X)),
        sparse.csr_matrix(X).todense(),
    ],
)
def test_numbers_in_any_wrapping(table):
    assert_same(gini_jel_test(table, Y), gini_jel_test(X, Y))


DAYS = [datetime.date(2020, 1, day + 1) for day in range(30)]


@pytest.mark.parametrize(
    "table",
    [
        frame().assign(c=["x", "y", "z"] * 10),
        frame().assign(c=pd.array(["x", None] * 15, "string")),
        frame().assign(c=pd.array(["x", None] * 15, pd.ArrowDtype(pa.string()))),
        frame().assign(c=pd.Categorical(Y)),
        frame().assign(c=pd.to_datetime([None, *DAYS[1:]])),
        frame().assign(c=pd.to_datetime(DAYS, utc=True)),
        frame().assign(c=pd.to_timedelta(Y)),
        frame().assign(c=pd.period_range("2020", periods=30)),
        frame().assign(c=DAYS),
        frame().assign(c=[[1, 2]] * 30),
        pl.DataFrame(X, schema=NAMES).with_columns(c=pl.lit("x")),
        pl.DataFrame(X, schema=NAMES).with_columns(c=pl.lit("x").cast(pl.Categorical)),
        pl.DataFrame(X, schema=NAMES).with_columns(c=pl.Series(DAYS)),
        pa.table(frame()).set_column(
            2, "c", pa.array(["x", None] * 15, pa.string_view())
        ),
    ],
)
def test_non_numeric_columns(table):
    with pytest.warns(UserWarning, match="column 'c'") as caught:
        selector = GiniJELSelector().fit(table, Y)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert np.isnan(
        [selector.scores_[2], selector.pvalues_[2], selector.adjusted_pvalues_[2]]
    ).all()
    assert selector.get_feature_names_out().tolist() == ["a", "b", "c"]
    assert selector.transform(table).shape == (30, 3)
    assert GiniJELSelector(non_numeric="keep").fit(table, Y).get_support()[2]
    kept = GiniJELSelector(non_numeric="drop").fit_transform(table, Y)
    assert kept.dtype == float
    assert_array_equal(kept, X[:, :2])
    for function in gini_jel_test, gini_jel_classif:
        with pytest.raises(ValueError, match="column 'c'"):
            function(table, Y)


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        (["1,5", "2,25"] * 15, "1,5"),
        (["12 kg", "7 kg"] * 15, "12 kg"),
        (["3.2", "4"] * 15, "3.2"),
        (["3.2"] * 29 + ["?"], r"\?"),
        ([3.2] * 29 + ["?"], r"\?"),
    ],
)
def test_numbers_as_text_are_never_guessed(values, shown):
    message = f"looks numeric but holds text such as '{shown}'"
    with pytest.warns(UserWarning, match=f"column 'c' {message}"):
        GiniJELSelector().fit(frame().assign(c=values), Y)
    for x in values, np.array(values), pl.Series(list(map(str, values))):
        with pytest.raises(ValueError, match=message):
            gini_jel_test(x, Y)


class Endless:
    """Like many containers of data, it gives another of its kind when indexed."""

    def __len__(self):
        return 30

    def __getitem__(self, index):
        return self


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_polars_names_are_never_patterns(output):
    names = ["^price$", "*", "^.*$", "price"]
    gaps = pl.DataFrame(WITH_NAN, nan_to_null=True).get_columns()
    table = pl.DataFrame(
        [each.alias(name) for each, name in zip(gaps, names, strict=True)]
    )
    selector = GiniJELSelector().set_output(transform=output).fit(table, Y)
    assert_array_equal(selector.pvalues_, GiniJELSelector().fit(WITH_NAN, Y).pvalues_)
    assert selector.get_feature_names_out().tolist() == names[:2]
    kept = selector.transform(table)
    columns = (
        [each.to_numpy() for each in kept] if output == "polars" else np.array(kept).T
    )
    assert_array_equal(columns, WITH_NAN.T[:2])


def test_bad_column_names_are_refused_before_any_scoring(monkeypatch):
    selector = GiniJELSelector().fit(frame(), Y)
    monkeypatch.setattr(Scan, "scores", lambda *_: pytest.fail("Scored first."))
    with pytest.raises(TypeError, match="string names"):
        selector.fit(frame().set_axis(["a", "b", "c", 3], axis=1), Y)
    assert selector.feature_names_in_.tolist() == NAMES


@pytest.mark.parametrize(
    ("table", "error", "message"),
    [
        (pd.DataFrame({"a": ["x"] * 30}), ValueError, "no numeric column"),
        (np.array([["NaT"]] * 30, "datetime64[ns]"), ValueError, "is datetime64"),
        (list(np.zeros((30, 2), "timedelta64[ns]")), ValueError, "no numeric column"),
        (np.empty((0, 3)), ValueError, "0 sample"),
        (np.empty((30, 0)), ValueError, "0 feature"),
        (pd.DataFrame(index=range(30)), ValueError, "0 feature"),
        (X * 1j, ValueError, "complex"),
        ((X * 1j).tolist(), ValueError, "complex"),
        (sparse.csr_array(X * 1j), ValueError, "complex"),
        (frame().assign(b=1j), ValueError, "column 'b'.*complex"),
        (np.zeros((30, 2, 2)), ValueError, "dimensions"),
        (np.zeros((30, 2, 2)).tolist(), ValueError, "dimensions"),
        (X[:29], ValueError, "30 labels for 29 rows"),
        ([[1, 2]] * 29 + [[1]], ValueError, "differ in length, first at position 29"),
        ([{1, 2}] * 30, (TypeError, ValueError), "holds a set|2 dimensions"),
        (SimpleNamespace(X=X, obs=None), TypeError, r"Pass its \.X"),
        (Endless(), TypeError, "not Endless"),
        (None, TypeError, "not NoneType"),
        ({"a": [1, 2]}, TypeError, "not dict"),
        (frame().to_records(), TypeError, "structured array"),
        (pl.DataFrame(X).lazy(), TypeError, "collect"),
    ],
)
def test_clear_errors(table, error, message):
    for call in gini_jel_test, GiniJELSelector().fit:
        with pytest.raises(error, match=message):
            call(table, Y)


def read(text, encoding="utf-8", **options):
    table = pd.read_csv(io.BytesIO(text.encode(encoding)), **options)
    return GiniJELSelector().fit(table.iloc[:, :-1], table.iloc[:, -1])


CSV_TABLE = frame(X + 0.5).assign(kind=np.array(["p", "q", "r"])[Y])
CSV = CSV_TABLE.to_csv(index=False)
EUROPEAN = CSV_TABLE.to_csv(index=False, sep=";", decimal=",")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CSV, {"encoding": "utf-8-sig"}),
        (CSV.replace("\n", "\r\n\r\n"), {}),
        (EUROPEAN, {"sep": ";", "decimal": ","}),
        ("Report,,,,\n" + CSV, {"skiprows": 1}),
    ],
)
def test_csv_read_properly_gives_the_clean_result(text, options):
    pd.testing.assert_frame_equal(read(text, **options).summary(), read(CSV).summary())


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (EUROPEAN, {"sep": ";"}, "column 'a' looks numeric .* decimal"),
        (CSV.replace(",", "\t"), {}, "0 feature.* read_csv's sep"),
        (CSV.replace("\n", ",\n"), {}, "column 'Unnamed: 5'.* trailing separator"),
        (CSV + ",,,,\n,,,,\n", {}, "column 'kind'.* 2 missing .* position 30.* blank"),
        ("Report,,,,\n" + CSV, {}, "column 'Report' looks numeric .* 'a'.* skiprows"),
    ],
)
def test_csv_misread_names_the_column_and_the_cause(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_csv_with_the_wrong_separator():
    table = pd.read_csv(io.StringIO(CSV.replace(",", ";")))
    with pytest.raises(ValueError, match=r"column 'a;b;c;d;kind' holds unsplit .* sep"):
        GiniJELSelector().fit(table, Y)

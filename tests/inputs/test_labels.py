"""In any container, two rows get the same code exactly when their labels are equal."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import assert_same
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from sklearn_gini_jel import gini_class_effects, gini_jel_test
from sklearn_gini_jel._inputs._adapters import adapt
from sklearn_gini_jel._inputs._labels import read_labels

STRINGS = getattr(np.dtypes, "StringDType", None)  # From NumPy 2 on.
LONG = "a_name_too_long_to_be_stored_in_place_"


def texts(alphabet):
    endings = st.text(alphabet, max_size=3)
    return endings | endings.map(LONG.__add__)


def objects(values):
    return np.array(values, object)


def times(unit):
    return lambda ticks: np.array(ticks, f"{unit}[ns]")


def pandas_times(ticks):
    return pd.Series(times("datetime64")(ticks))


TEXT, NEAR = texts("aA \0é\U0001f600"), st.integers(0, 2_000)
BIG = st.integers(2**62, 2**62 + 9) | st.integers(-3, 3)
FLOATS = st.sampled_from([0.0, -0.0, 1.0, 1.0 + 2**-52, 5e-324, 2.0**53, 2.0**53 + 2])
ANY_TYPE = [list, objects, pd.Series, pd.Index, pd.Categorical, pl.Series, pa.array]
ANY_TYPE += [
    lambda v: pa.chunked_array([pa.array([each]).dictionary_encode() for each in v])
]
ANY_TYPE += [lambda v: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(v)))]
CASES = [(values, wrap) for values in (BIG, FLOATS, st.booleans()) for wrap in ANY_TYPE]
# pandas' own Categorical may merge such text before we see it.
CASES += [(TEXT, wrap) for wrap in ANY_TYPE if wrap is not pd.Categorical]
CASES += [
    (texts("ab"), pd.Categorical),
    (texts("ab"), np.array),
    (TEXT, lambda v: pl.Series(v, dtype=pl.Categorical)),
    (TEXT, lambda v: pl.Series(v, dtype=pl.Enum(sorted(set(v))))),
    (texts(["a", "\0", "\ud800", "\udfff"]), objects),
    (texts(["a", "\0", "\ud800"]), lambda v: pd.Series(v, dtype="string[python]")),
    (st.binary(max_size=2), pl.Series),
    (st.binary(max_size=2), pa.array),
    (BIG | TEXT | FLOATS, objects),
    (BIG, np.array),
    (BIG, lambda v: pd.array(v, "Int64")),
    (NEAR, times("datetime64")),
    (NEAR, times("timedelta64")),
    (NEAR, pandas_times),
    (NEAR, lambda v: pandas_times(v).dt.tz_localize("UTC")),
    (NEAR, lambda v: pandas_times(v).astype("category")),
    (NEAR, lambda v: pd.Index([dt.datetime.min + dt.timedelta(k) for k in v], object)),
]
for kind in pl.Datetime("ns"), pl.Datetime("ns", "UTC"), pl.Duration("ns"), pl.Time:
    CASES += [(NEAR, lambda v, kind=kind: pl.Series(v).cast(kind))]
for kind in pa.timestamp("ns"), pa.duration("ns"), pa.time64("ns"):
    CASES += [(NEAR, lambda v, kind=kind: pa.array(v, kind))]
if STRINGS:
    CASES += [(TEXT, lambda v: np.array(v, STRINGS()))]


@pytest.mark.parametrize(("values", "wrap"), CASES)
@settings(max_examples=15)
@given(data=st.data())
def test_codes_are_equal_exactly_when_labels_are(values, wrap, data):
    pool = data.draw(st.lists(values, min_size=2, max_size=12))
    labels = [*pool, *pool[::-2]]
    codes = read_labels(adapt(wrap(labels), "groups")).codes
    expected = [[a == b for b in labels] for a in labels]
    assert_array_equal(np.equal.outer(codes, codes), expected)


@pytest.mark.skipif(not STRINGS, reason="NumPy 1 has no such type.")
@pytest.mark.parametrize(
    "options", [{}, *({"na_object": each} for each in (None, np.nan, pd.NA))]
)
def test_numpys_own_strings_are_as_plain_strings(options):
    rng, donors = np.random.default_rng(12), np.arange(400) // 20
    X = rng.normal(size=(20, 30))[donors] + rng.normal(size=(400, 30))
    groups, y = (
        np.array([f"{LONG}{k:02}" for k in each], STRINGS(**options))
        for each in (donors, donors % 2)
    )
    assert_same(
        gini_jel_test(X, y, groups=groups), gini_jel_test(X, donors % 2, groups=donors)
    )
    if options:
        groups[7] = options["na_object"]
        with pytest.raises(ValueError, match=r"1 missing label.* position 7"):
            gini_jel_test(X, y, groups=groups)


def test_an_ordered_target_of_times_keeps_its_order():
    order = pd.to_datetime(["2021", "2019", "2020"])
    y = pd.Categorical.from_codes(np.arange(30) % 3, order, ordered=True)
    effects = gini_class_effects(np.arange(30) % 3, y)
    assert effects["auc"].tolist() == [0, 0.5, 1]

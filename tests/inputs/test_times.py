"""Times are ordered by their instant, in whatever form they come."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sklearn_gini_jel import gini_jel_test

# The clocks go back in the middle of these.
AUTUMN = pd.date_range("2023-10-29", periods=24, freq="5min", tz="UTC").tz_convert(
    "Europe/Berlin"
)
NOON = [dt.datetime(2024, 1, day, 12) for day in range(1, 13)]
RISING = {
    "pandas": lambda: pd.Series(AUTUMN),
    "polars": lambda: pl.from_pandas(pd.Series(AUTUMN)),
    "arrow": lambda: pa.array(pd.Series(AUTUMN)),
    "objects": lambda: pl.from_pandas(pd.Series(AUTUMN)).to_list(),
    "dates and times": lambda: [each for t in NOON for each in (t.date(), t)],
    "periods": lambda: pd.period_range("2020-01", periods=24, freq="M"),
}


@pytest.mark.parametrize("name", RISING)
def test_a_target_of_times_is_ordered_by_instant(name):
    found = gini_jel_test(np.arange(24), RISING[name](), target_type="continuous")
    assert found.trend == pytest.approx(1)


@pytest.mark.parametrize(
    "y",
    [
        NOON + [each.replace(tzinfo=dt.UTC) for each in NOON],
        [
            *pd.period_range("2020", periods=12, freq="M"),
            *pd.period_range("2020", periods=12, freq="D"),
        ],
    ],
)
def test_times_with_no_common_order_are_refused(y):
    with pytest.raises(ValueError, match="cannot be put in order"):
        gini_jel_test(np.arange(24), y, target_type="continuous")

"""Real columns to plant in a design of the sweep."""

import numpy as np
import pandas as pd
from scipy import stats

from examples.studies.support.null_designs import Sample


def near_copy(rng: np.random.Generator, y: np.ndarray) -> np.ndarray:
    """Of a survival time, it mostly copies the event."""
    score = stats.rankdata(y, axis=0) / len(y)
    if y.ndim > 1:
        score = y[:, 0] - 0.5 * score[:, 1] * y[:, 0]
    return score / score.std() + 0.1 * rng.normal(size=len(y))


def planted_columns(rng: np.random.Generator, sample: Sample) -> pd.DataFrame:
    """With time, also what a forecaster would build from the target."""
    copy = near_copy(rng, sample.y)
    found = pd.DataFrame({"a near copy": copy})
    if "time" not in sample.of_rows:
        return found
    time, groups = sample.of_rows["time"], sample.of_rows.get("groups")
    found["a copy that begins late"] = np.where(time >= np.median(time), copy, np.nan)
    keys = np.zeros(len(time), int) if groups is None else groups
    by_time = pd.Series(copy).groupby([keys, time]).mean()
    past = by_time.groupby(level=0).shift(1)
    rolling = past.groupby(level=0).rolling(4, 1).mean().droplevel(0)
    places = pd.MultiIndex.from_arrays([keys, time])
    found["a lag"] = past.reindex(places).to_numpy()
    found["a rolling mean"] = rolling.reindex(places).to_numpy()
    if groups is not None:
        found["a trait of the series"] = pd.Series(copy).groupby(keys).transform("mean")
    return found

"""The target as a model or a splitter can read it."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import rankdata

from ..._inputs._adapters import Adapter
from ..._inputs._columns import read_columns
from ..._inputs._objects import is_number_type
from ..._inputs._survival import read_follow_up
from ..._inputs._target import Target
from ..._inputs._times import DATES, DURATIONS, are_all


def parts_of(estimator: Any) -> list[Any]:
    """The estimator, and all that it holds."""
    held = estimator.get_params().values() if hasattr(estimator, "get_params") else ()
    return [estimator, *held]


def readable(y: Any, target: Target, target_type: str) -> Any:
    """The user's y, unless scikit-learn could not read its values."""
    values = target.classes
    codes = target.all_labels.codes
    if target_type == "survival":
        return y
    is_text = values.dtype.kind == "U" or are_all(values, (str,))
    if target_type == "classes":
        is_whole = values.dtype.kind in "biuf" and not (values % 1).any()
        if not (is_text or is_whole):
            return codes
    elif not is_text and values.dtype.kind not in "biuf":
        return in_units(target)
    is_listed = isinstance(y, np.ndarray) and y.dtype == object and y.ndim == 1
    return values[codes] if is_listed else y


def in_units(target: Target) -> np.ndarray:
    """As floats: numbers as they are, times in seconds, and grades by their place."""
    values = target.classes
    places = np.arange(len(values), dtype=float)
    typical = values if values.dtype == object else values[:1]
    if are_all(values, DURATIONS) or are_all(values, DATES):
        numbers = np.array([_in_seconds(each) for each in values])
    elif all(is_number_type(type(each)) for each in typical):
        numbers = values.astype(float)
    else:
        numbers = places
    if (np.diff(numbers) < 0).any():  # An ordered categorical has an order of its own.
        numbers = places
    return numbers[target.all_labels.codes]


def _in_seconds(time: Any) -> float:
    """One at a time, since pandas reads a list in nanoseconds, which end in 2262."""
    if isinstance(time, DURATIONS):
        return float(pd.Timedelta(time).total_seconds())
    return float(pd.Timestamp(time).timestamp())


def normal_scores(target: Target) -> np.ndarray:
    """An outlier or a long tail cannot rule a score on these."""
    codes = target.all_labels.codes
    scores: np.ndarray = ndtri((rankdata(codes) - 0.5) / len(codes))
    return scores


def for_estimator(
    estimator: Any, y: Any, table: Adapter, target: Target, target_type: str
) -> Any:
    libraries = {
        type(each).__module__.partition(".")[0] for each in parts_of(estimator)
    }
    if target_type != "survival" or "sksurv" not in libraries:
        return readable(y, target, target_type)
    columns = read_columns(table, "X", reads_categories=True)
    is_event, times, exits, entries, _ = read_follow_up(y, columns, allow_missing=False)
    if entries is not None:
        raise ValueError(
            "scikit-survival's models take no time of entry. Pass an estimator that "
            "reads all three columns of y, or use GiniJELSelector with max_features."
        )
    if are_all(times, DURATIONS):
        times = pd.to_timedelta(times).total_seconds().to_numpy()
    fields = [("event", bool), ("time", float)]
    return np.rec.fromarrays([is_event, times[exits].astype(float)], fields)

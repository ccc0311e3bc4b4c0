"""Turns an array of labels into integer codes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._tabulate import LEFT_OUT
from ._objects import as_objects, complex_error, find_missing, in_native_order
from ._times import on_one_clock


class CollectionsError(ValueError):
    """A row has several labels."""


class Factors(NamedTuple):
    codes: np.ndarray  # Each row's place among the labels, or LEFT_OUT.
    labels: np.ndarray

    def spread(self, present: np.ndarray) -> "Factors":
        """For all rows, given that the codes are those of the marked ones."""
        codes = np.full(len(present), LEFT_OUT)
        codes[present] = self.codes
        return Factors(codes, self.labels)

    def of(self, places: np.ndarray) -> "Factors":
        """For rows that hold the factorized values at these places, or LEFT_OUT."""
        return Factors(np.append(self.codes, LEFT_OUT).take(places), self.labels)


def factorize(values: np.ndarray, missing: np.ndarray | None, name: str) -> Factors:
    """Two values get the same code exactly when they are equal."""
    if values.dtype.kind == "c":
        raise complex_error(name)
    if values.dtype.kind == "T":  # NumPy's searches of its own long strings go wrong.
        values = as_objects(values)
    present = ~find_missing(values)
    if missing is not None:
        present &= ~missing
    return _distinct(in_native_order(values[present]), name).spread(present)


def sorted_order(labels: np.ndarray) -> np.ndarray:
    try:
        return np.argsort(labels)
    except (TypeError, ValueError):  # Labels of several types, or unlike periods.
        return np.argsort([f"{type(label).__name__} {label}" for label in labels])


def multilabel_error(name: str, evidence: str, more: str = "") -> ValueError:
    advice = "To combine several labels, pass a DataFrame with a column for each."
    if name == "y":
        advice = (
            "Multilabel and multi-output targets are not supported: test one target "
            "at a time, and check that the arguments are not swapped."
        )
    return CollectionsError(
        f"{name} must hold one label for each row, but {evidence}. {advice}{more}"
    )


def _distinct(values: np.ndarray, name: str) -> Factors:
    if values.dtype != object:
        labels = np.unique(values)  # Its own inverse would take three times the memory.
        return Factors(np.searchsorted(labels, values), labels)
    values = on_one_clock(values)
    try:
        # pandas would hash pure text as C strings, which end at a NUL or a surrogate.
        codes, labels = pd.factorize(np.append(values, np.array([object()])))
    except TypeError:
        raise multilabel_error(name, "it holds lists or other collections") from None
    codes = codes[:-1]
    labels = labels[:-1]
    kinds = set(map(type, labels))
    if any(issubclass(kind, tuple | frozenset) for kind in kinds):
        raise multilabel_error(name, "it holds tuples or sets")
    for family in (bool, np.bool_), (int, np.integer), (float, np.floating):
        if kinds and all(k is family[0] or issubclass(k, family[1]) for k in kinds):
            typed = np.array(labels.tolist())
            if typed.tolist() == labels.tolist() and len(np.unique(typed)) == len(
                labels
            ):
                return Factors(codes, typed)
    return Factors(codes, labels)

"""Turns an array of labels into integer codes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._tabulate import LEFT_OUT
from ._objects import complex_error, find_missing, in_native_order, plain


class Factors(NamedTuple):
    codes: np.ndarray  # Each row's place among the labels, or LEFT_OUT.
    labels: np.ndarray

    def spread(self, present: np.ndarray) -> "Factors":
        """For all rows, given that the codes are those of the marked ones."""
        codes = np.full(len(present), LEFT_OUT)
        codes[present] = self.codes
        return Factors(codes, self.labels)


def factorize(values: np.ndarray, missing: np.ndarray | None, name: str) -> Factors:
    if values.dtype.kind == "c":
        raise complex_error(name)
    present = ~find_missing(values)
    if missing is not None:
        present &= ~missing
    return _distinct(in_native_order(values[present]), name).spread(present)


def multilabel_error(name: str, evidence: str) -> ValueError:
    advice = "To combine several labels, pass a DataFrame with a column for each."
    if name == "y":
        advice = (
            "Multilabel and multi-output targets are not supported: test one target "
            "at a time, and check that the arguments are not swapped."
        )
    return ValueError(
        f"{name} must hold one label for each row, but {evidence}. {advice}"
    )


def _distinct(values: np.ndarray, name: str) -> Factors:
    if values.dtype != object:
        labels = np.unique(values)
        return Factors(np.searchsorted(labels, values), labels)
    try:
        codes, labels = pd.factorize(values)
    except TypeError:
        raise multilabel_error(name, "it holds lists or other collections") from None
    kinds = {type(plain(label)) for label in labels}
    if any(issubclass(kind, tuple | frozenset) for kind in kinds):
        raise multilabel_error(name, "it holds tuples or sets")
    if kinds in ({bool}, {int}, {float}):
        typed = np.array(labels.tolist())
        if typed.tolist() == labels.tolist():
            return Factors(codes, typed)
    return Factors(codes, labels)

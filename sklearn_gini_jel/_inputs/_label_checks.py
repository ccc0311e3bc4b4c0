"""Warns of targets that are valid, but probably not what was meant."""

import unicodedata
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from .._runtime._messages import listing, warn
from ._containers import row_index
from ._objects import plain


def warn_of_reordered_index(
    x_index: pd.Index | None, y: Any, argument: str, name: str
) -> None:
    """An unrelated index stays silent: it often comes from a reset or a new Series."""
    y_index = row_index(y)
    if x_index is None or y_index is None or x_index.equals(y_index):
        return
    same_kind = x_index.nlevels == y_index.nlevels
    if same_kind and x_index.isin(y_index).all() and y_index.isin(x_index).all():
        warn(
            f"{argument} and {name} have the same index labels in different orders, "
            "but their rows are paired by position. To pair them by label, pass "
            f"{name}.loc[{argument}.index]; to keep this pairing, pass "
            f"{name}.to_numpy()."
        )


def warn_of_similar_labels(classes: np.ndarray, name: str) -> None:
    spellings = defaultdict(list)
    for label in map(plain, classes if classes.dtype.kind in "OSUT" else ()):
        if isinstance(label, str | bytes):
            spellings[_essence(label)].append(label)
    groups = [_shown(labels) for labels in spellings.values() if len(labels) > 1]
    if groups:
        warn(
            f"These labels of {name} differ only by case, spaces or Unicode form, but "
            f"are kept apart: {listing(groups, '; ')}. If they mean the same, spell "
            "them alike."
        )


def _essence(label: str | bytes) -> str:
    text = label.decode("latin-1") if isinstance(label, bytes) else label
    if text.isascii():  # Much faster, for thousands of groups.
        return "".join(text.lower().split())
    folded = unicodedata.normalize(
        "NFKD", unicodedata.normalize("NFKD", text).casefold()
    )
    invisible = "Cf"  # Such as a byte-order mark or a zero-width space.
    return "".join(
        c for c in folded if not c.isspace() and unicodedata.category(c) != invisible
    )


def _shown(labels: list[str | bytes]) -> str:
    """With escapes, if the labels would otherwise print alike."""
    looks = {unicodedata.normalize("NFKC", repr(label)) for label in labels}
    return " and ".join(map(repr if len(looks) == len(labels) else ascii, labels))

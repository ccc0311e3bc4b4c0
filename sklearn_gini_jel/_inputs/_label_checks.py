"""Warns of targets that are valid, but probably not what was meant."""

import unicodedata
from collections import defaultdict

import numpy as np

from .._runtime._messages import listing, warn
from ._adapters import Adapter
from ._objects import plain


def warn_of_reordered_index(x: Adapter, y: Adapter) -> None:
    """An unrelated index stays silent: it often comes from a reset or a new Series."""
    if x.index is None or y.index is None or x.index.equals(y.index):
        return
    same_kind = x.index.nlevels == y.index.nlevels
    if same_kind and x.index.isin(y.index).all() and y.index.isin(x.index).all():
        warn(
            f"{x.argument} and {y.argument} have the same index labels in different "
            "orders, but their rows are paired by position. To pair them by label, "
            f"pass {y.argument}.loc[{x.argument}.index]; to keep this pairing, pass "
            f"{y.argument}.to_numpy()."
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

"""A category against classes: the share of each class in each level."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._inputs._categories import places_of
from .._inputs._columns import Columns
from .._inputs._labels import read_labels
from ._canvas import as_texts, axes_or_new, legend_beside, legend_size

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LEVELS = 40
_HATCHES = "", "//", "..", "xx"  # For each use of the ten colours.


class Part(NamedTuple):
    """Rows with like values of the column."""

    rows: np.ndarray
    place: float
    label: str


def levels_of(columns: Columns, rows: np.ndarray) -> list[Part]:
    labels, codes, _, _ = read_labels(columns.table, allow_missing=True)
    seen = np.unique(codes[rows])
    if len(seen) > MOST_LEVELS:
        raise ValueError(
            f"x has {len(seen)} levels, and at most {MOST_LEVELS} can be told apart "
            "in one plot. Plot some of them at a time."
        )
    if (categories := columns.table.ordered_categories(0)) is not None:
        seen = seen[np.argsort(places_of(labels[seen], categories))]
    texts = as_texts(labels[seen], 24)
    return [Part(rows[codes[rows] == k], i, texts[i]) for i, k in enumerate(seen)]


def draw_shares(
    ax: "Axes | None",
    parts: list[Part],
    places: np.ndarray,
    classes: list[str],
    name: str,
) -> "Axes":
    """`places` has each row's place among the `classes`."""
    counts = np.array(
        [np.bincount(places[p.rows], minlength=len(classes)) for p in parts]
    )
    shares = counts / counts.sum(axis=1, keepdims=True)
    labels = [f"{part.label} (n={len(part.rows):,})" for part in parts]
    n_columns, legend_width = legend_size(classes)
    width = 4.5 + 0.075 * max(map(len, labels)) + legend_width
    height = 1.2 + 0.24 * max(len(parts), len(classes) / n_columns, 4)
    ax = axes_or_new(ax, size=(width, height))
    # The smaller of two classes is the one to compare, so it starts at the axis.
    is_turned = len(classes) == 2 and counts[:, 1].sum() < counts[:, 0].sum()
    starts = shares.cumsum(axis=1) - shares
    if is_turned:
        starts = 1.0 - starts - shares
    bars = [
        ax.barh(
            range(len(parts)),
            shares[:, k],
            left=starts[:, k],
            color=f"C{k % 10}",
            hatch=_HATCHES[k // 10],
        )
        for k in range(len(classes))
    ]
    ax.set_yticks(range(len(parts)), labels, fontsize="small")
    ax.set(xlim=(0, 1), ylim=(len(parts) - 0.4, -0.6))
    ax.set_xlabel("share of the level's rows")
    ax.set_title(name, fontsize="medium")
    legend_beside(ax, bars, classes, ncols=n_columns)
    return ax

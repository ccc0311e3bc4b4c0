"""One column against a grade, a number or a survival time."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._inputs._categories import places_of
from .._inputs._columns import Columns
from .._inputs._labels import read_labels
from .._inputs._scored_target import read_ordered
from .._inputs._survival import read_follow_up
from .._tabulate import LEFT_OUT
from ._canvas import as_texts, axes_or_new
from ._survival import draw_survival, in_days

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEVELS, _MOST_CURVES = 40, 5
_MOST_BINS, _ROWS_PER_BIN = 20, 25
_BANDS = (0.1, 0.9, "10% to 90%", 0.15), (0.25, 0.75, "25% to 75%", 0.3)


class _Part(NamedTuple):
    """Rows with like values of the column."""

    rows: np.ndarray
    place: float
    label: str


def plot_against_scores(
    columns: Columns,
    values: np.ndarray,
    name: str,
    y: Any,
    target_type: str,
    ax: "Axes | None",
) -> "Axes":
    if target_type == "survival":
        follow_up = read_follow_up(y, columns, allow_missing=True)
        parts = _parts(columns, values, follow_up.exits != LEFT_OUT, 3, _MOST_CURVES)
        ax = axes_or_new(ax, size=(6.5, 4.0))
        draw_survival(ax, [(each.rows, each.label) for each in parts], follow_up, name)
        return ax
    levels, labels, *_ = read_ordered(y, columns, target_type, allow_missing=True)
    is_known = labels.codes != LEFT_OUT
    n_bins = int(np.clip(is_known.sum() // _ROWS_PER_BIN, 3, _MOST_BINS))
    parts = _parts(columns, values, is_known, n_bins, n_bins)
    ax = axes_or_new(ax, size=(6.5, 4.0))
    _draw_quantiles(ax, parts, labels.codes, _on_axis(ax, levels, target_type))
    if columns.categories:
        ax.set_xticks([each.place for each in parts], [each.label for each in parts])
    title = getattr(y, "name", None)
    ax.set(xlabel=name, ylabel=as_texts(["y" if title in (None, "") else title], 60)[0])
    return ax


def _parts(
    columns: Columns,
    values: np.ndarray,
    is_known: np.ndarray,
    n_bins: int,
    most_values: int,
) -> list[_Part]:
    """The column's levels, or bins of about equal size that keep ties together."""
    rows = np.flatnonzero(is_known & ~np.isnan(values))
    if not np.isfinite(values[rows]).any():
        raise ValueError("There is nothing to plot: x has no finite value.")
    if columns.categories:
        return _levels(columns, rows)
    distinct, codes, counts = np.unique(
        values[rows], return_inverse=True, return_counts=True
    )
    if len(distinct) > most_values:
        middles = counts.cumsum() - counts / 2
        codes = (middles * n_bins // len(rows)).astype(np.intp)[codes]
    parts, finite = [], distinct[np.isfinite(distinct)]
    for code in np.unique(codes):
        own = np.sort(values[members := rows[codes == code]])
        label = f"{own[0]:.4g}" + f" to {own[-1]:.4g}" * int(own[-1] > own[0])
        middle = np.median(own.clip(finite[0], finite[-1]))
        parts.append(_Part(members, float(middle), label))
    return parts


def _levels(columns: Columns, rows: np.ndarray) -> list[_Part]:
    labels, codes, _, _ = read_labels(columns.table, allow_missing=True)
    seen = np.unique(codes[rows])
    if len(seen) > _MOST_LEVELS:
        raise ValueError(
            f"x has {len(seen)} levels, and at most {_MOST_LEVELS} can be told apart "
            "in one plot. Plot some of them at a time."
        )
    if (categories := columns.table.ordered_categories(0)) is not None:
        seen = seen[np.argsort(places_of(labels[seen], categories))]
    texts = as_texts(labels[seen], 24)
    return [_Part(rows[codes[rows] == k], i, texts[i]) for i, k in enumerate(seen)]


def _on_axis(ax: "Axes", levels: np.ndarray, target_type: str) -> np.ndarray:
    """Where the target's levels lie. Grades are evenly spaced, and named."""
    values = pd.Index(levels.tolist() if levels.dtype == object else levels)
    if values.dtype.kind == "m":
        return in_days(values)
    if values.inferred_type in ("datetime64", "datetime", "date"):
        return pd.to_datetime(values, utc=True).tz_localize(None).to_numpy()
    is_graded = target_type == "ordinal" and len(levels) <= _MOST_LEVELS
    if not is_graded and values.inferred_type != "string":
        try:
            return levels.astype(float)
        except (TypeError, ValueError):  # Such as the intervals of pandas.cut.
            pass
    ax.set_yticks(range(len(levels)), as_texts(levels, 24))
    return np.arange(len(levels))


def _draw_quantiles(
    ax: "Axes", parts: list[_Part], codes: np.ndarray, heights: np.ndarray
) -> None:
    def quantiles(share: float) -> np.ndarray:
        found = [np.quantile(codes[p.rows], share, method="nearest") for p in parts]
        return heights[found]

    places = [each.place for each in parts]
    ax.plot(places, quantiles(0.5), "o-", color="C0", markersize=4, label="median")
    for low, high, label, alpha in _BANDS:
        band = quantiles(low), quantiles(high)
        ax.fill_between(places, *band, color="C0", alpha=alpha, lw=0, label=label)
    n_rows = sum(len(each.rows) for each in parts)
    ax.legend(title=f"n={n_rows:,}", fontsize="small", frameon=False)

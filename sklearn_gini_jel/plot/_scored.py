"""One column against a grade, a number or a survival time."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._inputs._columns import Columns
from .._inputs._scored_target import read_ordered
from .._inputs._survival import read_follow_up
from .._tabulate import LEFT_OUT
from ._canvas import as_texts, axes_or_new, legend_beside
from ._levels import MOST_LEVELS, Part, levels_of
from ._survival import draw_survival, in_days

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = 5
_MOST_BINS = 20
_ROWS_PER_BIN = 25
_AXIS_CHARACTERS = 55  # That fit side by side.
_BANDS = (0.1, 0.9, "10% to 90%", 0.15), (0.25, 0.75, "25% to 75%", 0.3)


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
        return draw_survival(ax, parts, follow_up, name)
    levels, labels, *_ = read_ordered(y, columns, target_type, allow_missing=True)
    is_known = labels.codes != LEFT_OUT
    n_bins = int(np.clip(is_known.sum() // _ROWS_PER_BIN, 3, _MOST_BINS))
    parts = _parts(columns, values, is_known, n_bins, n_bins)
    longest = max(len(each.label) for each in parts)
    is_crowded = bool(columns.categories) and len(parts) * longest > _AXIS_CHARACTERS
    size = (
        (max(6.5, 0.25 * len(parts)), 4.0 + 0.07 * longest)
        if is_crowded
        else (6.5, 4.0)
    )
    ax = axes_or_new(ax, size=size)
    heights = _on_axis(ax, levels, target_type)
    _draw_quantiles(
        ax, parts, labels.codes, heights, are_levels=bool(columns.categories)
    )
    if columns.categories:
        places = [p.place for p in parts]
        texts = [p.label for p in parts]
        ax.set_xticks(places, texts, rotation=90 if is_crowded else 0, fontsize="small")
        ax.set_xlim(-0.7, len(parts) - 0.3)
    title = getattr(y, "name", None)
    ax.set(xlabel=name, ylabel=as_texts(["y" if title in (None, "") else title], 60)[0])
    return ax


def _parts(
    columns: Columns,
    values: np.ndarray,
    is_known: np.ndarray,
    n_bins: int,
    most_values: int,
) -> list[Part]:
    """The column's levels, or bins of about equal size that keep ties together."""
    rows = np.flatnonzero(is_known & ~np.isnan(values))
    if not np.isfinite(values[rows]).any():
        raise ValueError("There is nothing to plot: x has no finite value.")
    if columns.categories:
        return levels_of(columns, rows)
    distinct, codes, counts = np.unique(
        values[rows], return_inverse=True, return_counts=True
    )
    if len(distinct) > most_values:
        middles = counts.cumsum() - counts / 2
        codes = (middles * n_bins // len(rows)).astype(np.intp)[codes]
    parts = []
    finite = distinct[np.isfinite(distinct)]
    for code in np.unique(codes):
        own = np.sort(values[members := rows[codes == code]])
        label = (
            f"{own[0]:.4g} to {own[-1]:.4g}" if own[-1] > own[0] else f"{own[0]:.4g}"
        )
        middle = np.median(own.clip(finite[0], finite[-1]))
        parts.append(Part(members, float(middle), label))
    return parts


def _on_axis(ax: "Axes", levels: np.ndarray, target_type: str) -> np.ndarray:
    """Where the target's levels lie. Grades are evenly spaced, and named."""
    values = pd.Index(levels.tolist() if levels.dtype == object else levels)
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    if values.dtype.kind == "m":
        return in_days(values)
    if values.inferred_type in ("datetime64", "datetime", "date"):
        return pd.to_datetime(values, utc=True).tz_localize(None).to_numpy()
    is_graded = target_type == "ordinal" and len(levels) <= MOST_LEVELS
    if not is_graded and values.inferred_type != "string":
        try:
            return levels.astype(float)
        except (TypeError, ValueError):  # Such as the intervals of pandas.cut.
            pass
    ax.set_yticks(range(len(levels)), as_texts(levels, 24))
    return np.arange(len(levels))


def _draw_quantiles(
    ax: "Axes",
    parts: list[Part],
    codes: np.ndarray,
    heights: np.ndarray,
    *,
    are_levels: bool,
) -> None:
    """Nothing lies between two levels, so those are not joined."""

    def quantiles(share: float) -> np.ndarray:
        found = [np.quantile(codes[p.rows], share, method="nearest") for p in parts]
        return heights[found]

    places = [each.place for each in parts]
    marks = "o" if are_levels else "o-"
    ax.plot(places, quantiles(0.5), marks, color="C0", markersize=4, label="median")
    for low, high, label, alpha in _BANDS:
        band = quantiles(low), quantiles(high)
        if are_levels:
            ax.vlines(places, *band, color="C0", alpha=alpha, lw=9, label=label)
        else:
            ax.fill_between(places, *band, color="C0", alpha=alpha, lw=0, label=label)
    n_rows = sum(len(each.rows) for each in parts)
    handles, labels = ax.get_legend_handles_labels()
    legend_beside(ax, handles, labels, title=f"n={n_rows:,}")

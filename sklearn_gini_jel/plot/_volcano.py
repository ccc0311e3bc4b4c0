"""Every tested feature's direction and size, against its p-value."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._selector import GiniJELSelector
from ._canvas import as_texts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KEPT = "#0072B2"
DROPPED = "#BBBBBB"
_MOST_NAMES = 12
_MANY_POINTS = 2_000
_NAME_SPACING = 0.055  # Of the height of the axes.


def draw_volcano(
    ax: "Axes", selector: GiniJELSelector, tested: pd.DataFrame, top: int
) -> "Axes":
    """`tested` are rows of the full summary."""
    places, middle, label = _directions(selector, tested)
    has_none = np.isnan(places)
    if has_none.any():
        places = np.where(has_none, _strip_for_categories(ax, places, middle), places)
    heights = -np.log10(tested["adjusted_pvalue"].to_numpy())
    kept = tested["selected"].to_numpy()
    is_many = len(tested) > _MANY_POINTS
    for members, colour, name in (~kept, DROPPED, "dropped"), (kept, KEPT, "kept"):
        size = 6 if is_many else 20
        text = f"{name} ({members.sum():,})"
        ax.scatter(
            places[members],
            heights[members],
            size,
            color=colour,
            lw=0,
            label=text,
            rasterized=is_many,
        )
    if 0 < selector.alpha < 1:
        ax.axhline(
            -np.log10(selector.alpha),
            color="0.3",
            ls="--",
            lw=0.8,
            label=f"alpha={selector.alpha:g}",
        )
    ax.axvline(middle, color="0.85", lw=0.8, zorder=0)
    ax.set_xlabel(label)
    which = "adjusted p-value" if selector.correction else "p-value"
    ax.set_ylabel(f"-log10 of the {which}")
    ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0
    )

    # The names stand in a list beside the axes, where none can hide another.
    named = np.flatnonzero(kept)[: min(top, _MOST_NAMES)]
    named = named[np.argsort(-heights[named], kind="stable")]
    for line, (at, name) in enumerate(
        zip(named, as_texts(tested.index[named], 30), strict=True)
    ):
        ax.annotate(
            name,
            (places[at], heights[at]),
            (1.04, 0.97 - _NAME_SPACING * line),
            textcoords="axes fraction",
            va="center",
            fontsize="small",
            arrowprops={
                "arrowstyle": "-",
                "color": "0.75",
                "lw": 0.5,
                "relpos": (0, 0.5),
            },
        )
    return ax


def _strip_for_categories(ax: "Axes", places: np.ndarray, middle: float) -> float:
    """Shade a strip beside the others' places, and return its middle."""
    low = np.nanmin([*places, middle])
    high = np.nanmax([*places, middle])
    width = 0.14 * (high - low or 1.0)
    edge = high + 0.5 * width
    ax.axvspan(edge, edge + width, color="0.94", zorder=0)
    ax.set_xlim(low - 0.5 * width, edge + width)
    ticks = [
        each
        for each in ax.get_xticks()
        if low - 0.5 * width <= each < edge - 0.2 * width
    ]
    labels = [f"{round(each, 6) + 0.0:g}" for each in ticks]
    ax.set_xticks([*ticks, edge + width / 2], [*labels, "no\ndirection"])
    return float(edge + width / 2)


def _directions(
    selector: GiniJELSelector, tested: pd.DataFrame
) -> tuple[np.ndarray, float, str]:
    """Each feature's place or NaN, that of one with no effect, and the axis's label."""
    leans = tested["lean"]
    levels = (
        "" if leans.isna().all() else "\nOf two levels, the later by name is higher"
    )
    if "trend" in tested:
        return tested["trend"].fillna(leans).to_numpy(), 0.0, "trend" + levels
    aucs = tested["auc"]
    if aucs.fillna(leans).isna().all():  # Or a selector from before there were AUCs.
        return (
            tested["gini_covariance"].to_numpy(),
            0.0,
            "Gini covariance (effect size)",
        )
    label = "AUC of the class that lies highest"
    if len(selector.classes_) == 2:
        aucs = aucs.where(tested["top_class"] == selector.classes_[1], 1.0 - aucs)
        first, second = as_texts(selector.classes_, 20)
        label = f"AUC (higher in {first} ← → higher in {second})"
    return aucs.fillna(leans).to_numpy(), 0.5, label + levels

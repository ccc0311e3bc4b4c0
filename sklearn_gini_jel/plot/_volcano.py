"""Every tested feature's direction and size, against its p-value."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._selector import GiniJELSelector
from ._canvas import as_texts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KEPT, DROPPED = "#0072B2", "#BBBBBB"
_MOST_NAMES, _MANY_POINTS = 12, 2_000
_NAME_SPACING = 0.055  # Of the height of the axes.


def draw_volcano(
    ax: "Axes", selector: GiniJELSelector, tested: pd.DataFrame, top: int
) -> "Axes":
    """`tested` are rows of the full summary."""
    places, middle, label = _directions(selector, tested)
    heights = -np.log10(tested["adjusted_pvalue"].to_numpy())
    kept, is_many = tested["selected"].to_numpy(), len(tested) > _MANY_POINTS
    for members, colour, name in (~kept, DROPPED, "dropped"), (kept, KEPT, "kept"):
        size, text = 6 if is_many else 20, f"{name} ({members.sum():,})"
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
    ax.set_ylabel(f"-log10 of the {'adjusted ' * bool(selector.correction)}p-value")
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


def _directions(
    selector: GiniJELSelector, tested: pd.DataFrame
) -> tuple[np.ndarray, float, str]:
    """Each feature's place, that of one with no direction, and the axis's label."""
    if "trend" in tested:
        return tested["trend"].fillna(0.0).to_numpy(), 0.0, "trend"
    aucs = tested["auc"].fillna(0.5).to_numpy()
    if tested["auc"].isna().all():  # Only categories, or a selector from before AUCs.
        return (
            tested["gini_covariance"].to_numpy(),
            0.0,
            "Gini covariance (effect size)",
        )
    if len(selector.classes_) > 2:
        return aucs, 0.5, "AUC of the class that lies highest"
    is_second = (tested["top_class"] == selector.classes_[1]).to_numpy()
    first, second = as_texts(selector.classes_, 20)
    label = f"AUC (higher in {first} ← → higher in {second})"
    return np.where(is_second, aucs, 1.0 - aucs), 0.5, label

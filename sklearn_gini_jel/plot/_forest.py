"""Each class's AUC with its interval, feature by feature."""

from typing import TYPE_CHECKING

import numpy as np

from ._canvas import axes_or_new, legend_beside

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CLASSES = 20
_MOST_LINES = 600
_MARKERS = "os"  # For the first ten colours, and for their second use.


def draw_forest(
    ax: "Axes | None", ends: np.ndarray, features: list[str], classes: list[str]
) -> "Axes":
    """`ends` are features x classes x (low, AUC, high)."""
    if len(classes) > _MOST_CLASSES or len(classes) * len(features) > _MOST_LINES:
        raise ValueError(
            f"A forest plot can show {_MOST_CLASSES} classes and {_MOST_LINES} "
            f"intervals, but there are {len(features)} features and {len(classes)} "
            "classes. Plot fewer, or use kind='heatmap'."
        )
    label = "AUC against the other classes, with its 95% interval"
    if len(classes) == 2:  # The first class's AUC is 1 less the second's.
        sides = f"higher in {classes[0]} ← → higher in {classes[1]}"
        label = f"AUC, with its 95% interval\n({sides})"
        order = np.argsort(-np.nan_to_num(ends[:, 1, 1], nan=0.5), kind="stable")
        ends = ends[order, 1:]
        features = [features[j] for j in order]
        classes = classes[1:]
    height = len(features) * max(0.26, 0.09 * len(classes)) + 1.2
    width = 5.0 + 0.075 * (max(map(len, features)) + max(map(len, classes)))
    ax = axes_or_new(ax, size=(width, max(height, 1.0 + 0.22 * len(classes))))
    lines = np.arange(len(features))
    handles = []
    for k, (low, auc, high) in enumerate(ends.transpose(1, 2, 0)):
        places = lines + 0.85 * ((k + 0.5) / len(classes) - 0.5)
        colour = f"C{k % 10}"
        ax.hlines(places, low, high, color=colour, lw=1.2)
        handles += ax.plot(auc, places, _MARKERS[k // 10], color=colour, ms=3.5)
    for line in lines[1::2]:
        ax.axhspan(line - 0.5, line + 0.5, color="0.95", zorder=0)
    ax.axvline(0.5, color="0.4", lw=0.8, zorder=1)
    ax.set_yticks(lines, features, fontsize="small")
    ax.set(xlim=(-0.02, 1.02), ylim=(len(features) - 0.5, -0.5), xlabel=label)
    if len(classes) > 1:
        legend_beside(ax, handles, classes, title="class")
    return ax

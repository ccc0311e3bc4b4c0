"""Kaplan-Meier curves, with pointwise bands and marks for censoring."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._inputs._survival import FollowUp
from ._canvas import axes_or_new, legend_beside, legend_size, line_style
from ._levels import Part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKS = 100  # On one curve. More would hide it.
_MOST_BANDS = 5


def in_days(durations: Any) -> np.ndarray:
    return np.asarray(pd.to_timedelta(durations) / pd.Timedelta(days=1))


def draw_survival(
    ax: "Axes | None", parts: list[Part], follow_up: FollowUp, name: str
) -> "Axes":
    labels = [f"{part.label} (n={len(part.rows):,})" for part in parts]
    n_columns, legend_width = legend_size([*labels[1:], max(labels[0], name, key=len)])
    ax = axes_or_new(ax, size=(5.5 + legend_width, 4.0))
    is_event, times, exits, entries, _ = follow_up
    is_duration = pd.Index(times[:1]).dtype.kind == "m"
    times = in_days(times) if is_duration else times.astype(float)
    lines = []
    for number, (rows, _, _) in enumerate(parts):
        ends, codes, counts = np.unique(
            exits[rows], return_inverse=True, return_counts=True
        )
        at_risk = len(rows) - counts.cumsum() + counts
        start = 0.0
        if entries is not None:
            at_risk -= len(rows) - np.sort(entries[rows]).searchsorted(ends)
            start = times[entries[rows].min()]
        events = np.bincount(codes, is_event[rows])
        alive = np.cumprod(1.0 - events / at_risk)
        steps = np.append(start, times[ends]), np.append(1.0, alive)
        lines += ax.step(
            *steps, where="post", label=labels[number], **line_style(number)
        )
        colour = lines[-1].get_color()
        if len(parts) <= _MOST_BANDS:
            low, high = _band(alive, events, at_risk)
            ax.fill_between(
                times[ends], low, high, step="post", color=colour, alpha=0.15, lw=0
            )
        marks = np.flatnonzero(counts > events)
        marks = marks[:: len(marks) // _MOST_MARKS + 1]
        ax.scatter(
            times[ends[marks]], alive[marks], 25, color=colour, marker="|", lw=0.8
        )
    ax.set(xlabel="days" if is_duration else "time", ylabel="share without an event")
    ax.set_ylim(0.0, 1.02)
    legend_beside(ax, lines, labels, title=name, ncols=n_columns)
    return ax


def _band(alive: np.ndarray, events: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
    """The 95% band, from Greenwood's variance on the scale of log(-log(alive))."""
    is_open = (alive > 0.0) & (alive < 1.0)
    variances = np.cumsum(events / (at_risk * np.maximum(at_risk - events, 1)))
    widths = ndtri(0.975) * np.sqrt(variances) / -np.log(np.where(is_open, alive, 0.5))
    bounds: np.ndarray = alive ** np.exp(
        np.outer([1, -1], widths.clip(max=50) * is_open)
    )
    return bounds

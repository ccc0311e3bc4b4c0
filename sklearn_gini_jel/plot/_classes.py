"""A heat map of which class each feature marks."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._class_effects import gini_class_effects
from .._inputs._columns import read_columns
from .._inputs._covariates import find_given
from .._inputs._features import features_of
from .._inputs._options import check_choice
from ._canvas import as_texts, axes_or_new
from ._forest import draw_forest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FEATURES = _MOST_CLASSES = 100
_MOST_IN_FOREST = 30  # Lines, unless there are more columns than that.
_LEAST_SPREAD = 0.1  # A smaller departure of spread_auc from 1/2 gets no mark.
_INK = "#444444"
_CELL_INCHES = 0.22
_CHARACTER_INCHES = 0.075


def plot_class_effects(
    X: Any,
    y: Any,
    *,
    groups: Any = None,
    strata: Any = None,
    covariates: Any = None,
    ax: "Axes | None" = None,
    given: Any = None,
    kind: str = "heatmap",
) -> "Axes":
    """Show, for each feature, which classes are higher, lower or more spread out.

    The colour is `auc` from `gini_class_effects`. Where `spread_auc` is further from
    0.5 than that, and by 0.1 or more, a ring marks a wider class and a dot a narrower
    one. Features are grouped under the class that they mark most strongly.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        At most 100 columns, such as those that a selector kept. A category has a line
        for each level, or for its most telling ones if there would be over 100 lines,
        or 30 in a forest plot.
    y : array-like of shape (n_samples,)
        Class labels; at most 100 classes.
    groups : array-like, default=None
        As in `gini_class_effects`.
    strata : array-like, default=None
        As in `gini_class_effects`.
    covariates : array-like, default=None
        As in `gini_class_effects`.
    ax : matplotlib.axes.Axes or None, default=None
        Where to draw. By default, a new figure of a fitting size.
    given : list of str or int, or None, default=None
        As in `gini_class_effects`.
    kind : {"heatmap", "forest"}, default="heatmap"
        `"forest"` shows each AUC with its 95% interval, for independent rows or groups.
        Two classes get one line for each feature, and more get one for each class.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the plot.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_gini_jel.plot import plot_class_effects
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> plot_class_effects(X, y).get_yticklabels()[0].get_text()
    'proline'
    """
    check_choice("kind", kind, ("heatmap", "forest"))
    columns = read_columns(X, "X", reads_categories=True)
    is_given = find_given(given, columns.table)
    columns = columns.subset(~is_given)
    n_features = int(np.sum(~is_given))
    if n_features > _MOST_FEATURES:
        raise ValueError(
            f"X has {n_features:,} features, and at most {_MOST_FEATURES} can be read "
            "in one plot. Narrow them first, for example to GiniJELSelector("
            "max_features=30, ranking='stepwise').set_output(transform='pandas')"
            ".fit_transform(X, y)."
        )
    effects = gini_class_effects(
        X,
        y,
        groups=groups,
        strata=strata,
        covariates=covariates,
        given=given,
        confidence_level=0.95 if kind == "forest" else None,
    )
    n_classes = len(effects.index.unique("class"))
    if n_classes > _MOST_CLASSES:
        raise ValueError(
            f"y has {n_classes:,} classes, and at most {_MOST_CLASSES} can be read in "
            "one plot. Plot some of them at a time."
        )
    level, spread = (
        effects[name].to_numpy().reshape(-1, n_classes) - 0.5
        for name in ("auc", "spread_auc")
    )
    order, marked = _by_marked_class(level, spread)
    sources = features_of(columns).sources
    most = _MOST_FEATURES
    if kind == "forest":
        # The first of two levels only mirrors the second.
        is_first = np.diff(sources, prepend=-1) != 0
        is_mirror = is_first & (np.bincount(sources)[sources] == 2)
        order = order[~is_mirror[order]]
        most = max(_MOST_IN_FOREST, n_features)
    n_lines = len(order)
    order = order[_most_telling(level[order], sources[order], most)]
    n_features = len(order)
    names = effects.index.get_level_values("feature")[::n_classes][order]
    features = as_texts(names)
    classes = as_texts(effects.index.get_level_values("class")[:n_classes], 24)

    if kind == "forest":
        ends = (
            effects[["auc_low", "auc", "auc_high"]].to_numpy().reshape(-1, n_classes, 3)
        )
        ax = draw_forest(ax, ends[order], features, classes)
        if n_features < n_lines:
            ax.set_title(
                f"The strongest {n_features} of {n_lines:,} columns and levels"
            )
        return ax

    left, under = (
        _CHARACTER_INCHES * max(map(len, texts)) for texts in (features, classes)
    )
    width = max(_CELL_INCHES * n_classes, min(0.6 * n_classes, 4.0), 2.4)
    is_crowded = under + 0.1 > width / n_classes
    height = max(_CELL_INCHES * n_features, 1.8)
    ax = axes_or_new(
        ax, size=(left + width + 1.5, height + 1.0 + (under if is_crowded else 0))
    )
    image = ax.imshow(level[order] + 0.5, "RdBu_r", aspect="auto", vmin=0, vmax=1)
    ax.set_facecolor("#999999")  # Shows where a class was left out.
    ax.set_xticks(
        range(n_classes), classes, rotation=(90 if is_crowded else 0), fontsize="small"
    )
    ax.set_yticks(range(n_features), features, fontsize="small")
    ax.set_xlabel("class")
    for boundary in np.flatnonzero(np.diff(marked[order])):
        ax.axhline(boundary + 0.5, color="black", linewidth=0.6)
    _mark_spread(ax, level[order], spread[order])

    bar = ax.figure.colorbar(image, ax=ax, shrink=min(1.0, 3.0 / height), aspect=15)
    bar.set_ticks([0, 0.5, 1], labels=["0 lower", "0.5", "1 higher"], fontsize="small")
    bar.ax.set_title("AUC", fontsize="small")
    return ax


def _by_marked_class(
    level: np.ndarray, spread: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the order of the features, and the class that each one marks most."""
    # With two classes each kind has an equal opposite, so the first two win ties.
    kinds = np.stack([level, spread - 1e-9, -level - 1e-6, -spread - 2e-6], axis=2)
    flat = np.nan_to_num(kinds, nan=-1.0).reshape(len(level), -1)
    marked, kind = np.divmod(flat.argmax(axis=1), kinds.shape[2])
    return np.lexsort((-flat.max(axis=1), kind, marked)), marked


def _most_telling(level: np.ndarray, sources: np.ndarray, most: int) -> np.ndarray:
    """Mark each column's strongest line, and then the strongest of the others."""
    by_strength = np.argsort(-np.nan_to_num(np.abs(level)).max(axis=1), kind="stable")
    is_later = np.ones(len(sources), bool)
    is_later[np.unique(sources[by_strength], return_index=True)[1]] = False
    kept = by_strength[np.argsort(is_later, kind="stable")[:most]]
    return np.isin(np.arange(len(sources)), kept)


def _mark_spread(ax: "Axes", level: np.ndarray, spread: np.ndarray) -> None:
    # A class at one end is further out too, which its colour already says.
    is_shown = np.abs(spread) > np.maximum(np.abs(level) + 1e-9, _LEAST_SPREAD)
    for sign, fill, label in (1, "none", "wider"), (-1, _INK, "narrower"):
        rows, columns = np.nonzero(is_shown & (sign * spread > 0))
        if len(rows):
            area = (130 if sign > 0 else 35) * (2 * np.abs(spread[rows, columns]))
            ax.scatter(
                columns, rows, area, facecolors=fill, edgecolors=_INK, label=label
            )
    if is_shown.any():
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=2,
            frameon=False,
            fontsize="small",
            borderaxespad=0,
        )

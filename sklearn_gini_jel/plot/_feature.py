"""One column's distribution in each class, or its link to a scored target."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.stats import gaussian_kde

from .._inputs._columns import Columns, read_columns
from .._inputs._options import check_choice
from .._inputs._target import TARGET_TYPES, read_target
from .._tabulate import LEFT_OUT
from .._tabulate._block import flatten
from ._canvas import as_texts, axes_or_new, legend_beside, legend_size, line_style
from ._levels import draw_shares, levels_of
from ._scored import plot_against_scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CLASSES = 40  # Ten colours in four line styles.
_LEAST_RANGE = 1e-11  # Of the values, over their size. Floats would merge closer ones.


def plot_feature(
    x: Any,
    y: Any,
    *,
    kind: str = "ecdf",
    ax: "Axes | None" = None,
    target_type: str = "classes",
) -> "Axes":
    """Show how one column is linked to the target.

    For classes, it draws the column's distribution in each, or for a category, their
    shares in each level. For a grade or a number,
    it draws quantiles of the target along the column. For survival times, it draws
    Kaplan-Meier curves for the column's thirds, or for its levels if they are few.
    Rows with a missing value or label are left out, and the legend counts the rest.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        One numeric column, or a category of at most 40 levels.
    y : array-like of shape (n_samples,)
        The target, with at most 40 classes.
    kind : {"ecdf", "density"}, default="ecdf"
        For classes: distribution functions, which the test compares, or kernel density
        estimates. A class with a single value has a vertical line for a density.
    ax : matplotlib.axes.Axes or None, default=None
        Where to draw. By default, a new figure.
    target_type : {"classes", "ordinal", "continuous", "survival"}, default="classes"
        What `y` holds, as in `gini_jel_test`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_gini_jel.plot import plot_feature
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> plot_feature(X["sepal length (cm)"], y, kind="density").get_xlabel()
    'sepal length (cm)'
    """
    check_choice("kind", kind, ("ecdf", "density"))
    check_choice("target_type", target_type, TARGET_TYPES)
    has_classes = target_type == "classes"
    columns = read_columns(x, "x", reads_categories=True).require_numeric()
    values, name = _only_column(columns)
    if not has_classes:
        if kind != "ecdf":
            raise ValueError(f"kind={kind!r} is only for target_type='classes'.")
        return plot_against_scores(columns, values, name, y, target_type, ax)
    target = read_target(y, columns, allow_missing=True, keep_small_classes=True)
    if len(target.classes) > _MOST_CLASSES:
        raise ValueError(
            f"y has {len(target.classes)} classes, and at most {_MOST_CLASSES} can be "
            "told apart in one plot. Plot some of them at a time."
        )
    finite = values[np.isfinite(values)]
    if not len(finite):
        raise ValueError("There is nothing to plot: x has no finite value.")
    order = target.own_order
    order = np.arange(len(target.classes)) if order is None else order
    classes = as_texts(target.classes[order], 24)
    codes = target.labels.codes
    if columns.categories:
        if kind != "ecdf":
            raise ValueError(f"kind={kind!r} is only for a numeric x.")
        parts = levels_of(
            columns, np.flatnonzero((codes != LEFT_OUT) & ~np.isnan(values))
        )
        return draw_shares(ax, parts, np.argsort(order)[codes], classes, name)
    if kind == "density" and np.isinf(values).any():
        raise ValueError(
            "x has infinite values, so it has no density. Use kind='ecdf'."
        )
    margin = 0.1 * np.ptp(finite) or 0.5
    span = finite.min() - margin, finite.max() + margin

    samples = [values[(codes == code) & ~np.isnan(values)] for code in order]
    labels = [f"{a} (n={len(b):,})" for a, b in zip(classes, samples, strict=True)]
    n_columns, legend_width = legend_size(labels)
    ax = axes_or_new(ax, size=(5.5 + legend_width, 4.0))
    lines = []
    for number, (sample, label) in enumerate(zip(samples, labels, strict=True)):
        draw = _DRAW[kind] if len(sample) else _draw_nothing
        lines.append(draw(ax, sample, span, label=label, **line_style(number)))
    ax.set_xlabel(name)
    ax.set_ylabel("share of class at or below" if kind == "ecdf" else "density")
    legend_beside(ax, lines, labels, ncols=n_columns)
    return ax


def _draw_ecdf(ax: "Axes", sample: np.ndarray, span: tuple, **style: Any) -> Any:
    levels = np.concatenate(
        [span[:1], np.unique(sample[np.isfinite(sample)]), span[1:]]
    )
    shares = np.searchsorted(np.sort(sample), levels, side="right") / len(sample)
    return ax.step(levels, shares, where="post", **style)[0]


def _draw_density(ax: "Axes", sample: np.ndarray, span: tuple, **style: Any) -> Any:
    if np.ptp(sample) == 0.0:
        return ax.axvline(sample[0], **style)
    # Points over the class's own range keep a narrow peak from being missed.
    margin = 0.5 * np.ptp(sample)
    own = np.linspace(sample.min() - margin, sample.max() + margin, 200).clip(*span)
    grid = np.union1d(np.linspace(span[0], span[1], 200), own)
    return ax.plot(grid, gaussian_kde(sample)(grid), **style)[0]


def _draw_nothing(ax: "Axes", sample: np.ndarray, span: tuple, **style: Any) -> Any:
    return ax.plot([], [], **style)[0]


_DRAW = {"ecdf": _draw_ecdf, "density": _draw_density}


def _only_column(columns: Columns) -> tuple[np.ndarray, str]:
    """Return the column as floats with NaN for missing, and the label of its axis."""
    if columns.n_columns != 1:
        raise ValueError(f"x must be one column, but it has {columns.n_columns}.")
    listed, rows, missing = flatten(next(columns.blocks())).column(0)
    names = columns.table.names
    label = as_texts(["x"] if names is None else names, 60)[0]
    values = np.zeros(columns.n_rows)
    values[rows] = listed
    values[rows[missing]] = np.nan

    is_finite = np.isfinite(values)
    finite = values[is_finite]
    if len(finite) and np.ptp(finite) < _LEAST_RANGE * abs(finite[0]):
        exact = listed[is_finite[rows]].tolist()
        if (least := min(exact)) < max(exact):
            values[is_finite] = [_ratio(value) - _ratio(least) for value in exact]
            label += f" \N{MINUS SIGN} {least}" if least > 0 else f" + {-least}"
    return values, label


def _ratio(value: Any) -> Fraction:
    return Fraction(*value.as_integer_ratio())

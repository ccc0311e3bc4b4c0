"""Pictures of a selection and of one feature. They need the `plot` extra."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.stats import gaussian_kde

from ._inputs._columns import read_columns
from ._inputs._objects import plain
from ._inputs._options import bad_argument, check_choice, is_integer
from ._inputs._target import read_target
from ._null._tail import RESOLUTION
from ._scan._block_scores import TESTED_ROUTES
from ._selector import GiniJELSelector
from ._tabulate._block import flatten

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_feature", "plot_selection"]

_KEPT, _DROPPED = "#0072B2", "#BBBBBB"
_LINE_STYLES = ("-", "--", ":", "-.")
_MOST_CLASSES = 40  # Ten colours in four line styles.
_LEGEND_ROWS = 14


def plot_selection(
    selector: GiniJELSelector, *, top: int = 30, ax: "Axes | None" = None
) -> "Axes":
    """Show the best features: their effect size, p-value, and whether each is kept.

    Parameters
    ----------
    selector : GiniJELSelector
        A fitted selector.
    top : int, default=30
        How many tested features to show, in the order of `summary()`.
    ax : matplotlib.axes.Axes or None, default=None
        Where to draw. By default, a new figure of a fitting height.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the bars.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_gini_jel import GiniJELSelector
    >>> from sklearn_gini_jel.plot import plot_selection
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> plot_selection(GiniJELSelector(max_features=5).fit(X, y)).get_title()
    '5 of 13 tested features kept'
    """
    if not isinstance(selector, GiniJELSelector):
        raise TypeError(
            f"selector must be a GiniJELSelector, not {type(selector).__name__}. From "
            "a Pipeline, pass that step, such as pipeline[0]."
        )
    if not is_integer(top) or top < 1:
        raise bad_argument("top", "an integer >= 1", top)
    summary = selector.summary()
    tested = summary[summary["method"].isin(TESTED_ROUTES)]
    if tested.empty:
        raise ValueError("There is nothing to plot: no column could be tested.")
    shown = tested.head(top)
    ax = _axes(ax, size=(8.0, 1.6 + 0.24 * len(shown)))

    rows, kept = np.arange(len(shown)), shown["selected"].to_numpy()
    for members, colour, label in (kept, _KEPT, "kept"), (~kept, _DROPPED, "dropped"):
        if members.any():
            effects = shown["gini_covariance"][members]
            ax.barh(rows[members], effects, color=colour, label=label)
    ax.set_yticks(rows, [_as_text(name) for name in shown.index])
    ax.set_ylim(len(shown) - 0.4, -0.6)
    ax.set_xlabel("Gini covariance (effect size)")
    ax.locator_params(axis="x", nbins=5)
    title = f"{tested['selected'].sum():,} of {len(tested):,} tested features kept"
    ax.set_title(title + f"; the top {len(shown)}" * (len(shown) < len(tested)))
    ax.legend(loc="best")

    evidence = ax.secondary_yaxis("right")
    is_bound = (shown["pvalue"] <= RESOLUTION) & (shown["method"] != "paper")
    pvalues = zip(is_bound, shown["adjusted_pvalue"], strict=True)
    evidence.set_yticks(rows, [f"{'≤ ' * bound}{p:.2g}" for bound, p in pvalues])
    evidence.tick_params(length=0)
    evidence.set_ylabel("adjusted p-value" if selector.correction else "p-value")
    return ax


def plot_feature(
    x: Any, y: Any, *, kind: str = "ecdf", ax: "Axes | None" = None
) -> "Axes":
    """Show one column's distribution in each class.

    Rows with a missing value or label are left out, and the legend counts the rest.

    Parameters
    ----------
    x : array-like of shape (n_samples,)
        One numeric column.
    y : array-like of shape (n_samples,)
        Class labels; at most 40 classes.
    kind : {"ecdf", "density"}, default="ecdf"
        Distribution functions, which are what the test compares, or kernel density
        estimates. A class with a single value has a vertical line for a density.
    ax : matplotlib.axes.Axes or None, default=None
        Where to draw. By default, a new figure.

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
    values, name = _read_column(x)
    target = read_target(y, len(values), allow_missing=True, keep_small_classes=True)
    if len(target.classes) > _MOST_CLASSES:
        raise ValueError(
            f"y has {len(target.classes)} classes, and at most {_MOST_CLASSES} can be "
            "told apart in one plot. Plot some of them at a time."
        )
    finite = values[np.isfinite(values)]
    if not len(finite):
        raise ValueError("There is nothing to plot: x has no finite value.")
    if kind == "density" and np.isinf(values).any():
        raise ValueError(
            "x has infinite values, so it has no density. Use kind='ecdf'."
        )
    margin = 0.1 * np.ptp(finite) or 0.5
    span = finite.min() - margin, finite.max() + margin

    n_legend_columns = -(-len(target.classes) // _LEGEND_ROWS)
    labels = [_as_text(plain(label), 24) for label in target.classes]
    legend_width = n_legend_columns * (1.1 + 0.07 * max(map(len, labels)))
    ax = _axes(ax, size=(5.5 + legend_width, 4.0))
    lines = []
    for code, label in enumerate(labels):
        sample = values[(target.labels.codes == code) & ~np.isnan(values)]
        draw = _DRAW[kind] if len(sample) else _draw_nothing
        style = {"color": f"C{code % 10}", "linestyle": _LINE_STYLES[code // 10]}
        lines.append(
            draw(ax, sample, span, label=f"{label} (n={len(sample):,})", **style)
        )
    ax.set_xlabel(_as_text(name, 60))
    ax.set_ylabel("share of class at or below" if kind == "ecdf" else "density")
    legend = ax.legend(
        lines,
        ["class"] * len(lines),
        loc="upper left",
        bbox_to_anchor=(1.0, 1.0),
        ncols=n_legend_columns,
        fontsize="small",
        frameon=False,
    )
    # Set afterwards, because matplotlib skips labels that start with an underscore.
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set_text(line.get_label())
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


def _read_column(x: Any) -> tuple[np.ndarray, Any]:
    """Return the column as floats with NaN for missing, and its name."""
    columns = read_columns(x, "x").require_numeric()
    if columns.n_columns != 1:
        raise ValueError(f"x must be one column, but it has {columns.n_columns}.")
    listed, rows, missing = flatten(next(columns.blocks())).column(0)
    values = np.zeros(columns.n_rows)
    values[rows] = listed
    values[rows[missing]] = np.nan
    name = None if columns.names is None else columns.names[0]
    return values, name or "x"


def _as_text(name: Any, width: int = 40) -> str:
    """One line of bounded width, which matplotlib will not read as mathematics."""
    text = " ".join(str(name).split())
    if len(text) > width:  # Long names often differ only at the end.
        text = f"{text[: width // 2]}…{text[-(width // 2 - 1) :]}"
    return text.replace("$", r"\$")


def _axes(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib, which the 'plot' extra installs. Run: "
            "pip install matplotlib"
        ) from error
    return plt.subplots(figsize=size, layout="constrained")[1]

"""A fitted selector's best features."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._inputs._options import bad_argument, check_choice, is_integer
from .._selector import GiniJELSelector
from .._selector_cv import GiniJELSelectorCV
from .._statistic._results import TESTED_ROUTES
from ._canvas import as_texts, axes_or_new
from ._volcano import DROPPED, KEPT, draw_volcano

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_selection(
    selector: GiniJELSelector | GiniJELSelectorCV,
    *,
    top: int = 30,
    ax: "Axes | None" = None,
    kind: str = "bars",
) -> "Axes":
    """Show the best features: their effect size, p-value, and whether each is kept.

    For a stepwise fit, the bars show what each pick added, in the order chosen.

    Parameters
    ----------
    selector : GiniJELSelector or GiniJELSelectorCV
        A fitted selector.
    top : int, default=30
        How many tested features to show, in the order of `summary()`.
    ax : matplotlib.axes.Axes or None, default=None
        Where to draw. By default, a new figure of a fitting height.
    kind : {"bars", "volcano"}, default="bars"
        `"volcano"` shows every tested feature, with its direction and size against its
        p-value. A line marks the cutoff, and the first few features are named.

    Returns
    -------
    matplotlib.axes.Axes
        The axes with the plot.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_gini_jel import GiniJELSelector
    >>> from sklearn_gini_jel.plot import plot_selection
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> plot_selection(GiniJELSelector(max_features=5).fit(X, y)).get_title()
    '5 of 13 tested features kept'
    """
    if isinstance(selector, GiniJELSelectorCV):
        check_is_fitted(selector, "selector_")
        selector = selector.selector_
    if not isinstance(selector, GiniJELSelector):
        raise TypeError(
            f"selector must be a GiniJELSelector, not {type(selector).__name__}. From "
            "a Pipeline, pass that step, such as pipeline[0]."
        )
    if not is_integer(top) or top < 1:
        raise bad_argument("top", "an integer >= 1", top)
    check_choice("kind", kind, ("bars", "volcano"))
    # Few rows give a large effect by chance, so the ranking weighs it by their share.
    found = selector._findings()
    order = np.argsort(selector.ranking_)
    summary = selector.summary(full=True)
    summary = summary.assign(strength=found.strengths[order], lean=found.leans[order])
    tested = summary[summary["method"].isin(TESTED_ROUTES)]
    if tested.empty:
        raise ValueError("There is nothing to plot: no column could be tested.")
    if kind == "volcano":
        return draw_volcano(axes_or_new(ax, size=(7.5, 5.0)), selector, tested, top)
    # Selectors from before the gains were stored have none.
    has_gains = "gain" in tested and tested["gain"].notna().any()
    shown = (tested[tested["selected"]] if has_gains else tested).head(top)
    lengths = shown["gain"].fillna(0.0) if has_gains else shown["strength"]
    ax = axes_or_new(ax, size=(8.0, 1.6 + 0.24 * len(shown)))

    rows = np.arange(len(shown))
    kept = shown["selected"].to_numpy()
    for members, colour, label in (kept, KEPT, "kept"), (~kept, DROPPED, "dropped"):
        if members.any():
            ax.barh(rows[members], lengths[members], color=colour, label=label)
    ax.set_yticks(rows, as_texts(shown.index))
    ax.set_ylim(len(shown) - 0.4, -0.6)
    whose = "target's" if "trend" in summary else "classes'"
    ax.set_xlabel(
        f"gain (share of the {whose} variance added)"
        if has_gains
        else _effect_label(shown)
    )
    ax.locator_params(axis="x", nbins=5)
    title = f"{tested['selected'].sum():,} of {len(tested):,} tested features kept"
    if has_gains:
        ax.set_title(title + ", in the order chosen")
    else:
        ax.set_title(
            title if len(shown) == len(tested) else f"{title}; the top {len(shown)}"
        )
        ax.legend(loc="best")

    evidence = ax.secondary_yaxis("right")
    pvalues = zip(shown["method"] == "bound", shown["adjusted_pvalue"], strict=True)
    evidence.set_yticks(
        rows, [f"≤ {p:.2g}" if bound else f"{p:.2g}" for bound, p in pvalues]
    )
    evidence.tick_params(length=0)
    evidence.set_ylabel("adjusted p-value" if selector.correction else "p-value")
    return ax


def _effect_label(shown: pd.DataFrame) -> str:
    label = "Gini covariance (effect size)"
    if "partner" in shown and shown["partner"].notna().any():
        return f"{label}, with that of a column's pair"
    if not np.allclose(shown["strength"], shown["gini_covariance"], atol=0.0):
        return f"{label}, times the share of rows present"
    return label

"""A cross-validated selector's scores."""

from typing import TYPE_CHECKING

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._selector_cv import GiniJELSelectorCV
from ._canvas import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_counts(selector_cv: GiniJELSelectorCV, *, ax: "Axes | None" = None) -> "Axes":
    """Show the score against the number of columns, its spread, and the choice.

    Parameters
    ----------
    selector_cv : GiniJELSelectorCV
        A fitted selector.
    ax : matplotlib.axes.Axes or None, default=None
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_gini_jel import GiniJELSelectorCV
    >>> from sklearn_gini_jel.plot import plot_counts
    >>> plot_counts(GiniJELSelectorCV().fit(*load_wine(return_X_y=True))).get_ylabel()
    'balanced accuracy'
    """
    if not isinstance(selector_cv, GiniJELSelectorCV):
        raise TypeError(
            f"selector_cv must be a GiniJELSelectorCV, not {type(selector_cv).__name__}"
            ". From a Pipeline, pass that step, such as pipeline[0]."
        )
    check_is_fitted(selector_cv, "cv_results_")
    counts, means, spreads = (
        selector_cv.cv_results_[name]
        for name in ("n_features", "mean_test_score", "std_test_score")
    )
    ax = axes_or_new(ax, size=(6.0, 4.0))
    chosen = selector_cv.n_features_
    ax.plot(counts, means, "o-", markersize=4, label="mean over the folds")
    band = means - spreads, means + spreads
    ax.fill_between(counts, *band, alpha=0.2, label="± one standard deviation")
    ax.axvline(chosen, color="#444444", linestyle="--", label=f"chosen: {chosen:,}")
    ax.set_xscale("log")
    ticks = counts[:: int(np.ceil(len(counts) / 10))]
    ax.set_xticks(ticks, [f"{each:,}" for each in ticks])
    ax.set_xticks([], minor=True)
    label = selector_cv.scoring
    if label is None and selector_cv.selector_.target_type == "classes":
        label = "balanced accuracy"
    ax.set(xlabel="columns", ylabel=label if isinstance(label, str) else "score")
    ax.legend(fontsize="small", frameon=False)
    return ax

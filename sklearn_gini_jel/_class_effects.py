"""Which class each column marks, and how."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ._inputs._columns import read_columns
from ._inputs._options import check_choice
from ._inputs._rows import read_rows
from ._saddlepoint._scorer import Scorer, scorer_for
from ._scan._gaps import present_rows
from ._scan._parallel import map_blocks
from ._scan._whole_table import NAN_POLICIES, refuse_missing
from ._statistic._by_class import EFFECTS, block_effects
from ._tabulate import Labels
from ._tabulate._block import Block, flatten


def gini_class_effects(
    X: Any, y: Any, *, strata: Any = None, nan_policy: str = "omit"
) -> pd.DataFrame:
    """Describe how each class differs from the others, in each numeric column.

    It gives no p-values, so use it on columns that the test has passed. It uses only
    the order of the values, and costs about one sort of each column.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples,) or (n_samples, n_features)
        One numeric column, or many.
    y : array-like of shape (n_samples,)
        Class labels. As in the test, a class with under 3 rows in a column is left
        out of it. Its two AUCs are then NaN, and its term is 0.
    strata : array-like of shape (n_samples,) or (n_samples, k), default=None
        The batch or matched set of each row, or several columns whose combinations
        are those. Rows are compared only within a stratum.
    nan_policy : {"propagate", "omit", "lowest", "raise"}, default="omit"
        As in `gini_jel_test`.

    Returns
    -------
    pandas.DataFrame
        Indexed by `feature` and `class`. Features are named as in
        `GiniJELSelector.summary`. Classes are sorted, unless `y` is an ordered
        categorical. The columns are:

        - `n_samples`: the class's rows in that column.
        - `auc`: the chance that a row of the class is above a row of another, with
          ties counting half. Over 0.5 means that the class is higher.
        - `spread_auc`: the same for the distance of a row's mid-rank from the middle.
          Over 0.5 means that the class is further out, at one end or at both.
        - `gini_covariance`: the class's term of the effect size. A column's terms sum
          to its estimate.

    See Also
    --------
    sklearn_gini_jel.plot.plot_class_effects : The same as a heat map.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_gini_jel import gini_class_effects
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> gini_class_effects(X, y).loc["sepal width (cm)", "auc"].round(2).tolist()
    [0.88, 0.21, 0.41]
    """
    check_choice("nan_policy", nan_policy, NAN_POLICIES)
    columns = read_columns(X, "X", nan_policy).require_numeric()
    target, rows = read_rows(
        columns, y, strata=strata, allow_missing=nan_policy != "raise"
    )
    labels, n_classes = target.all_labels, len(target.classes)
    rows = replace(rows, labels=labels)
    effects = np.empty((columns.n_columns, n_classes, len(EFFECTS)))
    describe = partial(_describe, labels, None if rows.is_plain else scorer_for(rows))
    for positions, found in map_blocks(describe, columns, n_classes):
        effects[positions] = found

    incomplete = effects[..., 0].sum(axis=1) < labels.class_sizes.sum()
    if nan_policy == "raise":
        refuse_missing(columns, incomplete)
    if nan_policy == "propagate":
        effects[incomplete | (target.n_missing > 0), :, 1:] = np.nan
    classes = _as_index(target.classes)
    if (order := target.own_order) is not None:
        effects, classes = effects[:, order], classes[order]
        classes = pd.CategoricalIndex(classes, classes, ordered=True)
    index = pd.MultiIndex.from_product(
        [columns.feature_names(), classes], names=["feature", "class"]
    )
    table = pd.DataFrame(effects.reshape(len(index), -1), index, EFFECTS)
    return table.astype({"n_samples": int})


def _describe(labels: Labels, scorer: Scorer | None, block: Block) -> np.ndarray:
    found = scorer.describe(flatten(block)) if scorer else block_effects(block, labels)
    found[..., 0] = present_rows(block.gaps(), len(block.positions), labels)
    return found


def _as_index(classes: np.ndarray) -> Any:
    """A pandas index holds neither half nor long floats."""
    if classes.dtype.char not in "eg":
        return classes
    floats = classes.astype(np.float64)
    return floats if (floats == classes).all() else classes.astype(object)

"""Which class each column marks, and how."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ._inputs._columns import read_columns, warn_of_odd_levels
from ._inputs._covariates import find_given
from ._inputs._features import Features, features_of
from ._inputs._options import check_choice, check_flag, check_probability
from ._inputs._rows import read_rows
from ._runtime._messages import warn
from ._saddlepoint._aucs import auc_bounds
from ._saddlepoint._scorer import Scorer, scorer_for
from ._saddlepoint.covariates._overlap import NoOverlapError
from ._saddlepoint.plan._record import Plan
from ._saddlepoint.plan._statement import plan_of
from ._scan._date_index import with_time_from_index
from ._scan._engines import BlockScorer, Engine
from ._scan._gaps import present_rows
from ._scan._parallel import map_blocks
from ._scan._whole_table import (
    NAN_POLICIES,
    refuse_missing,
    warn_of_cautions,
    warn_of_time,
)
from ._statistic._by_class import EFFECTS, block_effects
from ._statistic._method import Method
from ._tabulate import Labels
from ._tabulate._block import Block, flatten
from ._tabulate._layout import stretch_starts
from ._tabulate._rows import Rows


def gini_class_effects(
    X: Any,
    y: Any,
    *,
    groups: Any = None,
    strata: Any = None,
    covariates: Any = None,
    nan_policy: str = "omit",
    test: bool = False,
    given: Any = None,
    confidence_level: float | None = None,
    time: Any = None,
) -> pd.DataFrame:
    """Describe how each class differs from the others, in each column.

    Use it on columns that the test has passed, such as a selector's output, and pass
    the same `groups`, `strata`, `covariates` and `given`, or the adjustment is lost. It
    uses only the order of the values, and costs about one sort of each column.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples,) or (n_samples, n_features)
        One column, or many. An unordered category gives a feature for each level,
        named `column=level`. Dates are left out, with a warning.
    y : array-like of shape (n_samples,)
        Class labels. As in the test, a class with under 3 rows in a column is left
        out of it. Its two AUCs are then NaN, and its term is 0.
    groups : array-like of shape (n_samples,) or (n_samples, k), default=None
        As in `gini_jel_test`. Rows of a group that has several classes are compared
        only with each other.
    strata : array-like of shape (n_samples,) or (n_samples, k), default=None
        As in `gini_jel_test`. Rows are compared only within a stratum.
    covariates : array-like of shape (n_samples,) or (n_samples, k), default=None
        As in `gini_jel_test`. The effects describe what is left after them.
    nan_policy : {"propagate", "omit", "lowest", "raise"}, default="omit"
        As in `gini_jel_test`.
    test : bool, default=False
        Add p-values. That costs a test of every column for each class.
    given : list of str or int, or None, default=None
        Columns of `X`, by name or position, that serve as covariates and get no rows.
    confidence_level : float or None, default=None
        Add an interval for `auc`, at this level between 0 and 1.
    time : array-like of shape (n_samples,), default=None
        As in `gini_jel_test`. It changes the p-values, and widens the intervals.

    Returns
    -------
    pandas.DataFrame
        Indexed by `feature` and `class`. Features are named as in
        `GiniJELSelector.summary`. Classes are sorted, unless `y` is an ordered
        categorical. The columns are:

        - `n_samples`: the class's rows in that column.
        - `auc`: the chance that a row of the class is above a row of another, with
          ties counting half. Over 0.5 means that the class is higher.
        - `auc_low` and `auc_high`, with `confidence_level`: its interval, from a
          sandwich variance that is summed within groups.
        - `spread_auc`: the same for the distance of a row's mid-rank from the middle.
          Over 0.5 means that the class is further out, at one end or at both.
        - `gini_covariance`: the class's term of the effect size. A column's terms sum
          to its estimate, and follow each class's effect against the rest.
        - `pvalue`, with `test=True`: that of the saddlepoint test of the class against
          the rest, with no correction. It is NaN for a class of under 3 rows, or one
          that the covariates determine.

    See Also
    --------
    sklearn_gini_jel.plot.plot_class_effects : The same as a heat map.

    References
    ----------
    - S. Suresh and S. K. Kattumannil, "Jackknife empirical likelihood ratio test
      for independence between a continuous and a categorical random variable",
      arXiv:2402.18105.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_gini_jel import gini_class_effects
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> gini_class_effects(X, y).loc["sepal width (cm)", "auc"].round(2).tolist()
    [0.88, 0.21, 0.41]
    """
    check_choice("nan_policy", nan_policy, NAN_POLICIES)
    check_flag("test", test)
    if confidence_level is not None:
        check_probability("confidence_level", confidence_level, closed=False)
    columns = read_columns(X, "X", nan_policy, reads_categories=True)
    is_given = find_given(given, columns.table)
    if not (columns := columns.subset(~is_given)).groups:
        raise ValueError("given lists every column of X that could be described.")
    if columns.non_numeric:
        warn(
            "These columns are neither numbers nor categories, so they are left out."
            + columns.describe_non_numeric()
        )
    warn_of_odd_levels(columns)
    target, rows = read_rows(
        columns,
        y,
        groups=groups,
        strata=strata,
        covariates=covariates,
        time=time,
        given=np.flatnonzero(is_given).tolist(),
        allow_missing=nan_policy != "raise",
    )
    if test or confidence_level is not None:
        rows, _ = with_time_from_index(columns, rows)
    rows = replace(rows, labels=target.all_labels)
    features = features_of(columns)
    n_classes = len(target.classes)
    plan = plan_of(rows)
    describe = partial(
        _describe,
        rows.labels,
        None if plan.described.rows.is_plain else scorer_for(plan.described),
    )
    warn_of_cautions(target.classes[plan.described.untested_classes()], plan.doubts())
    effects = _for_each(features, describe, n_classes)

    incomplete = effects[..., 0].sum(axis=1) < rows.labels.class_sizes.sum()
    if nan_policy == "raise":
        refuse_missing(
            columns, np.isin(range(columns.n_columns), features.sources[incomplete])
        )
    if test or confidence_level is not None:
        warn_of_time(columns, rows, plan)
    names = list(EFFECTS)
    if confidence_level is not None:
        bounds = _auc_bounds(features, plan, effects[..., 1], confidence_level)
        effects = np.dstack([effects[..., :2], bounds, effects[..., 2:]])
        names[2:2] = "auc_low", "auc_high"
    if test:
        effects = np.dstack([effects, _class_pvalues(features, rows)])
        names.append("pvalue")
    if nan_policy == "propagate":
        effects[incomplete | (target.n_missing > 0), :, 1:] = np.nan
    classes = _as_index(target.classes)
    if (order := target.own_order) is not None:
        effects = effects[:, order]
        classes = classes[order]
        classes = pd.CategoricalIndex(classes, classes, ordered=True)
    index = pd.MultiIndex.from_product(
        [features.names, classes], names=["feature", "class"]
    )
    table = pd.DataFrame(effects.reshape(len(index), -1), index, names)
    return table.astype({"n_samples": int})


def _for_each(
    features: Features, function: Callable[[Block], np.ndarray], n_classes: int
) -> np.ndarray:
    """Stack what the function finds of each feature, in their order."""
    places = []
    parts = []
    for columns, own_places in features.parts:
        for positions, found in map_blocks(function, columns, n_classes):
            places.append(own_places[positions])
            parts.append(found)
    return np.concatenate(parts)[np.argsort(np.concatenate(places))]


def _class_pvalues(features: Features, rows: Rows) -> np.ndarray:
    """Features x classes."""
    sizes = rows.labels.class_sizes
    engine = Engine(Method())
    pvalues = np.full((len(features.names), len(sizes)), np.nan)
    for label in np.flatnonzero(sizes >= rows.labels.min_class_size).tolist():
        with suppress(NoOverlapError):
            score = engine.scorer(plan_of(rows.against_rest(label)), omit=True)
            pvalues[:, label] = _for_each(features, partial(_pvalues, score), 2)
    return pvalues


def _pvalues(score: BlockScorer, block: Block) -> np.ndarray:
    return score(flatten(block)).pvalue


def _auc_bounds(
    features: Features, plan: Plan, aucs: np.ndarray, confidence: float
) -> np.ndarray:
    """With time, the wider of two intervals: by rows or groups, and by stretches."""
    scorer = scorer_for(plan.described)
    bounds = []
    for clusters in None, *_long_stretches(plan):
        errors = _for_each(features, partial(_errors, scorer, clusters), aucs.shape[1])
        bounds.append(auc_bounds(aucs, errors, confidence))
    return np.dstack([np.min(bounds, axis=0)[..., 0], np.max(bounds, axis=0)[..., 1]])


def _long_stretches(plan: Plan) -> list[np.ndarray]:
    """Each row's stretch of time for a sandwich variance, if time plays a part.

    They are few, so that even a long memory ends within one.
    """
    if (time := plan.rows.time) is None or not plan.uses_time:
        return []
    most = int(np.clip(len(time.codes) ** 0.3, 5, 20))
    firsts = stretch_starts(np.sort(time.codes), most)
    return [firsts.searchsorted(time.places, "right")]


def _errors(scorer: Scorer, clusters: np.ndarray | None, block: Block) -> np.ndarray:
    return scorer.auc_errors(flatten(block), clusters)


def _describe(labels: Labels, scorer: Scorer | None, block: Block) -> np.ndarray:
    entries = flatten(block)
    found = scorer.describe(entries) if scorer else block_effects(entries, labels)
    found[..., 0] = present_rows(entries, labels)
    return found


def _as_index(classes: np.ndarray) -> Any:
    """A pandas index holds neither half nor long floats."""
    if classes.dtype.char not in "eg":
        return classes
    floats = classes.astype(np.float64)
    return floats if (floats == classes).all() else classes.astype(object)

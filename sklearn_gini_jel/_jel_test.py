"""The test as a function, and as a score function for scikit-learn."""

from typing import Any

import numpy as np
from scipy.stats import PermutationMethod

from ._inputs._columns import (
    HOW_TO_TEST_CATEGORIES,
    read_columns,
    warn_of_odd_levels,
)
from ._inputs._options import check_choice, check_n_jobs
from ._inputs._rows import read_rows
from ._result import GiniJELResult, Source
from ._scan._date_index import with_time_from_index
from ._scan._engines import Engine
from ._scan._method import RandomState, read_engine
from ._scan._whole_table import NAN_POLICIES, Scan
from ._statistic._results import ROUTE_NAMES, Results, Route

_UNTESTED_SCORE = -1.0  # Most noise has W = 0, and should still come before those.


def gini_jel_test(
    x: Any,
    y: Any,
    *,
    groups: Any = None,
    strata: Any = None,
    covariates: Any = None,
    method: str | PermutationMethod = "auto",
    weighting: str = "uniform",
    nan_policy: str = "propagate",
    non_numeric: str = "raise",
    random_state: RandomState = 0,
    n_jobs: int | None = None,
    target_type: str = "classes",
    time: Any = None,
) -> GiniJELResult:
    """Test whether columns are independent of a class, grade, number or survival time.

    This is the jackknife empirical likelihood (JEL) test of the modified Gini
    covariance. It sees any difference between the classes' distributions, and uses
    only the order of the values. Each column is tested on its own.

    Parameters
    ----------
    x : array-like or sparse matrix of shape (n_samples,) or (n_samples, n_features)
        One numeric column, or many.
    y : array-like of shape (n_samples,)
        The target, as `target_type` says. Classes of under 3 rows are left out, with a
        warning.
    groups : array-like of shape (n_samples,) or (n_samples, k), default=None
        The subject, donor or site of each row, or several columns whose
        combinations are those. Rows of one group need not be independent, and
        may have one class or several.
    strata : array-like of shape (n_samples,) or (n_samples, k), default=None
        The batch or matched set of each row, or several columns whose combinations
        are those. Rows are compared only within a stratum.
    covariates : array-like of shape (n_samples,) or (n_samples, k), default=None
        Such as age or sequencing depth. A column is tested for what it shows beyond
        them. Numbers are continuous; text, categories and booleans are categorical.
    method : str or scipy.stats.PermutationMethod, default="auto"
        Where the p-value comes from:

        - `"auto"`: the JEL's cheapest accurate law for each column. From 0.01 to 0.001
          its p-value fades into that of the saddlepoint test, which serves below.
        - `"saddlepoint"`: a close relative of W that needs no simulation.
        - `"asymptotic"`: the limit law. Wrong for sparse columns and rare classes.
        - `"permutation"`: the column's own permutation law, which fades into the
          saddlepoint test in the same way.
        - A `PermutationMethod`: a plain permutation test with its `n_resamples`,
          and with its generator if it has one.
        - `"paper"`: the published procedure, which does not hold its level.

        With `groups`, `strata`, `covariates` or `time`, and for unordered categories,
        `"auto"` is the saddlepoint test, and `"asymptotic"` the same with no listing.
        `"permutation"` relabels within strata 9,999 times. `"paper"` is an error.
    weighting : {"uniform", "tails"}, default="uniform"
        `"tails"` gives more weight to both ends of a column, and so has more power
        for differences in spread or skew. It changes the statistic and the p-value,
        but not the effect size. It does not go with `method="paper"`.
    nan_policy : {"propagate", "omit", "lowest", "raise"}, default="propagate"
        Whether a missing value in `x` gives NaN, is skipped, ranks below all other
        values, or is an error. The same goes for `y`, but `"lowest"` skips its row.
    non_numeric : {"raise", "test"}, default="raise"
        Whether text and categorical columns are an error, or are tested. An ordered
        categorical is tested by its order. Dates are an error either way.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the permutations. `None` takes fresh entropy. NumPy's global state is
        never used.
    n_jobs : int or None, default=None
        The number of joblib workers, which are threads by default. Results do not
        depend on it.
    target_type : {"classes", "ordinal", "continuous", "survival"}, default="classes"
        What `y` holds:

        - `"classes"`: labels with no order.
        - `"ordinal"`: an ordered categorical, a polars Enum, numbers or booleans.
        - `"continuous"`: numbers, dates or durations. The test is that of `"ordinal"`.
        - `"survival"`: scikit-survival's structured array, or two columns in either
          order: a time, and an event that is boolean or 0 and 1. For late entry, add
          a third column: the time from which the row was at risk.

        The last three extend the paper's measure, and use the saddlepoint test.
    time : array-like of shape (n_samples,), default=None
        When each row was seen, if neighbours in time may be alike: numbers, dates,
        durations or periods, in any order, with ties. Only its order counts, and it
        changes only the p-values. With `groups`, each group is a series. Without
        `time`, an index of dates serves as it, if neighbouring rows are alike.

    Returns
    -------
    GiniJELResult
        Scalars for one column, or arrays of shape (n_features,).

    See Also
    --------
    GiniJELSelector : Keeps columns by this test.
    gini_correlation : An effect size on the raw values.

    References
    ----------
    - S. Suresh and S. K. Kattumannil, "Jackknife empirical likelihood ratio test
      for independence between a continuous and a categorical random variable",
      arXiv:2402.18105.
    - B.-Y. Jing, J. Yuan and W. Zhou, "Jackknife empirical likelihood", Journal of
      the American Statistical Association 104, 2009.
    - I. M. Skovgaard, "Saddlepoint expansions for conditional distributions",
      Journal of Applied Probability 24, 1987.
    - R. D. Shah and J. Peters, "The hardness of conditional independence testing
      and the generalised covariance measure", Annals of Statistics 48, 2020.

    Examples
    --------
    >>> from sklearn_gini_jel import gini_jel_test
    >>> statistic, pvalue = gini_jel_test([1] * 5 + [2] * 5, ["a"] * 5 + ["b"] * 5)
    >>> print(f"{statistic:.3f} {pvalue:.4f}")
    3.646 0.0079
    """
    engine = read_engine(method, weighting, random_state)
    check_choice("non_numeric", non_numeric, ("raise", "test"))
    return _test(
        x,
        "x",
        y,
        engine,
        nan_policy,
        n_jobs,
        non_numeric,
        groups=groups,
        strata=strata,
        covariates=covariates,
        time=time,
        target_type=target_type,
    )


def gini_jel_classif(
    X: Any,
    y: Any,
    *,
    method: str | PermutationMethod = "auto",
    weighting: str = "uniform",
    nan_policy: str = "omit",
    random_state: RandomState = 0,
    n_jobs: int | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Score features for `SelectKBest`, `SelectFdr` and their kin.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        Numeric columns.
    y : array-like of shape (n_samples,)
        Class labels.
    method : str or scipy.stats.PermutationMethod, default="auto"
        As in `gini_jel_test`.
    weighting : {"uniform", "tails"}, default="uniform"
        As in `gini_jel_test`.
    nan_policy : {"propagate", "omit", "lowest", "raise"}, default="omit"
        As in `gini_jel_test`.
    random_state : int, RandomState, Generator or None, default=0
        As in `gini_jel_test`.
    n_jobs : int or None, default=None
        As in `gini_jel_test`.

    Returns
    -------
    scores : ndarray of shape (n_features,)
        The statistic W of each column, or -1 for one that is constant or has too few
        rows, so that it ranks last.
    pvalues : ndarray of shape (n_features,)
        Its p-value.

    See Also
    --------
    GiniJELSelector : Also takes mixed frames, and ranks by effect size.

    References
    ----------
    - S. Suresh and S. K. Kattumannil, "Jackknife empirical likelihood ratio test
      for independence between a continuous and a categorical random variable",
      arXiv:2402.18105.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.feature_selection import SelectKBest
    >>> from sklearn_gini_jel import gini_jel_classif
    >>> X, y = load_iris(return_X_y=True)
    >>> SelectKBest(gini_jel_classif, k=2).fit(X, y).get_support(indices=True)
    array([2, 3])
    """
    engine = read_engine(method, weighting, random_state)
    return _as_scores(_test(X, "X", y, engine, nan_policy, n_jobs, is_filter=True))


def gini_jel_regression(
    X: Any,
    y: Any,
    *,
    method: str | PermutationMethod = "auto",
    weighting: str = "uniform",
    nan_policy: str = "omit",
    random_state: RandomState = 0,
    n_jobs: int | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Score features against a number or a grade, for `SelectKBest` and its kin.

    It is `gini_jel_test` with `target_type="continuous"`. Unlike `f_regression`, it
    sees bends and changes of spread, and its p-values hold on skewed data.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        Numeric columns.
    y : array-like of shape (n_samples,)
        Numbers, dates, durations or an ordered categorical.
    method : str or scipy.stats.PermutationMethod, default="auto"
        As in `gini_jel_test`.
    weighting : {"uniform", "tails"}, default="uniform"
        As in `gini_jel_test`.
    nan_policy : {"propagate", "omit", "lowest", "raise"}, default="omit"
        As in `gini_jel_test`.
    random_state : int, RandomState, Generator or None, default=0
        As in `gini_jel_test`.
    n_jobs : int or None, default=None
        As in `gini_jel_test`.

    Returns
    -------
    scores : ndarray of shape (n_features,)
        The statistic W of each column, or -1 for one that is constant or has too few
        rows, so that it ranks last.
    pvalues : ndarray of shape (n_features,)
        Its p-value.

    See Also
    --------
    gini_jel_classif : The same for classes.

    References
    ----------
    - J. R. Blum, J. Kiefer and M. Rosenblatt, "Distribution free tests of independence
      based on the sample distribution function", Annals of Mathematical Statistics 32,
      1961.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.feature_selection import SelectKBest
    >>> from sklearn_gini_jel import gini_jel_regression
    >>> X, y = load_diabetes(return_X_y=True)
    >>> SelectKBest(gini_jel_regression, k=2).fit(X, y).get_support(indices=True)
    array([2, 8])
    """
    engine = read_engine(method, weighting, random_state)
    return _as_scores(
        _test(X, "X", y, engine, nan_policy, n_jobs, target_type="continuous")
    )


def _as_scores(result: GiniJELResult) -> tuple[np.ndarray, np.ndarray]:
    untested = np.isin(result.method, ROUTE_NAMES[[Route.CONSTANT, Route.TOO_FEW_ROWS]])
    scores = np.where(untested, _UNTESTED_SCORE, result.statistic)
    return np.atleast_1d(scores), np.atleast_1d(result.pvalue)


def _test(
    x: Any,
    argument: str,
    y: Any,
    engine: Engine,
    nan_policy: str,
    n_jobs: int | None,
    non_numeric: str | None = None,
    is_filter: bool = False,
    **of_rows: Any,
) -> GiniJELResult:
    check_choice("nan_policy", nan_policy, NAN_POLICIES)
    check_n_jobs(n_jobs)
    advice = HOW_TO_TEST_CATEGORIES * (non_numeric == "raise")
    columns = read_columns(x, argument, nan_policy, non_numeric == "test", advice)
    warn_of_odd_levels(columns.require_numeric(advice))
    target, rows = read_rows(
        columns,
        y,
        **of_rows,
        allow_missing=nan_policy != "raise",
        keep_small_classes=engine.is_literal,
    )
    if not engine.is_literal:
        rows, _ = with_time_from_index(columns, rows)
    if target.n_missing and nan_policy == "propagate":
        scores = Results.unscored(columns.n_columns, Route.MISSING_VALUES)
    else:
        scan = Scan(
            columns,
            rows,
            target.used_classes,
            engine,
            nan_policy,
            n_jobs,
            is_filter=is_filter,
        )
        scores = scan.scores()

    names: tuple[str, ...] = "statistic", "pvalue", "gini_covariance", "n_samples"
    if rows.kind.is_ordered:
        names += ("trend",)
    fields = {name: getattr(scores, name) for name in names}
    fields["method"] = ROUTE_NAMES[scores.route]
    if columns.is_vector:
        fields = {name: field.item() for name, field in fields.items()}
    has_interval = rows.is_plain and not engine.is_literal
    source = Source(x, rows.labels, n_jobs, nan_policy) if has_interval else None
    return GiniJELResult(**fields, _source=source, _has_layout=rows.has_layout)

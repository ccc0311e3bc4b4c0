"""The scikit-learn transformer."""

import os
from dataclasses import replace
from typing import Any, ClassVar, Self
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.stats import PermutationMethod
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, metadata_routing
from sklearn.utils.validation import check_is_fitted, check_memory, validate_data

from ._inputs._adapters import Adapter, as_table
from ._inputs._adapters._convert import take_columns
from ._inputs._columns import (
    HOW_TO_TEST_CATEGORIES,
    read_columns,
    warn_of_numbers_as_levels,
)
from ._inputs._covariates import find_given
from ._inputs._options import (
    check_choice,
    check_n_jobs,
    check_verbose,
)
from ._inputs._rows import read_rows
from ._inputs._target import Target
from ._migrations import FORMAT_VERSION, migrated
from ._output import TableSelector
from ._scan._method import RandomState, read_engine
from ._scan._whole_table import Scan
from ._selection._advice import (
    warn_of_dropped_bounds,
    warn_of_empty_selection,
    warn_of_untested,
)
from ._selection._findings import Findings, assess
from ._selection._rule import Rule, Selection
from ._selection.stepwise._order import StepwiseOrder
from ._statistic._results import ROUTE_NAMES, TESTED_ROUTES, Route
from ._tabulate._rows import Rows

# Kept outside the selectors, because only `fit` may change one.
_WARNED_CUTOFFS = WeakKeyDictionary[Any, tuple]()


class _UnavailableError(ValueError, AttributeError):
    """A notebook reads every fitted attribute, and skips only those that raise this."""


class GiniJELSelector(TableSelector):
    """Keep the columns that are linked to a class, grade, number or survival time.

    Each numeric column is tested against `y` with `gini_jel_test`, and is kept if
    its adjusted p-value is at most `alpha`. The mask is derived on demand, so
    `alpha`, `correction`, `min_effect`, `min_features` and `max_features` can be set
    without fitting again. The stepwise order is found in `fit`, though: a change that
    it cannot answer, such as a larger `max_features`, raises an error.

    Parameters
    ----------
    alpha : float, default=0.05
        The significance level, from 0 to 1. At 1, every tested column is kept.
    correction : {"fdr_bh", "fdr_by", "holm", "bonferroni"} or None, default=None
        The adjustment for multiple testing. Untested columns do not count.
    min_features : int, default=0
        Keep at least this many tested columns, or all if there are fewer. Those
        added have the smallest p-values.
    max_features : int or None, default=None
        Keep at most this many tested columns, as `ranking` orders them.
    ranking : {"effect", "stepwise"}, default="effect"
        Which of the significant columns fill `max_features`: those with the largest
        effect times their share of present rows, or each in turn the one that adds
        most to those already chosen, with all classes counting equally. Without
        `max_features` it does nothing.
    method : str or scipy.stats.PermutationMethod, default="auto"
        Where p-values come from, as in `gini_jel_test`.
    weighting : {"uniform", "tails"}, default="uniform"
        `"tails"` has more power for differences in spread or skew, as in
        `gini_jel_test`. The effect size is the same for both.
    nan_policy : {"omit", "lowest", "raise"}, default="omit"
        Whether each column is tested on its present rows, a missing value ranks below
        all others, or it is an error in `fit`. `transform` returns missing values as
        they were. A missing label is always an error.
    non_numeric : {"warn", "keep", "drop", "test"}, default="warn"
        Keep text, categorical and date columns untested with a warning, keep them
        silently, or drop them. `"test"` tests text and categorical columns like any
        other, an ordered categorical by its order, and treats dates as `"warn"` does.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the permutations. `None` takes fresh entropy.
    n_jobs : int or None, default=None
        The number of joblib workers, which are threads by default.
    memory : str, path, joblib.Memory or None, default=None
        Caches the scores by all that `fit` gets, the method, weighting and seed, so
        that a search over the selection rule scores each fold once.
    verbose : bool, default=False
        Show a progress bar.
    given : list of str or int, or None, default=None
        Columns of `X`, by name or position, that are always kept and serve as
        covariates. They are not tested, and count toward neither `max_features` nor a
        correction.
    min_effect : float or None, default=None
        Drop columns whose effect size is under this share of the greatest that the
        target allows. About 0.01 is a shift of 0.2 standard deviations between two
        classes, or a correlation of 0.1 with a number.
    target_type : {"classes", "ordinal", "continuous", "survival"}, default="classes"
        What `y` holds, as in `gini_jel_test`. It is never guessed.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features_in_,)
        The statistic W; NaN for a column that is given, or non-numeric and untested.
    pvalues_ : ndarray of shape (n_features_in_,)
        The p-values, unadjusted. Unless they are from the saddlepoint test, one of
        1e-8 or less is too small to resolve: 1e-8 is an estimate of that or less, and
        a smaller one is an upper bound.
    gini_covariances_ : ndarray of shape (n_features_in_,)
        The effect sizes, which are at most 1/6.
    trends_ : ndarray of shape (n_features_in_,)
        Close to Spearman's correlation: positive where larger values go with a larger
        target or a longer time. NaN for an unordered category. Not set for classes.
    ranking_ : ndarray of shape (n_features_in_,)
        Each column's place in the order of `summary()`, from 1.
    classes_ : ndarray of shape (n_classes,)
        The labels seen in `fit`, including any with too few rows to be used. For an
        ordinal target, in its order. Not set for other targets.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if all are strings.

    See Also
    --------
    GiniJELSelectorCV : Chooses the number of columns by cross-validation.
    gini_jel_test : The test itself, with confidence intervals.
    gini_jel_classif : The test as a `score_func`.

    References
    ----------
    - S. Suresh and S. K. Kattumannil, "Jackknife empirical likelihood ratio test
      for independence between a continuous and a categorical random variable",
      arXiv:2402.18105.
    - S. Zhang and Z. Q. Lang, "Orthogonal least squares based fast feature
      selection for linear classification", Pattern Recognition 123, 2022.
    - J. Schäfer and K. Strimmer, "A shrinkage approach to large-scale covariance
      matrix estimation and implications for functional genomics", Statistical
      Applications in Genetics and Molecular Biology 4, 2005.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_gini_jel import GiniJELSelector
    >>> X, y = load_iris(return_X_y=True, as_frame=True)
    >>> selector = GiniJELSelector(max_features=2).fit(X, y)
    >>> selector.get_feature_names_out().tolist()
    ['petal length (cm)', 'petal width (cm)']
    >>> selector.transform(X).shape
    (150, 2)
    """

    # scikit-learn's default would raise in programs that route groups to a splitter.
    __metadata_request__fit: ClassVar = dict.fromkeys(
        ["groups", "strata", "covariates"], metadata_routing.WARN
    )

    def __init__(
        self,
        alpha: float = 0.05,
        *,
        correction: str | None = None,
        min_features: int = 0,
        max_features: int | None = None,
        ranking: str = "effect",
        method: str | PermutationMethod = "auto",
        weighting: str = "uniform",
        nan_policy: str = "omit",
        non_numeric: str = "warn",
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        memory: Any = None,
        verbose: bool = False,
        given: Any = None,
        min_effect: float | None = None,
        target_type: str = "classes",
    ) -> None:
        self.alpha = alpha
        self.correction = correction
        self.min_features = min_features
        self.max_features = max_features
        self.ranking = ranking
        self.method = method
        self.weighting = weighting
        self.nan_policy = nan_policy
        self.non_numeric = non_numeric
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose
        self.given = given
        self.min_effect = min_effect
        self.target_type = target_type

    def fit(
        self,
        X: Any,
        y: Any = None,
        groups: Any = None,
        strata: Any = None,
        covariates: Any = None,
    ) -> Self:
        """Test the columns of `X` against `y`.

        Parameters
        ----------
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            The columns to choose from.
        y : array-like of shape (n_samples,)
            The target, paired with the rows by position. Required. A survival target
            has two fields or columns.
        groups : array-like of shape (n_samples,) or (n_samples, k), default=None
            The subject, donor or site of each row, or several columns whose
            combinations are those. Rows of one group need not be independent, and
            may have one class or several.
        strata : array-like of shape (n_samples,) or (n_samples, k), default=None
            The batch or matched set of each row, or several columns whose combinations
            are those. Rows are compared only within a stratum.
        covariates : array-like of shape (n_samples,) or (n_samples, k), default=None
            Such as age or sequencing depth. A column is tested for what it shows
            beyond them. Numbers are continuous; text, categories and booleans are
            categorical.

        Returns
        -------
        GiniJELSelector
            The fitted selector.
        """
        self._fit(X, y, groups=groups, strata=strata, covariates=covariates)
        return self

    def _fit(self, X: Any, y: Any, **of_rows: Any) -> tuple[Target, Rows]:
        rule, memory, table = self._rule(), self._read_memory(), as_table(X)
        is_given = find_given(self.given, table)
        target, kinds, scan = self._read_data(table, y, is_given, **of_rows)
        findings = assess(scan, rule, memory, is_given)
        validate_data(self, table.outline(), skip_check_array=True)
        self._non_numeric = kinds
        self._store(findings, target.classes)
        warn_of_dropped_bounds(rule, self.pvalues_, self._has_floor)
        return target, scan.rows

    def _store(self, findings: Findings, classes: np.ndarray) -> None:
        """As plain arrays, so that a pickle names no private class."""
        for stale in "classes_", "trends_":
            self.__dict__.pop(stale, None)
        if self.target_type in ("classes", "ordinal"):
            self.classes_ = classes
        if self.target_type != "classes":
            self.trends_ = findings.scores.trend
        self.scores_ = findings.scores.statistic
        self.pvalues_ = findings.scores.pvalue
        self.gini_covariances_ = findings.scores.gini_covariance
        self._n_samples = findings.scores.n_samples
        self._routes = ROUTE_NAMES[findings.scores.route]
        self._shares = findings.row_shares
        self._effect_shares: np.ndarray | None = findings.effect_shares
        self._has_floor = findings.has_floor
        self._stepwise: tuple[Any, ...] | None = findings.stepwise and tuple(
            findings.stepwise
        )
        self._least_pvalues = findings.least_pvalues
        self._warned_cutoff = self.alpha, self.correction
        self._format_version = FORMAT_VERSION
        _WARNED_CUTOFFS.pop(self, None)

    def _read_memory(self) -> Any:
        if self.memory is None:
            return None
        is_path = isinstance(self.memory, os.PathLike)
        return check_memory(os.fspath(self.memory) if is_path else self.memory)

    def _read_data(
        self, table: Adapter, y: Any, is_given: np.ndarray, **of_rows: Any
    ) -> tuple[Target, dict[int, str], Scan]:
        """Return the target, the kinds of the non-numeric columns, and the scan."""
        check_choice("nan_policy", self.nan_policy, ("omit", "lowest", "raise"))
        check_n_jobs(self.n_jobs)
        check_verbose(self.verbose)
        engine = read_engine(self.method, self.weighting, self.random_state)

        reads_categories = self.non_numeric == "test"
        advice = HOW_TO_TEST_CATEGORIES * (not reads_categories)
        columns = read_columns(table, "X", self.nan_policy, reads_categories, advice)
        # Refuse bad column names now, but keep any earlier fit whole until the end.
        validate_data(BaseEstimator(), table.outline(), skip_check_array=True)
        target, rows = read_rows(
            columns,
            y,
            **of_rows,
            given=np.flatnonzero(is_given).tolist(),
            allow_missing=False,
            keep_small_classes=engine.is_literal,
            target_type=self.target_type,
        )
        kinds, columns = columns.kinds(), columns.subset(~is_given)
        warn_of_numbers_as_levels(columns)
        if columns.non_numeric and self.non_numeric in ("warn", "test"):
            warn_of_untested(columns, reads_categories)
        options = self.nan_policy, self.n_jobs, self.verbose
        return (
            target,
            kinds,
            Scan(columns, rows, target.used_classes, engine, *options, is_filter=True),
        )

    def _take(self, table: Adapter, output: str) -> Any:
        mask = self._get_support_mask()
        has_candidates = (self._routes != ROUTE_NAMES[Route.GIVEN]).any()
        if has_candidates and not (mask & self._tested()).any():
            warn_of_empty_selection(
                self._rule(), self.pvalues_, self._tested(), self._least_pvalues
            )
        return take_columns(table, np.flatnonzero(mask), self._non_numeric, output)

    def summary(self) -> pd.DataFrame:
        """Tabulate the result for each feature, best first.

        Significant columns come first: any chosen stepwise in that order, then by
        effect size times the share of present rows. The others follow by p-value, then
        by that product, then by position. Untested columns are last.

        Returns
        -------
        pandas.DataFrame
            Indexed by feature name, with the columns `statistic`, `pvalue`,
            `adjusted_pvalue`, `gini_covariance`, `n_samples`, `method` and
            `selected`. `method` is as in `GiniJELResult`, `"non_numeric"` or
            `"given"`. Unless the target is classes, `trend` follows `gini_covariance`.
            With `ranking="stepwise"`, `gain` follows: the share of the target's
            variance that each chosen column added, or NaN. With
            `min_effect`, `effect_share` is last: the figure that it is compared with.
        """
        selection = self._select()
        names = getattr(self, "feature_names_in_", None)
        if names is None:
            names = [f"x{position}" for position in range(self.n_features_in_)]
        table = {
            "statistic": self.scores_,
            "pvalue": self.pvalues_,
            "adjusted_pvalue": self.adjusted_pvalues_,
            "gini_covariance": self.gini_covariances_,
            **({"trend": self.trends_} if hasattr(self, "trends_") else {}),
            "n_samples": self._n_samples,
            "method": self._routes,
            "selected": self._get_support_mask(),
        }
        if self.ranking == "stepwise":
            table["gain"] = selection.gains
        if self.min_effect is not None:
            table["effect_share"] = self._effect_shares
        return pd.DataFrame(table, pd.Index(names, name="feature")).iloc[
            selection.order
        ]

    @property
    def adjusted_pvalues_(self) -> np.ndarray:
        """The p-values after `correction`, of shape (n_features_in_,)."""
        check_is_fitted(self, "pvalues_")
        try:
            return self._rule().adjusted(self.pvalues_, self._tested())
        except ValueError as error:
            raise _UnavailableError(*error.args) from None

    @property
    def ranking_(self) -> np.ndarray:
        """Each column's place in the order of `summary()`, from 1."""
        check_is_fitted(self, "pvalues_")
        try:
            return np.argsort(self._select().order) + 1
        except ValueError as error:
            raise _UnavailableError(*error.args) from None

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrated(state))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _rule(self) -> Rule:
        check_choice("non_numeric", self.non_numeric, ("warn", "keep", "drop", "test"))
        return Rule(
            self.alpha,
            self.correction,
            self.min_features,
            self.max_features,
            self.ranking,
            self.min_effect,
        )

    def _tested(self) -> np.ndarray:
        return np.isin(self._routes, TESTED_ROUTES)

    def _select(self, rule: Rule | None = None) -> Selection:
        check_is_fitted(self, "pvalues_")
        stepwise = None if self._stepwise is None else StepwiseOrder(*self._stepwise)
        # Few rows give a large effect by chance.
        effects = self.gini_covariances_ * self._shares
        return (rule or self._rule()).apply(
            self.pvalues_, effects, self._tested(), stepwise, self._effect_shares
        )

    def _order_of_passing(self) -> np.ndarray:
        """The columns that would be kept with no `max_features`, best first."""
        rule = replace(self._rule(), max_features=None)
        return self._select().order[: self._select(rule).mask.sum()]

    def _extend_steps(self) -> None:
        """Let the order of effect follow the stepwise picks, for any `max_features`."""
        if self._stepwise is not None:
            steps = StepwiseOrder(*self._stepwise)
            chosen = self._select().order[: steps.candidates.sum()]
            gains = np.append(steps.gains, [np.nan] * (len(chosen) - len(steps.gains)))
            self._stepwise = tuple(steps._replace(chosen=chosen, gains=gains))

    def _get_support_mask(self) -> np.ndarray:
        mask = self._select().mask | (self._routes == ROUTE_NAMES[Route.GIVEN])
        self._warn_of_dropped_bounds()
        if self.non_numeric == "drop":
            return mask
        return mask | (self._routes == ROUTE_NAMES[Route.NON_NUMERIC])

    def _warn_of_dropped_bounds(self) -> None:
        """Once for each cutoff, not on every prediction."""
        cutoff = self.alpha, self.correction
        is_new = cutoff not in (self._warned_cutoff, _WARNED_CUTOFFS.get(self))
        if is_new and warn_of_dropped_bounds(
            self._rule(), self.pvalues_, self._has_floor
        ):
            _WARNED_CUTOFFS[self] = cutoff

"""The scikit-learn transformer."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.stats import PermutationMethod
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ._inputs._adapters import Adapter, as_table
from ._inputs._adapters._convert import take_columns
from ._inputs._options import check_flag
from ._inputs._rows import ROW_ARGUMENTS
from ._migrations import FORMAT_VERSION, migrated
from ._output import TableSelector
from ._scan._method import RandomState
from ._selection._account import cautions, reasons
from ._selection._advice import warn_of_empty_selection
from ._selection._findings import Findings
from ._selection._fit import findings_of, read_table
from ._selection._parameters import Parameters
from ._selection._rule import Rule
from ._statistic._results import Route

# The attribute that holds each field of `Findings`. A pickle names no private class.
_ATTRIBUTES = {
    "statistics": "scores_",
    "pvalues": "pvalues_",
    "effects": "gini_covariances_",
    "trends": "trends_",
    "n_samples": "_n_samples",
    "routes": "_routes",
    "row_shares": "_shares",
    "effect_shares": "_effect_shares",
    "top_classes": "_top_classes",
    "aucs": "_aucs",
    "stepwise": "_stepwise",
    "least_pvalues": "_least_pvalues",
    "kinds": "_non_numeric",
    "design": "design_",
    "leans": "_leans",
    "is_identifier": "_is_identifier",
    "may_leak": "_may_leak",
    "has_telling_gaps": "_has_telling_gaps",
    "partners": "_partners",
    "pair_effects": "_pair_effects",
    "repeats": "_repeats",
}


class _UnavailableError(ValueError, AttributeError):
    """A notebook reads every fitted attribute, and skips only those that raise this."""


class GiniJELSelector(TableSelector):
    """Keep the columns that are linked to a class, grade, number or survival time.

    Each numeric column is tested against `y` with `gini_jel_test`, and is kept if
    its adjusted p-value is at most `alpha`. The mask is derived on demand, so
    `alpha`, `correction`, `min_effect`, `min_features` and `max_features` can be set
    without fitting again. The stepwise order and the repeats are found in `fit`,
    though: a change that they cannot answer raises an error.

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
    interactions : bool, default=False
        Also test every pair of numeric or ordered columns, to find those that matter
        only together. It needs independent rows, so it refuses `groups`, `strata`,
        `covariates`, `given` and `time`. Past 10,000 columns, each is paired only with
        the strongest. Pairs always get a saddlepoint test, whatever the `method`, and
        `"paper"` refuses them.
    max_correlation : float or None, default=None
        Going down the ranking by effect, drop a column if its absolute Spearman
        correlation with a kept one is over this, within any strata. They must share
        most of its rows, and enough to tell. Categories of over two levels are compared
        with each other, by Tschuprow's T. At 1, only exact copies go. `max_features`
        chooses among the rest.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features_in_,)
        The statistic W; NaN for a column that is given, or non-numeric and untested.
    pvalues_ : ndarray of shape (n_features_in_,)
        The p-values, unadjusted. With `interactions`, they cover each column's pairs.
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
    design_ : str
        What was tested, in a few sentences: which rows were compared with which, what
        was adjusted for, and what counted as the evidence.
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

    # As GroupKFold does: a design that was ignored in silence would let noise pass.
    __metadata_request__fit: ClassVar = dict.fromkeys(ROW_ARGUMENTS, True)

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
        interactions: bool = False,
        max_correlation: float | None = None,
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
        self.interactions = interactions
        self.max_correlation = max_correlation

    def fit(
        self,
        X: Any,
        y: Any = None,
        groups: Any = None,
        strata: Any = None,
        covariates: Any = None,
        *,
        time: Any = None,
    ) -> Self:
        """Test the columns of `X` against `y`.

        Parameters
        ----------
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            The columns to choose from.
        y : array-like of shape (n_samples,)
            The target, paired with the rows by position. Required. A survival target
            has two fields or columns, or three with late entry.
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
        time : array-like of shape (n_samples,), default=None
            When each row was seen, if neighbours in time may be alike: numbers, dates,
            durations or periods, in any order, with ties. Only its order counts, and it
            changes only the p-values. With `groups`, each group is a series. Without
            `time`, an index of dates serves as it, if neighbouring rows are alike.

        Returns
        -------
        GiniJELSelector
            The fitted selector.
        """
        parameters = Parameters.of(self)
        table = as_table(X)
        of_rows = {"groups": groups, "strata": strata, "covariates": covariates}
        reading = read_table(parameters, table, y, of_rows | {"time": time})
        findings = findings_of(parameters, reading)
        return self._store(table, findings, reading.target.classes)

    def _store(self, table: Adapter, findings: Findings, classes: np.ndarray) -> Self:
        validate_data(self, table.outline(), skip_check_array=True)
        for field, attribute in _ATTRIBUTES.items():
            setattr(self, attribute, getattr(findings, field))
        self.classes_ = classes
        if self.target_type not in ("classes", "ordinal"):
            del self.classes_
        if findings.trends is None:
            delattr(self, "trends_")
        self._format_version = FORMAT_VERSION
        return self

    def _findings(self) -> Findings:
        check_is_fitted(self, "pvalues_")
        stored: Any = {k: getattr(self, name, None) for k, name in _ATTRIBUTES.items()}
        return Findings(**stored)

    def _take(self, table: Adapter, output: str) -> Any:
        mask = self._get_support_mask()
        found = self._findings()
        if not (found.has_route(Route.GIVEN).all() or (mask & found.tested).any()):
            warn_of_empty_selection(
                Rule.of(self), found.pvalues, found.tested, found.least_pvalues
            )
        return take_columns(table, np.flatnonzero(mask), found.kinds, output)

    def summary(self, full: bool = False) -> pd.DataFrame:
        """Tabulate the result for each feature, best first.

        Significant columns come first: any chosen stepwise in that order, then by
        effect size times the share of present rows. The others follow by p-value, then
        by that product, then by position. Repeats come next, and untested columns last.

        Parameters
        ----------
        full : bool, default=False
            Add `reason`, which is the rule that kept or dropped the column, and
            `caution`, which says if it nearly determines the target or if its gaps
            follow the target. Also add `effect_share`.
            For classes, also add `top_class`, the class that lies
            highest, and its `auc`, as `gini_class_effects` gives it. Those two are NaN
            for an unordered category, and for a selector from before version 0.6.

        Returns
        -------
        pandas.DataFrame
            Indexed by feature name, with the columns `statistic`, `pvalue`,
            `adjusted_pvalue`, `gini_covariance`, `n_samples`, `method` and
            `selected`. `method` is as in `GiniJELResult`, `"non_numeric"` or
            `"given"`. Unless the target is classes, `trend` follows `gini_covariance`.
            With `ranking="stepwise"`, `gain` follows: the share of the target's
            variance that each chosen column added, or NaN. With
            `min_effect`, `effect_share` follows: the figure that it is compared with.
            With `interactions`, `partner` names the other column of a pair that gave
            the p-value. With `max_correlation`, `repeats` names the better column that
            a dropped one resembles.
        """
        found = self._findings()
        check_flag("full", full)
        selection = found.select(Rule.of(self))
        names = getattr(self, "feature_names_in_", None)
        if names is None:
            names = [f"x{position}" for position in range(self.n_features_in_)]
        table = {
            "statistic": found.statistics,
            "pvalue": found.pvalues,
            "adjusted_pvalue": self.adjusted_pvalues_,
            "gini_covariance": found.effects,
            "trend": found.trends,
            "n_samples": found.n_samples,
            "method": found.routes,
            "selected": self._get_support_mask(),
            "gain": selection.gains if self.ranking == "stepwise" else None,
            "effect_share": None if self.min_effect is None else found.effect_shares,
        }
        or_missing = np.array([*names, np.nan], object)
        if found.partners is not None:
            table["partner"] = or_missing[found.partners]
        if self.max_correlation is not None:
            table["repeats"] = or_missing[selection.originals]
        if full:
            table |= self._details(found)
        shown = {name: each for name, each in table.items() if each is not None}
        return pd.DataFrame(shown, pd.Index(names, name="feature")).iloc[
            selection.order
        ]

    def _details(self, found: Findings) -> dict[str, Any]:
        shares = np.nan if found.effect_shares is None else found.effect_shares
        details = {"effect_share": shares}
        if found.trends is None:
            labels = np.fromiter([*self.classes_, np.nan], object)[found.top_classes]
            details |= {"top_class": labels, "auc": found.aucs}
        account = {"reason": reasons(found, Rule.of(self)), "caution": cautions(found)}
        return details | account

    @property
    def adjusted_pvalues_(self) -> np.ndarray:
        """The p-values after `correction`, of shape (n_features_in_,)."""
        found = self._findings()
        try:
            return Rule.of(self).adjusted(found.pvalues, found.tested)
        except ValueError as error:
            raise _UnavailableError(*error.args) from None

    @property
    def ranking_(self) -> np.ndarray:
        """Each column's place in the order of `summary()`, from 1."""
        found = self._findings()
        try:
            return np.argsort(found.select(Rule.of(self)).order) + 1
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

    def _get_support_mask(self) -> np.ndarray:
        return self._findings().support(Rule.of(self))

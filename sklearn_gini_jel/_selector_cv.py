"""The selector that chooses its number of columns by cross-validation."""

import re
import warnings
from collections.abc import Iterable, Sized
from contextlib import nullcontext
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from joblib import delayed
from sklearn.base import clone, is_regressor
from sklearn.metrics import check_scoring
from sklearn.utils import Tags, get_tags, metadata_routing
from sklearn.utils.validation import check_is_fitted, validate_data

from ._inputs._adapters import Adapter, as_table
from ._inputs._options import (
    bad_argument,
    check_n_jobs,
    check_verbose,
    is_integer,
    is_real,
)
from ._inputs._rows import ROW_ARGUMENTS
from ._inputs._target import Target
from ._migrations import FORMAT_VERSION, check_format
from ._output import TableSelector
from ._runtime._messages import progress_bar, recorded_warnings, warn
from ._scan._parallel import count_workers, dispatch
from ._selection._findings import Findings
from ._selection._fit import findings_of, read_table
from ._selection._parameters import Parameters
from ._selection._rule import Rule
from ._selection.validation._class_scores import (
    balanced_accuracy,
    gives_scores,
    mean_auc,
    warn_of_blind_scores,
    warn_of_lacking_classes,
)
from ._selection.validation._folds import Fold, Scoring, Trial
from ._selection.validation._outcome import (
    for_estimator,
    in_units,
    normal_scores,
    readable,
)
from ._selection.validation._ridge import ridge
from ._selection.validation._routing import routed, router_of
from ._selection.validation._splits import sliceable, splits_of
from ._selector import GiniJELSelector

_GROWTH = 1.5  # From one count to the next.
_MOST_STEPS = 100  # Later stepwise picks cost much, and do no better than the effect.
# A few forward folds cannot tell a drift that happens to fit from a real link.
_ALPHA_IN_TIME = 0.05
_NEEDS_CHANCES = re.compile("log_loss|brier|roc_auc_ov")


class GiniJELSelectorCV(TableSelector):
    """Keep as many columns as give the best cross-validated score.

    In each fold, a `GiniJELSelector` is fitted once on the training rows, and a model
    is scored on the first few of its columns, for each count. The best count is then
    taken from a selector that is fitted on all rows.

    Parameters
    ----------
    estimator : estimator or None, default=None
        The model to score. It gets the selected columns as they are, in a DataFrame
        if `X` is one. The default is a ridge model that takes gaps and text. Survival
        times need one to be given, such as scikit-survival's.
    selector : GiniJELSelector or None, default=None
        Holds the settings of the test, such as `nan_policy` and `weighting`. Its
        `max_features` caps the counts, and at least one column is kept. The default is
        `GiniJELSelector(alpha=1, ranking="stepwise")`, but with `alpha=0.05` for rows
        in time. With neither that cap nor `counts`, the order of effect follows the
        first 100 stepwise picks.
    counts : list of int or None, default=None
        The numbers of columns to try. By default they grow by half each time, up to all
        the columns that pass. As with `max_features`, columns that are given or kept
        untested do not count.
    tolerance : float, default=0.0
        Take the fewest columns whose mean score is within this much of the best.
    cv : int, splitter, list of splits or None, default=None
        The default is five folds. Like a number of folds, it keeps groups whole,
        spreads classes or events evenly, and looks forward if there is `time`. For a
        number or a grade, only the default shuffles the rows. Many splits of half the
        rows make `frequency` in `summary()` that of stability selection.
    scoring : str, callable or None, default=None
        As in scikit-learn. For classes, the default is the AUC, averaged over the
        classes, if an `estimator` gives scores or probabilities, and else balanced
        accuracy. For other targets it is the estimator's own score, or with no
        estimator, the R² of the target's normal scores. Dates and durations are scored
        in seconds.
    n_jobs : int or None, default=None
        How many folds run side by side, in threads by default.
    verbose : bool, default=False
        Show a progress bar.
    target_type : {"classes", "ordinal", "continuous", "survival"} or None, default=None
        If given, it overrides that of `selector`.
    non_numeric : {"warn", "keep", "drop", "test"} or None, default=None
        If given, it overrides that of `selector`.

    Attributes
    ----------
    support_ : ndarray of shape (n_features_in_,)
        The mask of the kept columns.
    n_features_ : int
        The number of tested columns that are kept.
    selector_ : GiniJELSelector
        Fitted on all rows, with the chosen count as `max_features`.
    cv_results_ : dict of ndarray
        With an entry for each count: `n_features`, `mean_test_score`, `std_test_score`,
        and `split0_test_score` and so on.
    ranking_ : ndarray of shape (n_features_in_,)
        Each column's place in the order of `summary()`, from 1.
    design_ : str
        What was tested, in a few sentences: which rows were compared with which, what
        was adjusted for, and what counted as the evidence.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if all are strings.

    See Also
    --------
    GiniJELSelector : Keeps columns by p-value, or a fixed number of them.
    sklearn_gini_jel.plot.plot_counts : The score against the count.

    References
    ----------
    - N. Meinshausen and P. Bühlmann, "Stability selection", Journal of the Royal
      Statistical Society B 72, 2010.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_gini_jel import GiniJELSelectorCV
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> selector = GiniJELSelectorCV(tolerance=0.03).fit(X, y)
    >>> selector.transform(X).shape[1] == selector.n_features_ < 13
    True
    """

    __metadata_request__fit: ClassVar = dict.fromkeys(ROW_ARGUMENTS, True)

    def __init__(
        self,
        estimator: Any = None,
        *,
        selector: GiniJELSelector | None = None,
        counts: Any = None,
        tolerance: float = 0.0,
        cv: Any = None,
        scoring: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        target_type: str | None = None,
        non_numeric: str | None = None,
    ) -> None:
        self.estimator = estimator
        self.selector = selector
        self.counts = counts
        self.tolerance = tolerance
        self.cv = cv
        self.scoring = scoring
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.target_type = target_type
        self.non_numeric = non_numeric

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        groups: Any = None,
        strata: Any = None,
        covariates: Any = None,
        time: Any = None,
        **params: Any,
    ) -> Self:
        """Choose the number of columns, and then the columns.

        Parameters
        ----------
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            The columns to choose from.
        y : array-like of shape (n_samples,)
            The target, as the selector's `target_type` says. Required.
        groups : array-like, default=None
            As in `GiniJELSelector.fit`. They are passed to `cv` too.
        strata : array-like, default=None
            As in `GiniJELSelector.fit`.
        covariates : array-like, default=None
            As in `GiniJELSelector.fit`. The estimator does not get them; for that, use
            the selector's `given`.
        time : array-like, default=None
            As in `GiniJELSelector.fit`. Unless `cv` is a splitter, each fold then
            trains on the past, and is scored on what follows.
        **params : dict
            With metadata routing on, these go to the estimator, the scorer and the
            splitter that request them. The test itself is never weighted.

        Returns
        -------
        GiniJELSelectorCV
            The fitted selector.
        """
        table = as_table(X)
        of_rows = {
            "groups": groups,
            "strata": strata,
            "covariates": covariates,
            "time": time,
        }
        template, counts, scoring = self._read_parameters(table.shape[1])
        parameters = Parameters.of(template)
        own_requests = super().get_metadata_routing().fit.requests
        metadata = routed(self, own_requests, of_rows, params)
        with recorded_warnings(hold=False) as given:
            reading = read_table(parameters, table, y, metadata.test)
            target = reading.target
            rows = reading.rows
            if self.selector is None and rows.time is not None:
                parameters = Parameters.of(template.set_params(alpha=_ALPHA_IN_TIME))
            findings = findings_of(parameters, reading)
        of_rows = {name: sliceable(each) for name, each in metadata.test.items()}
        if rows.time is not None and "time" not in of_rows:  # It is the index.
            of_rows |= {"time": rows.time.codes, "groups": rows.groups}
        X = sliceable(X)
        y = sliceable(y)
        kind = parameters.target_type
        outcome = self._outcome(y, table, target, kind)
        classes = target.all_labels.codes
        splits = splits_of(
            self.cv, X, readable(y, target, kind), classes, rows, metadata.splitter
        )
        trial = Trial(
            parameters=parameters,
            estimator=self.estimator,
            scoring=scoring,
            counts=counts,
            X=X,
            y=y,
            outcome=outcome,
            of_rows=of_rows,
            metadata=metadata,
        )
        folds = self._run(trial, splits)
        in_folds = {
            site: text for fold in folds for site, text in fold.warnings.items()
        }
        for site in sorted(in_folds.keys() - given.keys()):
            warn(f"In a fold of cv: {in_folds[site]}")
        if scoring in (balanced_accuracy, mean_auc):
            is_used = target.all_labels.class_sizes >= target.labels.min_class_size
            has_warned = warn_of_lacking_classes(splits, classes, is_used)
            if scoring is balanced_accuracy and not has_warned:
                warn_of_blind_scores(folds, splits, classes)
        validate_data(self, table.outline(), skip_check_array=True)
        findings = findings.for_any_count(parameters.rule)
        self.selector_ = template._store(table, findings, target.classes)
        self._store(findings, counts, folds)
        return self

    def _read_parameters(
        self, n_columns: int
    ) -> tuple[GiniJELSelector, np.ndarray, Scoring]:
        """Return the selector to fit in each fold, the counts, and the scoring."""
        check_n_jobs(self.n_jobs)
        check_verbose(self.verbose)
        if not is_real(self.tolerance) or not self.tolerance >= 0:
            raise bad_argument("tolerance", "a number >= 0", self.tolerance)
        if not isinstance(self.selector, GiniJELSelector | None):
            raise bad_argument("selector", "a GiniJELSelector or None", self.selector)
        selector = self._template()
        rule = Rule.of(selector)
        has_classes = selector.target_type == "classes"
        least = max(rule.min_features, 1)
        counts = _read_counts(self.counts, n_columns)
        counts = np.unique(counts.clip(least, rule.max_features))
        n_steps = int(counts[-1])
        if self.counts is None and rule.max_features is None:
            n_steps = max(min(n_steps, _MOST_STEPS), least)
        selector.set_params(min_features=least, max_features=n_steps)

        model = self.estimator
        if model is None and selector.target_type == "survival":
            raise ValueError(
                "target_type='survival' has no default estimator. Pass one, such as "
                "sksurv.linear_model.CoxPHSurvivalAnalysis(alpha=1)."
            )
        if model is not None and not hasattr(model, "fit"):
            raise bad_argument("estimator", "None or an estimator", model)
        if not (isinstance(self.scoring, str | None) or callable(self.scoring)):
            raise bad_argument("scoring", "None, one name or a callable", self.scoring)
        if self.scoring is None and has_classes:
            if hasattr(model, "__sklearn_tags__") and is_regressor(model):
                raise ValueError(
                    "estimator is a regressor, but target_type is 'classes', so it "
                    "would be scored as a classifier. Pass "
                    "target_type='continuous' for a number or a count, or pass a "
                    "classifier."
                )
            return (
                selector,
                counts,
                mean_auc if gives_scores(model) else balanced_accuracy,
            )
        if model is None:
            model = ridge(1, has_classes)
            if isinstance(self.scoring, str) and _NEEDS_CHANCES.search(self.scoring):
                raise ValueError(
                    f"scoring={self.scoring!r} needs probabilities, which the default "
                    "ridge model does not give. Pass a model that does, as in "
                    "estimator=LogisticRegression()."
                )
        return selector, counts, check_scoring(model, self.scoring)

    def _template(self) -> GiniJELSelector:
        """An unfitted selector, with all the settings of the test."""
        selector = clone(self.selector or GiniJELSelector(1, ranking="stepwise"))
        overrides = {"target_type": self.target_type, "non_numeric": self.non_numeric}
        return selector.set_params(
            **{k: v for k, v in overrides.items() if v is not None}
        )

    def _outcome(self, y: Any, table: Adapter, target: Target, target_type: str) -> Any:
        """y for the model."""
        if self.estimator is not None:
            return for_estimator(self.estimator, y, table, target, target_type)
        if target_type != "classes":
            return normal_scores(target) if self.scoring is None else in_units(target)
        if self.scoring is None:
            return target.all_labels.codes
        return np.ravel(readable(y, target, target_type))

    def _run(self, trial: Trial, splits: list) -> list[Fold]:
        tasks = (
            delayed(trial.run)(f"Fold {number} of {len(splits)}", *split)
            for number, split in enumerate(splits, 1)
        )
        folds = []
        title = "Folds" if self.verbose else None
        n_workers = count_workers(self.n_jobs)
        # Models that reset the warning filters are not safe in threads, and could leave
        # the process with one thread's filters.
        restored = warnings.catch_warnings() if n_workers > 1 else nullcontext()
        try:
            with restored, progress_bar(title, len(splits), "fold") as advance:
                for fold in dispatch(tasks, n_workers):
                    folds.append(fold)
                    advance(1)
        finally:
            trial.cancellation.set()
        return folds

    def _store(self, findings: Findings, counts: np.ndarray, folds: list[Fold]) -> None:
        scores = np.array([fold.scores for fold in folds])
        if self.counts is None:  # Past all that pass, every count is the same.
            most = max(1, *(len(fold.order) for fold in folds))
            counts, firsts = np.unique(counts.clip(max=most), return_index=True)
            scores = scores[:, firsts]
        means = scores.mean(axis=0)
        count = int(counts[np.argmax(means >= means.max() - self.tolerance - 1e-12)])
        selector = self.selector_
        selector.set_params(max_features=max(count, selector.min_features))
        self.n_features_ = int(findings.select(Rule.of(selector)).mask.sum())
        self.cv_results_ = {
            "n_features": counts,
            "mean_test_score": means,
            "std_test_score": scores.std(axis=0),
            **{f"split{k}_test_score": each for k, each in enumerate(scores)},
        }
        kept = np.concatenate([fold.order[:count] for fold in folds])
        self._frequencies = np.bincount(kept, None, self.n_features_in_) / len(folds)
        self._frequencies[selector.get_support() & ~findings.tested] = 1.0
        self._format_version = FORMAT_VERSION

    def summary(self, full: bool = False) -> pd.DataFrame:
        """Tabulate the result for each feature, best first.

        Parameters
        ----------
        full : bool, default=False
            As in `GiniJELSelector.summary`.

        Returns
        -------
        pandas.DataFrame
            That of `GiniJELSelector.summary`, and `frequency`: the share of the splits
            that kept each column at the chosen count.
        """
        check_is_fitted(self, "selector_")
        frequencies = self._frequencies[np.argsort(self.ranking_)]
        return self.selector_.summary(full).assign(frequency=frequencies)

    @property
    def ranking_(self) -> np.ndarray:
        """Each column's place in the order of `summary()`, from 1."""
        check_is_fitted(self, "selector_")
        return self.selector_.ranking_

    @property
    def design_(self) -> str:
        """What was tested, in a few sentences."""
        check_is_fitted(self, "selector_")
        return self.selector_.design_

    @property
    def support_(self) -> np.ndarray:
        """The mask of the kept columns."""
        return self._get_support_mask()

    def get_metadata_routing(self) -> metadata_routing.MetadataRouter:
        """Say which metadata this selector and its parts request."""
        return router_of(self)

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self, "selector_")
        return self.selector_._get_support_mask()

    def _take(self, table: Adapter, output: str) -> Any:
        return self.selector_._take(table, output)

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state)
        super().__setstate__({"target_type": None, "non_numeric": None} | state)

    def __sklearn_tags__(self) -> Tags:
        is_valid = isinstance(self.selector, GiniJELSelector)
        tags = get_tags(self.selector if is_valid else GiniJELSelector())
        if hasattr(self.estimator, "__sklearn_tags__"):
            own = get_tags(self.estimator).input_tags
            tags.input_tags.allow_nan &= own.allow_nan
            tags.input_tags.sparse &= own.sparse
        return tags


def _read_counts(counts: Any, n_columns: int) -> np.ndarray:
    if counts is None:
        n_counts = int(np.log(max(n_columns, 1)) / np.log(_GROWTH)) + 2
        return np.rint(_GROWTH ** np.arange(n_counts)).clip(max=n_columns).astype(int)
    is_list = isinstance(counts, Iterable) and isinstance(counts, Sized) and len(counts)
    if not is_list or not all(is_integer(each) and each >= 1 for each in counts):
        raise bad_argument("counts", "None or a list of integers >= 1", counts)
    return np.array([min(int(each), n_columns) for each in counts])

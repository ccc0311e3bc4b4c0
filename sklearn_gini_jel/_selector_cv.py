"""The selector that chooses its number of columns by cross-validation."""

from collections.abc import Iterable, Sized
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from joblib import delayed
from sklearn.base import clone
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
from ._inputs._target import Target
from ._migrations import FORMAT_VERSION, check_format
from ._output import TableSelector
from ._runtime._messages import progress_bar, recorded_warnings, warn
from ._scan._parallel import count_workers, dispatch
from ._selection._findings import Findings
from ._selection._fit import fit_table
from ._selection._parameters import Parameters
from ._selection._rule import Rule
from ._selection.validation._folds import Fold, Scoring, Trial, balanced_accuracy
from ._selection.validation._ridge import ridge
from ._selection.validation._splits import sliceable, splits_of
from ._selector import GiniJELSelector

_GROWTH = 1.5  # From one count to the next.
_MOST_STEPS = 100  # Later stepwise picks cost much, and do no better than the effect.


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
        Holds every setting of the test, such as `target_type` and `non_numeric`. Its
        `max_features` caps the counts, and at least one column is kept. The default is
        `GiniJELSelector(alpha=1, ranking="stepwise")`. With neither that cap nor
        `counts`, the order of effect follows the first 100 stepwise picks.
    counts : list of int or None, default=None
        The numbers of columns to try. By default they grow by half each time, up to all
        the columns that pass. As with `max_features`, columns that are given or kept
        untested do not count.
    tolerance : float, default=0.0
        Take the fewest columns whose mean score is within this much of the best.
    cv : int, splitter, list of splits or None, default=None
        The default is five folds. Like a number of folds, it keeps groups whole, and
        spreads classes or events evenly. Many splits of half the rows make `frequency`
        in `summary()` that of stability selection.
    scoring : str, callable or None, default=None
        As in scikit-learn. The default is balanced accuracy for classes, and otherwise
        the estimator's own score.
    n_jobs : int or None, default=None
        How many folds run side by side, in threads by default.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    n_features_ : int
        The number of tested columns that are kept.
    selector_ : GiniJELSelector
        Fitted on all rows, with the chosen count as `max_features`.
    cv_results_ : dict of ndarray
        With an entry for each count: `n_features`, `mean_test_score`, `std_test_score`,
        and `split0_test_score` and so on.
    ranking_ : ndarray of shape (n_features_in_,)
        Each column's place in the order of `summary()`, from 1.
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

    __metadata_request__fit: ClassVar = {"time": metadata_routing.WARN}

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
    ) -> None:
        self.estimator = estimator
        self.selector = selector
        self.counts = counts
        self.tolerance = tolerance
        self.cv = cv
        self.scoring = scoring
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        groups: Any = None,
        strata: Any = None,
        covariates: Any = None,
        time: Any = None,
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

        Returns
        -------
        GiniJELSelectorCV
            The fitted selector.
        """
        table, of_rows = as_table(X), {"groups": groups, "strata": strata}
        of_rows |= {"covariates": covariates, "time": time}
        template, counts, scoring = self._read_parameters(table.shape[1])
        parameters = Parameters.of(template)
        with recorded_warnings(hold=False) as given:
            findings, target, rows = fit_table(parameters, table, y, **of_rows)
        X, y = sliceable(X), sliceable(y)
        outcome = self._outcome(y, target, template.target_type)
        of_rows = {name: sliceable(each) for name, each in of_rows.items()}
        folds = self._run(
            Trial(parameters, self.estimator, scoring, counts, X, y, outcome, of_rows),
            splits_of(self.cv, X, outcome, target.all_labels.codes, rows),
        )
        for site, message in {
            k: v for f in folds for k, v in f.warnings.items()
        }.items():
            if site not in given:
                warn(f"In a fold of cv: {message}")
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
        selector = clone(self.selector or GiniJELSelector(1, ranking="stepwise"))
        rule, has_classes = Rule.of(selector), selector.target_type == "classes"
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
        if self.scoring is None and has_classes:
            return selector, counts, balanced_accuracy
        if not (isinstance(self.scoring, str | None) or callable(self.scoring)):
            raise bad_argument("scoring", "None, one name or a callable", self.scoring)
        model = ridge(1, has_classes) if model is None else model
        return selector, counts, check_scoring(model, self.scoring)

    def _outcome(self, y: Any, target: Target, target_type: str) -> Any:
        """y for the estimator. The ridge model gets codes for what it cannot read."""
        values, codes = target.classes, target.all_labels.codes
        if self.estimator is not None:
            is_listed = isinstance(y, np.ndarray) and y.dtype == object and y.ndim == 1
            return values[codes] if is_listed and target_type != "survival" else y
        if target_type == "classes":
            return codes if self.scoring is None else values[codes]
        if values.dtype == object:
            values = pd.Index(values.tolist()).to_numpy()
        is_rising = values.dtype.kind in "biuf" and (values[1:] > values[:-1]).all()
        return (values[codes] if is_rising else codes).astype(float)

    def _run(self, trial: Trial, splits: list) -> list[Fold]:
        tasks = (
            delayed(trial.run)(f"Fold {number} of {len(splits)}", *split)
            for number, split in enumerate(splits, 1)
        )
        folds, title = [], "Folds" if self.verbose else None
        with progress_bar(title, len(splits), "fold") as advance:
            for fold in dispatch(tasks, count_workers(self.n_jobs)):
                folds.append(fold)
                advance(1)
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

    def summary(self) -> pd.DataFrame:
        """Tabulate the result for each feature, best first.

        Returns
        -------
        pandas.DataFrame
            That of `GiniJELSelector.summary`, and `frequency`: the share of the splits
            that kept each column at the chosen count.
        """
        check_is_fitted(self, "selector_")
        frequencies = self._frequencies[np.argsort(self.ranking_)]
        return self.selector_.summary().assign(frequency=frequencies)

    @property
    def ranking_(self) -> np.ndarray:
        """Each column's place in the order of `summary()`, from 1."""
        check_is_fitted(self, "selector_")
        return self.selector_.ranking_

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self, "selector_")
        return self.selector_._get_support_mask()

    def _take(self, table: Adapter, output: str) -> Any:
        return self.selector_._take(table, output)

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state)
        super().__setstate__(state)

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

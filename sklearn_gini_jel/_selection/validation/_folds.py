"""Fits a selector on one fold, and scores a model on each number of its columns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.dummy import DummyClassifier, DummyRegressor

from ..._inputs._adapters import as_table
from ..._runtime._messages import recorded_warnings
from ._ridge import encoded, ridge
from ._splits import take_rows

Scoring = Callable[[Any, Any, Any], float]


class Fold(NamedTuple):
    order: np.ndarray  # The columns that passed, best first.
    scores: np.ndarray  # For each count.
    warnings: dict[str, str]


@dataclass(frozen=True)
class Trial:
    """All that the folds share."""

    selector: Any  # Unfitted.
    estimator: Any  # None stands for the ridge model.
    scoring: Scoring
    counts: np.ndarray
    X: Any
    y: Any
    outcome: Any  # y, as the estimator gets it.
    of_rows: dict[str, Any]

    def run(self, name: str, train: np.ndarray, test: np.ndarray) -> Fold:
        with recorded_warnings(hold=True) as messages:
            try:
                X, y = take_rows(self.X, train), take_rows(self.y, train)
                of_rows = {k: take_rows(v, train) for k, v in self.of_rows.items()}
                selector = clone(self.selector).fit(X, y, **of_rows)
                selector._extend_steps()
                order = selector._order_of_passing()[: self.counts[-1]]
                scores = self._scores(selector, order, X, train, test)
            except ValueError as error:
                raise ValueError(
                    f"{name} cannot be fitted and scored on its {len(train):,} "
                    f"training rows, {len(test):,} test rows and "
                    f"{self.X.shape[1]:,} feature(s): {error}"
                ) from error
        return Fold(order, scores, messages)

    def _scores(
        self,
        selector: Any,
        order: np.ndarray,
        X: Any,
        train: np.ndarray,
        test: np.ndarray,
    ) -> np.ndarray:
        counts, places = np.unique(self.counts.clip(1, max(len(order), 1)), False, True)
        targets = take_rows(self.outcome, train), take_rows(self.outcome, test)
        if self.estimator is None:
            prepare = self._for_ridge(selector, counts[-1], train, test)
        else:
            prepare = self._for_estimator(selector, X, take_rows(self.X, test))
        scores = []
        for count in counts.tolist():
            selector.max_features = max(count, selector.min_features)
            model, for_training, for_test = prepare()
            model.fit(for_training, targets[0])
            scores.append(self.scoring(model, for_test, targets[1]))
        if np.isnan(scores).any():
            raise ValueError("its score is NaN. Use fewer folds, or another scoring.")
        return np.array(scores)[places]

    def _for_estimator(self, selector: Any, *tables: Any) -> Callable[[], tuple]:
        """It gets a frame for a frame, so that it can tell the columns by name."""
        library = type(self.X).__module__.partition(".")[0]
        output = library if library in ("pandas", "polars") else "default"
        selector.set_output(transform=output)
        return lambda: (clone(self.estimator), *map(selector.transform, tables))

    def _for_ridge(
        self, selector: Any, most: int, train: np.ndarray, test: np.ndarray
    ) -> Callable[[], tuple]:
        has_classes = selector.target_type == "classes"
        selector.max_features = max(most, selector.min_features)
        wanted, policy = selector.get_support(), selector.nan_policy
        matrix, sources = encoded(as_table(self.X), wanted, train, policy)
        tables = matrix[train], matrix[test]

        def prepare() -> tuple:
            kept = selector.get_support()
            terms = np.flatnonzero(kept[sources])
            model = ridge(int(kept.sum()), has_classes)
            if not len(terms):
                model = DummyClassifier() if has_classes else DummyRegressor()
            return model, *(each[:, terms] for each in tables)

        return prepare


def balanced_accuracy(model: Any, X: Any, y: Any) -> float:
    """Over the classes that the test rows have: scikit-learn's warns of any other."""
    y = np.asarray(y).ravel()
    codes = np.unique(y, return_inverse=True)[1]
    is_right = np.asarray(model.predict(X)).ravel() == y
    return float(np.mean(np.bincount(codes, is_right) / np.bincount(codes)))

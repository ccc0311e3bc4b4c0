"""The default scores for classes."""

from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

from ..._runtime._messages import warn
from ._folds import Fold


def gives_scores(model: Any) -> bool:
    return hasattr(model, "decision_function") or hasattr(model, "predict_proba")


def mean_auc(model: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
    """Of each class in the test rows against the rest. One class alone has no AUC."""
    y = np.asarray(y).ravel()
    classes = np.unique(y)
    if len(classes) < 2:
        return balanced_accuracy(model, X, y, sample_weight)
    scores = _class_scores(model, X)
    places = {label: place for place, label in enumerate(model.classes_)}
    aucs = [
        roc_auc_score(y == label, scores[:, places[label]], sample_weight=sample_weight)
        if label in places
        else 0.5
        for label in classes
    ]
    return float(np.mean(aucs))


def _class_scores(model: Any, X: Any) -> np.ndarray:
    """Rows x classes. For two, probabilities could round to 1 and tie."""
    has_two = len(model.classes_) == 2
    if hasattr(model, "decision_function") and (
        has_two or not hasattr(model, "predict_proba")
    ):
        scores = np.asarray(model.decision_function(X))
        return np.column_stack([-scores, scores]) if scores.ndim == 1 else scores
    return np.asarray(model.predict_proba(X))


def balanced_accuracy(model: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
    """Over the classes that the test rows have: scikit-learn's warns of any other."""
    y = np.asarray(y).ravel()
    codes = np.unique(y, return_inverse=True)[1]
    is_right = np.asarray(model.predict(X)).ravel() == y
    weights = np.ones(len(y)) if sample_weight is None else np.asarray(sample_weight)
    totals = np.bincount(codes, weights)
    return float(
        np.mean(np.bincount(codes, is_right * weights)[totals > 0] / totals[totals > 0])
    )


def warn_of_lacking_classes(
    splits: list, classes: np.ndarray, is_used: np.ndarray
) -> bool:
    """`classes` has each row's, and `is_used` marks some. Return whether it warned."""
    seen = [
        np.bincount(classes[test], minlength=len(is_used)) > 0 for _, test in splits
    ]
    n_lacking = sum(not each[is_used].all() for each in seen)
    if is_due := 2 * n_lacking > len(splits):
        warn(
            f"The test rows of {n_lacking:,} of {len(splits):,} folds lack a class, so "
            "their scores favour the classes that they have. Use fewer folds, as in "
            "cv=3."
        )
    return is_due


def warn_of_blind_scores(folds: list[Fold], splits: list, classes: np.ndarray) -> None:
    """For balanced accuracy."""
    chance = np.mean([1.0 / len(np.unique(classes[test])) for _, test in splits])
    if np.allclose(np.mean([fold.scores for fold in folds], axis=0), chance):
        warn(
            "No number of columns has a balanced accuracy above chance, or under it, "
            "so the choice means little. If the model seldom predicts a rare class, "
            "pass an estimator that has predict_proba or decision_function."
        )

"""Tune alpha, scoring each fold only once."""

from tempfile import TemporaryDirectory

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import GiniJELSelector

X, y = load_breast_cancer(return_X_y=True)

with TemporaryDirectory() as cache:
    # With min_features, an alpha that nothing passes still gets a score.
    selector = GiniJELSelector(min_features=1, memory=cache)
    pipeline = make_pipeline(selector, LinearDiscriminantAnalysis())
    grid = {"ginijelselector__alpha": np.geomspace(1e-8, 0.5, 20)}
    search = GridSearchCV(pipeline, grid).fit(X, y)

best = search.best_estimator_[0]
print(f"alpha={best.alpha:.2g} keeps {best.get_support().sum()} of 30 columns")
print(f"Accuracy: {search.best_score_:.3f}")

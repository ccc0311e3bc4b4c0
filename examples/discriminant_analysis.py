"""Filter before LDA, and before QDA on columns that differ only in spread."""

import numpy as np
from sklearn.discriminant_analysis import (
    LinearDiscriminantAnalysis,
    QuadraticDiscriminantAnalysis,
)
from sklearn.feature_selection import SelectKBest, f_classif
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import GiniJELSelector

y = np.arange(400) % 2
shifted, spread = np.random.default_rng(0).normal(size=(2, 400, 500))
shifted[y == 1, :5] += 1.0
spread[y == 1, :5] *= 2.5

accuracy = {}
for name, X, model in [
    ("LDA", shifted, LinearDiscriminantAnalysis()),
    ("QDA", spread, QuadraticDiscriminantAnalysis()),
]:
    for label, selector in [
        ("Gini JEL", GiniJELSelector(max_features=5)),
        ("f_classif", SelectKBest(f_classif, k=5)),
    ]:
        score = cross_val_score(make_pipeline(selector, model), X, y).mean()
        found = selector.fit(X, y).get_support()[:5].sum()
        accuracy[name, label] = score
        print(f"{name} after {label}: {found} of 5 real columns, accuracy {score:.2f}")

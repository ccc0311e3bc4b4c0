"""Hide the wine data among noise, then let a grid search tune the filter for LDA."""

import numpy as np
import pandas as pd
from sklearn.datasets import load_wine
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline

from sklearn_gini_jel import GiniJELSelector

wine, y = load_wine(return_X_y=True, as_frame=True)
y = y.map({0: "cultivar A", 1: "cultivar B", 2: "cultivar C"})
noise = np.random.default_rng(0).normal(size=(len(wine), 150))
X = wine.join(pd.DataFrame(noise).add_prefix("noise_"))

pipeline = Pipeline(
    [("select", GiniJELSelector(min_features=1)), ("lda", LinearDiscriminantAnalysis())]
)
search = GridSearchCV(pipeline, {"select__alpha": [1e-35, 1e-3, 0.5]})
search.fit(X, y)

summary = search.best_estimator_["select"].summary(full=True)
kept = summary.loc[summary["selected"], ["pvalue", "effect_share", "top_class", "auc"]]
print(kept.to_string(float_format="{:.2g}".format), end="\n\n")

n_real = kept.index.isin(wine.columns).sum()
unfiltered = cross_val_score(LinearDiscriminantAnalysis(), X, y).mean()
print(f"Best alpha: {search.best_params_['select__alpha']:g}")
print(f"Kept {n_real} of 13 real columns and {len(kept) - n_real} of 150 noise columns")
print(f"Accuracy: {search.best_score_:.3f} with the filter, {unfiltered:.3f} without")

"""Cells from a few donors, in two batches: select within GroupKFold, for LDA."""

import warnings

import numpy as np
import sklearn
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import DependentRowsWarning, GiniJELSelector

rng, donor = np.random.default_rng(0), np.repeat(np.arange(36), 25)
ill, batch = donor % 2, donor // 18
X = rng.normal(size=(len(donor), 300)) + rng.normal(0, 0.7, (36, 300))[donor]
X += np.outer(batch, rng.normal(0, 0.3, 300))
X[:, :10] += 1.2 * ill[:, np.newaxis]  # Only these ten columns are real.

with warnings.catch_warnings():  # The fit that ignores the donors is warned of.
    warnings.simplefilter("ignore", DependentRowsWarning)
    noise_kept = [
        GiniJELSelector().fit(X, ill, **layout).get_support()[10:].sum()
        for layout in ({}, {"groups": donor, "strata": batch})
    ]
print("Noise columns kept, of 290: {} as rows, {} as donors".format(*noise_kept))

# Routing gives each fold's donors and batches to the selector, and donors to the split.
with sklearn.config_context(enable_metadata_routing=True):
    selector = GiniJELSelector(min_features=1)
    search = GridSearchCV(
        make_pipeline(selector, LinearDiscriminantAnalysis()),
        {"ginijelselector__alpha": [0.001, 0.01, 0.05, 0.5]},
        cv=GroupKFold(4),
    )
    search.fit(X, ill, groups=donor, strata=batch)

print("Best alpha:", search.best_params_["ginijelselector__alpha"])
print("Kept:", search.best_estimator_[0].get_support(indices=True).tolist())
print(f"Accuracy on new donors: {search.best_score_:.3f}")

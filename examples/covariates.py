"""Find the markers of a disease beyond what age explains, and tune alpha for LDA."""

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import GiniJELSelector

rng, n = np.random.default_rng(0), 600
age = rng.uniform(20, 80, n)
ill = rng.random(n) < expit((age - 50) / 12)
# Every marker drifts with age, but only the first five respond to the disease.
markers = np.outer(np.sqrt(age), rng.uniform(0.5, 1, 200)) + rng.normal(size=(n, 200))
markers[:, :5] += 1.2 * ill[:, np.newaxis]
X = pd.DataFrame(markers).add_prefix("marker_")

noise_kept = [
    GiniJELSelector().fit(X, ill, covariates=covariates).get_support()[5:].sum()
    for covariates in (None, age)
]
print("Noise columns kept, of 195: {} ignoring age, {} given age".format(*noise_kept))

# As a column of X, age goes into every fold with no routing, and reaches LDA too.
search = GridSearchCV(
    make_pipeline(GiniJELSelector(given=["age"]), LinearDiscriminantAnalysis()),
    {"ginijelselector__alpha": [1e-4, 0.01, 0.1]},
).fit(X.assign(age=age), ill)

print("Best alpha:", search.best_params_["ginijelselector__alpha"])
print("Kept:", search.best_estimator_[0].get_feature_names_out().tolist())
print(f"Accuracy: {search.best_score_:.3f}")

"""From a wide table to LDA, and to QDA, with no count of columns chosen by hand."""

import numpy as np
from sklearn.discriminant_analysis import (
    LinearDiscriminantAnalysis,
    QuadraticDiscriminantAnalysis,
)
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import GiniJELSelector, GiniJELSelectorCV
from sklearn_gini_jel.plot import plot_counts

# Five of 1,000 columns differ between the classes: in location, or only in spread.
y = np.arange(400) % 2
shifted, spread = np.random.default_rng(0).normal(size=(2, 400, 1000))
shifted[y == 1, :5] += 1.0
spread[y == 1, :5] *= 2.5

accuracy, found = {}, {}
for name, X, model in [
    ("LDA", shifted, LinearDiscriminantAnalysis()),
    ("QDA", spread, QuadraticDiscriminantAnalysis()),
]:
    X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)
    # The counts that are tried run up to all the columns that pass the test.
    passing = GiniJELSelector(ranking="stepwise")
    selector = GiniJELSelectorCV(model, selector=passing, tolerance=0.01)
    pipeline = make_pipeline(selector, model).fit(X_train, y_train)
    accuracy[name] = pipeline.score(X_test, y_test)
    found[name] = selector.get_support(indices=True)
    print(f"{name} on columns {found[name]}: test accuracy {accuracy[name]:.2f}")

print(selector.summary()[["pvalue", "gain", "frequency"]].head(7))
plot_counts(selector).figure.savefig("counts.png")

"""Choose columns for a number, including one that acts through a U-shaped curve."""

from sklearn.datasets import make_friedman1
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.feature_selection import SelectFdr, f_regression
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import GiniJELSelector

# Only the first five of the 200 columns matter. The third has no linear trend.
X, y = make_friedman1(1500, n_features=200, noise=1.0, random_state=0)
X_train, X_test, y_train, y_test = train_test_split(X, y, random_state=0)

selector = GiniJELSelector(target_type="continuous", correction="fdr_bh")
scores = {}
for name, step in ("f_regression", SelectFdr(f_regression)), ("Gini JEL", selector):
    model = make_pipeline(step, ExtraTreesRegressor(50, random_state=0))
    scores[name] = model.fit(X_train, y_train).score(X_test, y_test)
    print(f"{name} keeps {step.get_support(indices=True)}: R² {scores[name]:.2f}")
print(selector.summary()[["pvalue", "gini_covariance", "trend"]].head())

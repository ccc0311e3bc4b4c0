"""Test one column, give its effect size with an interval, and plot it."""

from sklearn.datasets import load_iris

from sklearn_gini_jel import gini_correlation, gini_jel_test
from sklearn_gini_jel.plot import plot_feature

iris = load_iris(as_frame=True)
x, y = iris.data["sepal length (cm)"], iris.target_names[iris.target]

result = gini_jel_test(x, y)
low, high = result.confidence_interval(0.95)
print(f"W = {result.statistic:.2f}, p <= {result.pvalue:.2g}")
print(f"Gini covariance {result.gini_covariance:.4f} (95%: {low:.4f} to {high:.4f})")
print(f"Gini correlation {gini_correlation(x, y):.3f}")

plot_feature(x, y).figure.savefig("sepal_length.png")
print("Wrote sepal_length.png")

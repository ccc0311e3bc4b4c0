"""From 64 pixels to 10 that work together, then LDA, and which digit each one marks."""

from sklearn.datasets import load_digits
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import GiniJELSelector
from sklearn_gini_jel.plot import plot_class_effects

X, y = load_digits(return_X_y=True, as_frame=True)

accuracy = {}
for ranking in "effect", "stepwise":
    selector = GiniJELSelector(max_features=10, ranking=ranking)
    model = make_pipeline(selector, LinearDiscriminantAnalysis())
    accuracy[ranking] = cross_val_score(model, X, y).mean()
    print(f"LDA on 10 pixels, ranked by {ranking}: accuracy {accuracy[ranking]:.2f}")

chosen = selector.fit(X, y).get_feature_names_out()
plot_class_effects(X[chosen], y).figure.savefig("class_effects.png", dpi=100)
print("Wrote class_effects.png")

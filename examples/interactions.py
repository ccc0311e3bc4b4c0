"""Find two columns that separate the classes only together, and pass them to QDA."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import GiniJELSelector

# Of 300 columns, m0 and m1 rise together in one class, and oppose in the other. Column
# m2 is a little higher in one class, and m3 nearly copies it.
rng, y = np.random.default_rng(0), np.arange(500) % 2
X = pd.DataFrame(rng.normal(size=(500, 300))).add_prefix("m")
X["m1"] = np.where(y, 0.8, -0.8) * X["m0"] + 0.6 * X["m1"]
X["m2"] += 0.6 * y
X["m3"] = X["m2"] + 0.1 * X["m3"]

accuracy = {}
for interactions in False, True:
    selector = GiniJELSelector(
        correction="fdr_bh", interactions=interactions, max_correlation=0.9
    )
    model = make_pipeline(selector, QuadraticDiscriminantAnalysis())
    accuracy[interactions] = cross_val_score(model, X, y).mean()
    print(
        f"interactions={interactions}: QDA's accuracy is {accuracy[interactions]:.2f}"
    )

summary = selector.fit(X, y).summary()
shown = summary["selected"] | summary["repeats"].notna()
print(summary.loc[shown, ["pvalue", "selected", "partner", "repeats"]])

figure, axes = plt.subplots(1, 3, figsize=(9, 3), layout="constrained")
for label, colour in enumerate(["#0072B2", "#D55E00"]):
    own = X[y == label]
    for ax, name in zip(axes, ["m0", "m1"], strict=False):
        ax.hist(own[name], np.linspace(-3, 3, 13), histtype="step", color=colour)
        ax.set(title=f"{name} alone", xlabel=name, ylabel="rows")
    axes[2].scatter(own["m0"], own["m1"], 7, colour, label=f"class {label}")
axes[2].set(title="Together", xlabel="m0", ylabel="m1")
figure.legend(frameon=False, loc="outside right center")
figure.savefig("interactions.png", dpi=90)

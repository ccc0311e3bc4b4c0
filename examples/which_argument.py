"""Draw three columns that only seem to differ by class, and the cure for each."""

import warnings

import matplotlib.pyplot as plt
import numpy as np

from sklearn_gini_jel import DependentRowsWarning, gini_jel_test

COLOURS = np.array(["#0072B2", "#D55E00"])
rng, rows = np.random.default_rng(0), np.arange(240)
donor, batch, age = rows // 30, rows // 80, rng.uniform(20, 80, 240)
cases = {  # The values of the argument, the class, and what drives the column.
    "groups=donor": (donor, donor // 4, np.array([1, -2, 0, -1, 2, -1, 3, 0])[donor]),
    "strata=batch": (batch, rng.random(240) < 0.15 + 0.35 * batch, 2.0 * batch),
    "covariates=age": (age, rng.random(240) < (age - 15) / 70, (age / 35) ** 2),
}
titles = "Rows repeat a source", "Batches shift the values", "A measurement drives both"

figure, axes = plt.subplots(1, 3, figsize=(9, 3.1), layout="constrained")
for ax, title, (call, (values, y, driver)) in zip(
    axes, titles, cases.items(), strict=True
):
    argument, name = call.split("=")
    x = driver + rng.normal(0, 0.7, 240)
    given = gini_jel_test(x, y, **{argument: values}).pvalue
    with warnings.catch_warnings():  # Leaving the argument out is the mistake on show.
        warnings.simplefilter("ignore", DependentRowsWarning)
        ignored = gini_jel_test(x, y).pvalue
    jitter = rng.uniform(-0.25, 0.25, 240) * (name != "age")
    for label, colour in enumerate(COLOURS):
        own = y == label
        ax.scatter((values + jitter)[own], x[own], 9, colour, label=f"class {label}")
    ax.set(title=title, xticks=[], yticks=[])
    ax.set_xlabel(f"{name}\nignored: p = {ignored:.0e}\n{call}: p = {given:.2g}")
    ax.spines[["top", "right"]].set_visible(False)
axes[0].set_ylabel("a column with no class effect")
axes[0].legend(frameon=False, fontsize="small", loc="upper left")
figure.savefig("which_argument.png", dpi=90)
print("Wrote which_argument.png")

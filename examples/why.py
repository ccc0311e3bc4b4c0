"""Draw real columns that `f_classif` misses, and noise that it passes."""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.feature_selection import f_classif

from sklearn_gini_jel import gini_jel_classif

ALPHA = 0.001
COLOURS = "#0072B2", "#D55E00"
rng = np.random.default_rng(0)

y = np.arange(600) % 2
real = {
    "Wider": rng.normal(0, 1 + 1.5 * y),
    "Two modes": np.where(
        y, rng.normal(rng.choice([-1.5, 1.5], 600), 0.5), rng.normal(0, 1.6, 600)
    ),
    "Shifted, with outliers": rng.standard_cauchy(600) + 1.5 * y,
}
figure, axes = plt.subplots(1, 4, figsize=(10, 2.9), layout="constrained")
verdicts = []
for ax, (name, x) in zip(axes, real.items(), strict=False):
    for label, colour in enumerate(COLOURS):
        ax.hist(
            x[y == label],
            np.linspace(-6, 6, 31),
            color=colour,
            alpha=0.6,
            label=f"class {label}",
        )
    ours, theirs = (
        test(x[:, np.newaxis], y)[1][0] for test in (gini_jel_classif, f_classif)
    )
    verdicts.append((ours <= ALPHA, theirs <= ALPHA))
    shown = f"= {ours:.0e}"
    ax.set(title=name, xticks=[], yticks=[])
    ax.set_xlabel(f"Gini JEL: p {shown}\nf_classif: p = {theirs:.2f}", fontsize=11)
axes[0].legend(frameon=False, fontsize="small", handlelength=1, loc="upper left")

# Pure noise: mostly zeros, beside a rare class.
rare = np.arange(200) < 10
noise = rng.exponential(size=(200, 10_000)) * (rng.random((200, 10_000)) < 0.1)
passed = [
    (test(noise, rare)[1] <= ALPHA).sum() for test in (gini_jel_classif, f_classif)
]
ax = axes[3]
ax.bar_label(ax.bar(["Gini JEL", "f_classif"], passed, color="#777777"))
ax.axhline(ALPHA * noise.shape[1], color="black", linestyle="--", linewidth=0.8)
ax.set(title="Sparse noise, rare class", yticks=[], ymargin=0.15)
ax.set_xlabel(f"passed, of 10,000 columns\n(p ≤ {ALPHA} allows 10)", fontsize=11)
for ax in axes:
    ax.spines[["left", "top", "right"]].set_visible(False)
figure.savefig("why.png", dpi=90)
print("Wrote why.png")

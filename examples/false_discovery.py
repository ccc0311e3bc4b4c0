"""Control false discoveries among 20,000 columns, of which 200 are real."""

import numpy as np

from sklearn_gini_jel import GiniJELSelector

y = np.arange(120) % 2
X = np.random.default_rng(0).lognormal(size=(120, 20_000))
X[y == 1, :200] *= 2.5

selector = GiniJELSelector(alpha=0.05).fit(X, y)
for correction in [None, "holm", "fdr_bh"]:
    kept = selector.set_params(correction=correction).get_support()  # No refit.
    print(f"{correction!s:>7}: {kept[:200].sum()} real, {kept[200:].sum()} false")

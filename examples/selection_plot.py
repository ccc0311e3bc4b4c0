"""Plot which of the wine data's columns are kept, beside some noise."""

import numpy as np
import pandas as pd
from sklearn.datasets import load_wine

from sklearn_gini_jel import GiniJELSelector
from sklearn_gini_jel.plot import plot_selection

wine, y = load_wine(return_X_y=True, as_frame=True)
noise = np.random.default_rng(0).normal(size=(len(wine), 100))
X = wine.join(pd.DataFrame(noise).add_prefix("noise_"))

selector = GiniJELSelector(correction="fdr_bh").fit(X, y)
plot_selection(selector, top=17).figure.savefig("selection.png", dpi=80)
print("Wrote selection.png")

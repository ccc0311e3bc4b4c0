"""Select from a DataFrame with text, nullable numbers and missing values."""

import numpy as np
import pandas as pd

from sklearn_gini_jel import GiniJELSelector

rng = np.random.default_rng(0)
churned = rng.choice(["no", "yes"], 300, p=[0.8, 0.2])
X = pd.DataFrame(
    {
        "plan": rng.choice(["basic", "plus"], 300),
        "calls": pd.array(rng.poisson(np.where(churned == "yes", 3, 1)), "Int64"),
        "spend": rng.lognormal(3, np.where(churned == "yes", 1.5, 0.5)),
        "shoe_size": rng.normal(42, 2, 300).round(),
        "active": True,
    }
)
X.loc[rng.random(300) < 0.15, ["calls", "spend"]] = None

selector = GiniJELSelector(0.01, non_numeric="keep").set_output(transform="pandas")
kept = selector.fit_transform(X, churned)
print(selector.summary().to_string(float_format="{:.3g}".format), end="\n\n")
print(kept.dtypes)

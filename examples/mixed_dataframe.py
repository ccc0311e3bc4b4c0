"""From a raw table, with text and missing values, to a classifier in one Pipeline."""

import numpy as np
import pandas as pd
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from sklearn_gini_jel import GiniJELSelector

rng, n = np.random.default_rng(0), 1_000
churned = rng.random(n) < 0.2
plans = rng.choice(["basic", "plus", "family", "monthly"], n)
X = pd.DataFrame(
    {
        "customer": [f"C{number:04}" for number in range(n)],
        "plan": np.where(churned & (rng.random(n) < 0.4), "monthly", plans),
        "town": rng.choice([f"town {number}" for number in range(60)], n),
        "calls": pd.array(rng.poisson(np.where(churned, 3, 1)), "Int64"),
        "spend": rng.lognormal(np.where(churned, 2.5, 3), 0.5),
        "shoe_size": rng.normal(42, 2, n).round(),
    }
)
X.loc[rng.random(n) < 0.15, ["calls", "spend"]] = None

# Select first: imputing or encoding beforehand can make noise look like signal.
model = make_pipeline(
    GiniJELSelector(0.01, non_numeric="test").set_output(transform="pandas"),
    make_column_transformer(
        (
            make_pipeline(SimpleImputer(), StandardScaler()),
            make_column_selector(dtype_include="number"),
        ),
        remainder=OneHotEncoder(handle_unknown="ignore"),
    ),
    LogisticRegression(),
)
auc = cross_val_score(model, X, churned, scoring="roc_auc").mean()
selector = model.fit(X, churned)[0]
kept = selector.get_feature_names_out().tolist()
print(selector.summary().to_string(float_format="{:.3g}".format), end="\n\n")
print(f"Kept {kept}. Cross-validated AUC: {auc:.3f}")

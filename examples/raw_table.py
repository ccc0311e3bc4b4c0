"""From a raw CSV file to an account of every column, a picture and a model."""

import numpy as np
import pandas as pd
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from sklearn_gini_jel import GiniJELSelector
from sklearn_gini_jel.plot import plot_feature

# A made-up export of loans, with the faults that real ones have.
rng, n = np.random.default_rng(0), 2_000
failed = rng.random(n) < 0.15
purposes = rng.choice(["car", "home", "study", "debts"], n)
income = rng.lognormal(np.where(failed, 10, 10.4), 0.5)
pd.DataFrame(
    {
        "loan": [f"L{number:04}" for number in range(n)],
        "purpose": np.where(failed & (rng.random(n) < 0.3), "debts", purposes),
        "town": rng.choice([f"town {number}" for number in range(60)], n),
        "late_payments": rng.poisson(np.where(failed, 1.5, 0.6)),
        "income": np.where(rng.random(n) < 0.1, np.nan, income),
        "currency": "EUR",
        "written_off": failed * rng.lognormal(8, 1, n),
        "failed": failed,
    }
).assign(monthly_income=lambda d: d.income / 12).to_csv("loans.csv", index=False)

X = pd.read_csv("loans.csv")
y = X.pop("failed")
selector = GiniJELSelector(0.01, non_numeric="test", max_correlation=0.9).fit(X, y)
account = selector.summary(full=True)[["pvalue", "selected", "reason", "caution"]]
print(selector.design_, account.to_string(float_format="{:.2g}".format), sep="\n")
plot_feature(X["purpose"], y).figure.savefig("purpose.png")

# A caution drops nothing. We know that a write-off comes after the failure.
X = X.drop(columns="written_off")

# Select first: imputing or encoding beforehand can make noise look like signal.
numbers = make_pipeline(SimpleImputer(), StandardScaler())
model = make_pipeline(
    selector.set_output(transform="pandas"),
    make_column_transformer(
        (numbers, make_column_selector(dtype_include="number")),
        remainder=OneHotEncoder(handle_unknown="ignore"),
    ),
    LogisticRegression(),
)
auc = cross_val_score(model, X, y, scoring="roc_auc").mean()
kept = model.fit(X, y)[0].get_feature_names_out().tolist()
print(f"Kept {kept}. Cross-validated AUC: {auc:.3f}")

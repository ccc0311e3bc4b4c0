"""From a churn table, with a row for each customer and month, to a model."""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import GiniJELSelector

rng, n_customers = np.random.default_rng(0), 400
price = rng.normal(size=n_customers)
leaves_after = rng.geometric(0.06 * np.exp(0.6 * price))
n_months = np.minimum(leaves_after, rng.integers(3, 30, n_customers))
customer = np.repeat(np.arange(n_customers), n_months)
month = pd.Series(customer).groupby(customer).cumcount().to_numpy()
has_left = month == leaves_after[customer] - 1

# These have no effect. Each drifts, so it is at an extreme in a customer's last row.
drifts = 0.05 * month[:, np.newaxis]
usage = rng.normal(size=(n_customers, 100))[customer] + drifts
X = pd.DataFrame(usage + rng.normal(size=usage.shape)).add_prefix("usage_")
X["price"] = price[customer]

selector = GiniJELSelector(correction="fdr_bh")
model = make_pipeline(selector, LogisticRegression())
is_past = customer < 0.7 * n_customers
model.fit(X[is_past], has_left[is_past], ginijelselector__groups=customer[is_past])
kept = selector.get_feature_names_out().tolist()
auc = roc_auc_score(has_left[~is_past], model.decision_function(X[~is_past]))
print(selector.design_, f"Kept {kept}. AUC on other customers: {auc:.2f}", sep="\n")

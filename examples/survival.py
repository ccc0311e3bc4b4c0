"""Choose markers for a survival time, and fit a Cox model. It needs statsmodels."""

import numpy as np
import pandas as pd
from statsmodels.duration.hazard_regression import PHReg

from sklearn_gini_jel import GiniJELSelector
from sklearn_gini_jel.plot import plot_feature

# A made-up cohort. Age drives the hazard and all 300 markers; two markers add to it.
rng = np.random.default_rng(0)
age = rng.normal(60, 10, 600)
X = pd.DataFrame(rng.normal(size=(600, 300)) + (age[:, None] - 60) / 20).add_prefix("m")
X["age"] = age
lifetime = rng.exponential(5 * np.exp(-(age - 60) / 15 - 0.5 * X.m0 + 0.5 * X.m1))
follow_up = rng.uniform(1, 10, 600)
y = pd.DataFrame({"died": lifetime < follow_up, "years": np.fmin(lifetime, follow_up)})

selector = GiniJELSelector(target_type="survival", given=["age"], correction="holm")
kept = selector.set_output(transform="pandas").fit_transform(X, y)
print(selector.summary()[["adjusted_pvalue", "trend", "selected"]].head(3))
plot_feature(X.m0, y, target_type="survival").figure.savefig("survival.png")

model = PHReg(y.years, kept, y.died).fit()
hazard_ratios = pd.Series(np.exp(model.params), kept.columns, name="hazard ratio")
print(hazard_ratios.round(2))

"""Choose lagged and rolling features for a forecast, among series that all drift."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import MonthLocator
from scipy.signal import lfilter
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import DependentRowsWarning, GiniJELSelector

# Sixty made-up series. Sales follow yesterday's s0, and a drift of their own.
rng, days = np.random.default_rng(0), pd.date_range("2020-01-01", periods=900)
drifting = lfilter([1], [1, -0.97], rng.normal(size=(900, 61)), axis=0)
series = pd.DataFrame(drifting[:, :60], days).add_prefix("s")
sales = series["s0"].shift(1) + 0.5 * drifting[:, 60] + rng.normal(size=900)

# Each feature uses only the past.
lagged = series.shift(1).add_suffix("_yesterday")
X = lagged.join(series.shift(1).rolling(7).mean().add_suffix("_last_week"))[7:]
y, past, future = sales[7:], slice(600), slice(600, None)

kept, scores = {}, {}
for name, time in ("without time", None), ("with time", X.index[past]):
    selector = GiniJELSelector(target_type="continuous", correction="fdr_bh")
    model = make_pipeline(selector, Ridge())
    with warnings.catch_warnings():
        if time is None:  # The selector warns of this very mistake.
            warnings.simplefilter("ignore", DependentRowsWarning)
        model.fit(X[past], y[past], ginijelselector__time=time)
    kept[name] = selector.get_feature_names_out().tolist()
    scores[name] = model.score(X[future], y[future])
    print(f"{name}: {len(kept[name])} of 120 kept, R² on later days {scores[name]:.2f}")
print(kept["with time"])

unrelated = X[past].filter(regex=r"s[1-9]\d?_yesterday").corrwith(y[past]).idxmax()
figure, ax = plt.subplots(figsize=(7, 2.8), layout="constrained")
ax.plot(y[past], color="#0072B2", linewidth=1, label="sales")
ax.plot(X[unrelated][past], color="#D55E00", linewidth=1, label="an unrelated series")
pvalue = selector.summary()["pvalue"][unrelated]
ax.set_title(
    f"Correlation {y[past].corr(X[unrelated]):.2f}, but with time, p = {pvalue:.2g}"
)
ax.xaxis.set_major_locator(MonthLocator(interval=4))
ax.legend(frameon=False, ncols=2)
figure.savefig("forecast.png", dpi=90)

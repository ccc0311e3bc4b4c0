"""Choose a forecast's features for a panel of shops, among series that all drift."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import MonthLocator
from scipy.signal import lfilter
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from sklearn_gini_jel import GiniJELSelector

# Sales in five made-up shops follow yesterday's s0, the weekday, and their own past.
rng, days = np.random.default_rng(0), pd.date_range("2020-01-01", periods=500)
series = pd.DataFrame(rng.normal(size=(500, 60)).cumsum(axis=0), days).add_prefix("s")
own = lfilter([1], [1, -0.8], rng.normal(size=(500, 5)), axis=0)
shared = series["s0"].shift(1) + 3 * (days.day_of_week > 4)
sales = pd.DataFrame(own, days, list("ABCDE")).add(shared, axis=0)

# Each feature uses only the past.
table = pd.DataFrame(
    {
        "sales": sales.stack(),
        "yesterday": sales.shift(1).stack(),
        "last_week": sales.shift(7).stack(),
    }
).rename_axis(["day", "shop"])
X = table.join(series.shift(1), on="day").dropna()
y = X.pop("sales")
day, shop = X.index.get_level_values("day"), X.index.get_level_values("shop")
past = day < "2021-01-01"

# With this index, the selector would find the days and the shops by itself.
selector = GiniJELSelector(target_type="continuous", correction="fdr_bh")
model = make_pipeline(selector, Ridge())
design = {"ginijelselector__time": day[past], "ginijelselector__groups": shop[past]}
model.fit(X[past], y[past], **design)
kept = selector.get_feature_names_out().tolist()
scores = {
    "the kept columns": model.score(X[~past], y[~past]),
    "all columns": Ridge().fit(X[past], y[past]).score(X[~past], y[~past]),
}
print(selector.design_, f"Kept {kept}", sep="\n")
for name, score in scores.items():
    print(f"R² on later days, with {name}: {score:.2f}")

first, its_sales = X[past].xs("A", level="shop"), y[past].xs("A", level="shop")
correlations = first.drop(columns=kept).corrwith(its_sales)
unrelated = correlations.idxmax()
figure, ax = plt.subplots(figsize=(7, 2.8), layout="constrained")
ax.plot(its_sales, color="#0072B2", linewidth=1, label="sales")
ax.plot(first[unrelated], color="#D55E00", linewidth=1, label="an unrelated series")
pvalue = selector.summary()["pvalue"][unrelated]
ax.set_title(f"Correlation {correlations.max():.2f}, but with time, p = {pvalue:.2g}")
ax.xaxis.set_major_locator(MonthLocator(interval=3))
ax.legend(frameon=False, ncols=2)
figure.savefig("forecast.png", dpi=90)

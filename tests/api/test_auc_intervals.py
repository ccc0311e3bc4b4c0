"""Adjusted AUCs, their intervals and `given`, in the class effects."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse, special, stats

from sklearn_gini_jel import gini_class_effects
from sklearn_gini_jel.plot import plot_class_effects


def of_cases(X, y, **options):
    return gini_class_effects(X, y, **options).xs(True, level="class")


def test_the_interval_is_close_to_delongs():
    rng, y = np.random.default_rng(0), np.arange(1500) < 500
    x = rng.normal(0.5 * y, 1 - 0.7 * y).round(1)
    wins = (np.sign(x[y, np.newaxis] - x[~y]) + 1) / 2
    error = np.sqrt(wins.mean(1).var(ddof=1) / 500 + wins.mean(0).var(ddof=1) / 1000)
    found = of_cases(x, y, confidence_level=0.9).iloc[0]
    assert found.auc == pytest.approx(wins.mean())
    widths = [found.auc - found.auc_low, found.auc_high - found.auc]
    trials = found.auc * (1 - found.auc) / error**2
    low = sm.stats.proportion_confint(found.auc * trials, trials, 0.1, "wilson")[0]
    expected = [found.auc - low, stats.norm.ppf(0.95) * error]
    assert widths == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("layout", [None, "strata", "groups", "covariates"])
def test_intervals_cover_a_half_on_noise_and_stay_inside(layout):
    rng, codes = np.random.default_rng(1), np.arange(240) // 8
    y = codes % 2 == 0 if layout == "groups" else rng.random(240) < 0.3 + codes / 90
    X = rng.normal(size=(240, 400))
    if layout:
        X += (
            codes[:, None] / 10
            if layout == "covariates"
            else rng.normal(size=(30, 400))[codes]
        )
    X[:, 0], X[rng.random(X.shape) < 0.05] = y, np.nan
    options = {"confidence_level": 0.95} | ({layout: codes} if layout else {})
    found = of_cases(X.round(), y, **options)
    assert 0.92 < ((found.auc_low < 0.5) & (found.auc_high > 0.5)).mean() < 0.985
    assert 0.7 < found.auc_low.iloc[0] < found.auc_high.iloc[0] <= 1
    same = of_cases(sparse.csc_array(X.round()), y, **options)
    np.testing.assert_allclose(same, found, atol=1e-9)


def test_a_rare_risk_factor_does_not_read_as_protective():
    rng = np.random.default_rng(2)
    z = rng.normal(size=20_000)
    y = rng.random(20_000) < special.expit(2 * z - 1)
    X = rng.random((20_000, 12)) < 0.01 + 0.01 * y[:, np.newaxis]
    found = of_cases(X, y, covariates=z).auc
    slopes = [sm.OLS(x * 1.0, np.c_[y, z, 0 * z + 1]).fit().params[0] for x in X.T]
    assert found.min() > 0.5
    assert found.mean() == pytest.approx(0.5 + np.mean(slopes) / 2, abs=0.001)


def test_given_columns_adjust_and_get_no_lines():
    rng = np.random.default_rng(3)
    X = pd.DataFrame({"age": rng.normal(size=500), "sex": rng.choice(["f", "m"], 500)})
    y = rng.random(500) < special.expit(2 * X.age)
    X["marker"] = X.age + 0.3 * rng.normal(size=500)
    found = gini_class_effects(X, y, given=["age", "sex"])
    expected = gini_class_effects(X[["marker"]], y, covariates=X[["age", "sex"]])
    pd.testing.assert_frame_equal(found, expected)
    assert abs(found.auc.iloc[0] - 0.5) < 0.1 < 0.75 < of_cases(X.marker, y).auc.item()
    labels = plot_class_effects(X, y, given=["age", "sex"]).get_yticklabels()
    assert [each.get_text() for each in labels] == ["marker"]
    with pytest.raises(ValueError, match="given lists every column"):
        gini_class_effects(X, y, given=list(X))
    with pytest.raises(ValueError, match="confidence_level"):
        gini_class_effects(X, y, confidence_level=95)


def test_a_strong_effect_beside_a_covariate_is_not_overstated():
    rng, y = np.random.default_rng(0), np.arange(5000) % 2
    z = rng.normal(size=5000)
    X = rng.normal(size=(5000, 30)) + (z + 2.5 * y)[:, np.newaxis]
    found = gini_class_effects(X, y, covariates=z, confidence_level=0.95).xs(1, level=1)
    truth = stats.norm.cdf(2.5 / 2**0.5)
    assert found["auc"].mean() == pytest.approx(truth, abs=0.004)
    assert ((found["auc_low"] < truth) & (truth < found["auc_high"])).mean() >= 0.85

"""Survival times whose follow-up starts late, and subjects with several spans."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight

from sklearn_gini_jel import GiniJELSelector, gini_jel_test
from sklearn_gini_jel._saddlepoint.targets._hazards import RiskSets, hazard_ratios
from sklearn_gini_jel.plot import plot_feature


def cohort(n_rows=400, slope=0.0, seed=0):
    """A flag, and its follow-up by age. Entries never tie with exits."""
    rng = np.random.default_rng(seed)
    x, age = (rng.random(n_rows) < 0.4) * 1.0, rng.uniform(0, 1.5, n_rows)
    life = np.sqrt(age**2 + rng.exponential(np.exp(-slope * x)))
    end = age + rng.exponential(size=n_rows)
    return x, pd.DataFrame(
        {"entry": age, "exit": np.minimum(life, end), "died": life < end}
    )


def survival(X, y, **options):
    return gini_jel_test(X, y, target_type="survival", **options)


def test_the_first_score_is_that_of_the_log_rank_test_with_entry():
    x, y = cohort(slope=0.4)
    entry, end, died = (y[name].to_numpy() for name in y)
    at_risk = (entry < end[died, np.newaxis]) & (end[died, np.newaxis] <= end)
    residuals = died - (at_risk / at_risk.sum(axis=1, keepdims=True)).sum(axis=0)
    model = PHReg(end, x[:, np.newaxis], died, entry=entry)
    excess, found = model.score(np.zeros(1))[0], survival(x, y)
    assert -found.trend * np.linalg.norm(residuals) * x.std() * 20 == pytest.approx(
        excess
    )
    expected = stats.chi2.sf(excess**2 / -model.hessian(np.zeros(1))[0, 0], 1)
    assert 0.2 < found.pvalue / expected < 5


def test_columns_tied_to_the_age_at_entry_hold_their_level():
    rng, passed = np.random.default_rng(1), []
    for seed in range(60):
        y = cohort(seed=seed)[1]
        X = 3 * y[["entry"]].to_numpy() + rng.normal(size=(400, 10))
        passed.append([survival(X, each).pvalue <= 0.05 for each in (y, y.iloc[:, 1:])])
    with_entry, without = np.mean(passed, axis=(0, 2))
    assert with_entry < 0.09
    assert without > 0.9


def test_every_form_gives_one_result():
    x, y = cohort(slope=0.4)
    expected = survival(x, y).pvalue
    days = y.assign(**{k: pd.to_timedelta(y[k], "D") for k in ("entry", "exit")})
    for form in y.iloc[:, ::-1], y.to_numpy(float), y.to_records(index=False), days:
        assert survival(x, form).pvalue == pytest.approx(expected)
    assert survival(sparse.csc_array(x[:, np.newaxis]), y).pvalue == pytest.approx(
        expected
    )
    at_once = survival(x, y.assign(entry=0).to_numpy(float)).pvalue
    assert at_once == survival(x, y[["exit", "died"]]).pvalue


def test_a_row_that_enters_at_an_event_is_not_at_risk_of_it():
    x, y = cohort(60, 1.0)
    y = y.assign(entry=np.floor(4 * y.entry), exit=np.floor(4 * y.exit) + 1)
    assert survival(x, y).trend == survival(x, y.assign(entry=y.entry + 0.5)).trend


@pytest.mark.parametrize("gap", [0.0, 1.0])
def test_an_entry_that_is_not_before_its_exit_is_refused(gap):
    x, y = cohort()
    y.loc[17, "entry"] = y.exit[17] + gap
    with pytest.raises(ValueError, match=r"1 row.*position 17.*'entry' has"):
        survival(x, y)


@pytest.mark.parametrize("recurs", [False, True])
def test_subjects_with_several_spans(recurs):
    """The columns drift with time, and frail subjects have more events."""
    rng, (subject, start) = np.random.default_rng(0), np.divmod(np.arange(2400), 8)
    X = rng.normal(size=(300, 300))[subject] + rng.normal(size=(2400, 300))
    frailty = rng.normal(size=300)[subject] + 0.5 * X[:, 0]
    life = rng.exponential(8 * np.exp(-frailty))
    y, X = np.c_[start, start + np.minimum(life, 1), life < 1], X + 0.3 * start[:, None]
    earlier = pd.Series(life < 1).groupby(subject).cumsum().to_numpy() - (life < 1)
    kept = recurs | (earlier == 0)
    selector = GiniJELSelector(target_type="survival").fit(
        X[kept], y[kept], subject[kept]
    )
    assert selector.pvalues_[0] < 1e-4
    assert 0.01 < np.mean(selector.pvalues_[1:] <= 0.05) < 0.09


def test_kaplan_meier_curves_use_the_entry():
    x, y = cohort()
    ax = plot_feature(x, y, target_type="survival")
    own = y[x == 0]
    expected = SurvfuncRight(own.exit, own.died, entry=own.entry)
    times, alive = ax.lines[0].get_data()
    assert_allclose(alive[np.isin(times, expected.surv_times)], expected.surv_prob)
    assert len(ax.collections) == 4  # A band and the marks, for each curve.


def followed_by(rng, log_hazards, stay):
    """Rows with a greater `stay` enter later, and are followed for longer."""
    life, end = rng.exponential(size=(2, len(stay))) * np.exp([-log_hazards, stay + 1])
    entry = 0.3 * np.exp(stay + rng.normal(size=len(stay)))
    return np.c_[life < end, entry + np.minimum(life, end), entry]


@pytest.mark.parametrize("cause", ["matched sets", "a drift"])
@pytest.mark.slow
def test_a_column_that_is_tied_to_follow_up_where_hazards_differ(cause):
    """The columns of one table pass together, so this takes many tables."""
    rng, rows, noise, real = np.random.default_rng(0), np.arange(1000), [], []
    for _ in range(60):
        stay, marker, z = rng.normal(size=(3, 1000))
        if cause == "matched sets":
            options = {"strata": rows // 4, "covariates": z}
            log_hazards, shared = rng.normal(size=250)[rows // 4] + z, z[:, np.newaxis]
        else:
            options, walks = {"time": rows}, rng.normal(size=(1000, 6)).cumsum(axis=0)
            walks /= walks.std(axis=0)
            log_hazards, shared = walks[:, 0] - walks[:, 0].mean(), 2 * walks[:, 1:]
        X = shared + np.c_[marker, stay[:, np.newaxis] + rng.normal(size=(1000, 4))]
        y = followed_by(rng, log_hazards + 0.4 * marker, stay)
        found = gini_jel_test(X, y, target_type="survival", **options).pvalue
        real.append(found[0])
        noise.extend(found[1:])
    assert np.mean(np.less(noise, 0.05)) < 0.1
    assert np.median(real) < 0.01


def test_hazard_ratios_agree_with_a_stratified_cox_model():
    rng, strata = np.random.default_rng(0), np.arange(3000) // 5
    Z = rng.normal(size=(3000, 2))
    y = followed_by(rng, Z @ [0.8, -0.4] + rng.normal(size=600)[strata], Z[:, 0])
    keys = np.unique(y[:, :0:-1].T, return_inverse=True)[1].reshape(2, -1)
    layout = SimpleNamespace(classes=np.arange(3000), spans=keys)
    ratios = hazard_ratios(
        RiskSets(layout, strata), Z / 3000**0.5, np.ones((1, 3000)), y[:, 0] > 0
    )
    fit = PHReg(y[:, 1], Z, y[:, 0], entry=y[:, 2], strata=strata).fit()
    slopes = np.linalg.lstsq(Z, np.log(ratios), rcond=None)[0]
    assert slopes == pytest.approx(fit.params, abs=0.01)

"""Confounding that ordinary designs have, and the parts of the model that remove it."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from helpers import on_ordered_rows
from numpy.testing import assert_allclose
from scipy.special import expit
from statsmodels.api import Logit

from sklearn_gini_jel import GiniJELSelector, gini_class_effects, gini_jel_test
from sklearn_gini_jel._saddlepoint.arrays._regression import (
    indicators,
    regression_on,
)
from sklearn_gini_jel._saddlepoint.covariates import _search
from sklearn_gini_jel._saddlepoint.covariates._finer_strata import finer_strata
from sklearn_gini_jel._saddlepoint.targets.classes._outcome import class_chances

A = np.arange


def draw(rng, logits):
    return (rng.random(len(logits)) < expit(logits)) * 1


def rare_counts(rng):
    z = rng.normal(size=4_000)
    X = rng.poisson(np.exp(z - 3)[:, None], (4_000, 400))
    return X, draw(rng, 1.5 * z - 3), {"covariates": z, "strata": A(4_000) % 40}


def shifted(rng, driver, strength=1.5, **options):
    X = driver[:, None] + rng.normal(size=(len(driver), 400))
    return X, draw(rng, strength * driver), options


def slopes_beside_many_sites(rng):
    z, k, site = rng.normal(size=1_000), *rng.integers([[3], [37]], size=(2, 1_000))
    table = pd.DataFrame({"z": z, "k": k.astype(str), "site": pd.Categorical(site)})
    return shifted(rng, z * (k - 1), covariates=table)


def slopes_by_stratum(rng, strength=1.5):
    z, k = rng.normal(size=1_000), rng.integers(3, size=1_000)
    return shifted(rng, z * (k - 1), strength, covariates=z, strata=k)


def start_and_end(rng):
    start, duration = rng.uniform(0, 200, 300), rng.normal(size=300)
    return shifted(rng, duration, covariates=np.column_stack([start, start + duration]))


def coded_batches(rng):
    batches = A(3_000) // 30
    return shifted(rng, rng.normal(size=100)[batches], covariates=batches)


def step_in_two(rng):
    Z = rng.normal(size=(1_000, 2))
    return shifted(rng, 2.0 * (Z > 0).all(axis=1) - 0.5, covariates=Z)


def rate(design, *arguments):
    rng = np.random.default_rng(0)
    samples = (design(rng, *arguments) for _ in range(5))
    return np.mean([gini_jel_test(X, y, **o).pvalue <= 0.05 for X, y, o in samples])


@pytest.mark.parametrize(
    "design",
    [
        rare_counts,
        slopes_beside_many_sites,
        slopes_by_stratum,
        start_and_end,
        coded_batches,
        step_in_two,
    ],
)
@on_ordered_rows
@pytest.mark.slow
def test_noise_passes_at_its_level(design):
    assert 0.03 < rate(design) < 0.07  # Four standard errors.


def test_a_block_that_the_search_misses_is_taken_from_columns_that_show_it(monkeypatch):
    monkeypatch.setattr(_search, "_GATE", -np.inf)
    assert rate(slopes_by_stratum, 0.3) < 0.07
    monkeypatch.setattr(_search, "DoubleSelection", lambda _: None)
    assert rate(slopes_by_stratum, 0.3) > 0.2


def test_a_product_does_not_leak_where_the_basis_has_no_room_for_products():
    rng, rates = np.random.default_rng(0), []
    for _ in range(40):
        Z = rng.normal(size=(100, 10))
        X, y, options = shifted(rng, 0.7 * Z[:, 0] * Z[:, 1], 1.0, covariates=Z)
        rates.append(np.mean(gini_jel_test(X[:, :150], y, **options).pvalue <= 0.05))
    assert np.mean(rates) < 0.0625


def test_a_search_that_is_cut_short_warns_also_from_the_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(_search, "_MOST_BLOCKS", 0)
    X, y, options = slopes_by_stratum(np.random.default_rng(0))
    for _ in range(2):
        with pytest.warns(UserWarning, match="more ways than the model has room"):
            GiniJELSelector(memory=tmp_path).fit(X[:, :3], y, **options)


def test_one_row_that_changes_class_changes_little():
    groups = A(1_000) // 50
    x, Z = groups % 2, np.random.default_rng(0).normal(size=(20, 3))[groups]
    before, after = (
        gini_jel_test(x, y, groups=groups, covariates=Z).pvalue
        for y in (x, np.append(1, x[1:]))
    )
    assert before < 1e-3
    assert after < 1e-2


@pytest.mark.parametrize("extra", ["number", "category", "strata"])
def test_an_unrelated_covariate_or_stratum_changes_little(extra):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"z": rng.normal(size=2_000)})
    X, y, _ = shifted(rng, table["z"].to_numpy())
    X = X[:, :50] + 0.3 * y[:, None]
    other = rng.integers(37, size=2_000)
    options = {
        "number": {"covariates": table.assign(other=rng.normal(size=2_000))},
        "category": {"covariates": table.assign(other=pd.Categorical(other))},
        "strata": {"covariates": table, "strata": other},
    }[extra]
    before, after = (gini_jel_test(X, y, **o) for o in ({"covariates": table}, options))
    ratios = np.log(after.pvalue) / np.log(before.pvalue)
    assert np.median(ratios) == pytest.approx(1, abs=0.1)
    assert_allclose(ratios, 1, atol=0.4)


@pytest.mark.parametrize("how", ["level", "flag", "number", "stratum"])
@pytest.mark.parametrize("call", [gini_jel_test, gini_class_effects])
def test_a_class_that_cannot_be_tested_is_named(how, call):
    rng, y = np.random.default_rng(0), np.array(list("abc"))[A(300) % 3]
    options = {
        "level": {
            "covariates": np.where(y == "c", "w", np.array(["u", "v"])[A(300) % 2])
        },
        "flag": {"covariates": y == "c"},
        "number": {"covariates": rng.normal(size=300) + 20 * (y == "c")},
        "stratum": {"strata": y == "c"},
    }[how]
    with pytest.warns(UserWarning, match="cannot be tested.*left out: 'c'"):
        found = call(rng.normal(size=300), y, **options)
    assert call is gini_class_effects or found.n_samples == 200


def test_a_category_of_many_levels_needs_no_indicators_but_two_are_refused():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(3_000, size=(60_000, 2))).astype("category")
    driver = rng.normal(size=3_000)[table[0]]
    y, x = draw(rng, driver), driver + rng.normal(size=60_000)
    found = gini_jel_test(np.column_stack([x, x + 0.1 * y]), y, covariates=table[0])
    assert found.pvalue[0] > 1e-3 > 1e-10 > found.pvalue[1]
    with pytest.raises(ValueError, match=r"too many covariates.*limit for .* rows is"):
        gini_jel_test(x, y, covariates=table)


@pytest.mark.parametrize(
    "as_time",
    [
        lambda days: np.datetime64("2020-01-01") + days,
        lambda days: [date(2020, 1, 1) + timedelta(int(d)) for d in days],
        lambda days: pd.to_timedelta(days, "D"),
        lambda days: pd.Series(pd.to_datetime(days, unit="D", utc=True)),
        lambda days: pd.Series(pd.to_datetime(days, unit="D")).dt.to_period("D"),
        lambda days: [int(d) * 10**40 for d in days],
        lambda days: days * 1e300,
    ],
)
def test_times_and_huge_numbers_keep_their_spacing(as_time):
    rng = np.random.default_rng(0)
    days = rng.lognormal(6, 1, 300).astype(int)
    X, y, _ = shifted(rng, np.log(days + 1) - 6)
    expected = gini_jel_test(X[:, :20], y, covariates=days).pvalue
    assert_allclose(
        gini_jel_test(X[:, :20], y, covariates=as_time(days)).pvalue, expected, 1e-4
    )


def test_an_absorbed_factor_gives_the_residuals_of_its_indicators():
    rng = np.random.default_rng(0)
    wide, narrow = rng.integers(40, size=300), rng.integers(4, size=300)
    terms, x = rng.normal(size=(300, 3)), rng.normal(size=(300, 2))
    regression = regression_on([narrow, wide, wide // 2], [terms, 2 * terms])
    dense = np.hstack([indicators(wide), indicators(narrow), terms])
    assert_allclose(
        regression.residuals(x), x - dense @ np.linalg.pinv(dense) @ x, atol=1e-9
    )
    assert (regression.rank, regression.basis.shape[1]) == (46, 6)


def test_the_chances_are_those_of_logistic_regression():
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(2_000, 3))
    y = draw(rng, Z @ [1, -0.5, 0] - 1)
    chances = class_chances(regression_on([0 * y], [Z]), indicators(y), 1.0)[:, 1]
    expected = Logit(y, np.column_stack([np.ones(2_000), Z])).fit(disp=0).predict()
    assert_allclose(chances, expected, atol=0.01)


def test_finer_strata_follow_the_places_and_keep_their_least_size():
    rng = np.random.default_rng(0)
    steps = rng.integers(3, size=600)
    parts = finer_strata(np.array([[0.0, 1], [2, 0], [5, 5]])[steps], 1.0)
    assert len(set(zip(steps, parts, strict=True))) == len(set(parts)) == 3

    line = np.sort(rng.normal(size=2_000))[:, np.newaxis]
    parts = finer_strata(line, 1.0)
    assert np.count_nonzero(np.diff(parts)) == parts.max() > 10  # Each is an interval.
    assert np.bincount(parts).min() >= 16
    assert sum(line[parts == k].var() * np.sum(parts == k) for k in set(parts)) < 20
    assert np.bincount(finer_strata(line, 20.0)).min() >= 320
    assert not finer_strata(0.01 * line, 1.0).any()


@pytest.mark.parametrize(
    ("n_apart", "gain", "n_parts"), [(4, 8.1, 2), (4, 7.9, 1), (3, 8.1, 1)]
)
def test_a_small_stratum_needs_a_clear_cut(n_apart, gain, n_parts):
    places = (A(24) < n_apart)[:, np.newaxis] * 1.0
    places *= np.sqrt(gain / (24 * places.var()))
    assert finer_strata(places, 1.0, allows_small=True).max() + 1 == n_parts
    assert not finer_strata(places, 1.0).any()


@pytest.mark.parametrize("seed", range(6))
def test_small_subjects_with_a_rare_class_are_not_fitted_exactly(seed):
    rng = np.random.default_rng(seed)
    y, groups = rng.random(4500) < 0.05, np.arange(4500) // 3
    site = pd.Categorical(rng.integers(3, size=4500))
    x = rng.normal(size=4500) + y
    covariates = pd.DataFrame({"age": rng.normal(size=4500), "site": site})
    assert gini_jel_test(x, y, groups=groups, covariates=covariates).pvalue < 1e-10


def test_mixed_subjects_among_many_of_one_class_leave_room_for_a_slope_by_level():
    rng = np.random.default_rng(0)
    age, site, groups = rng.normal(size=4500), np.arange(4500) % 3, np.arange(4500) // 3
    driver = age * (site - 1)
    y, X = driver + rng.normal(size=4500) > 2.2, rng.normal(driver, size=(200, 4500)).T
    covariates = pd.DataFrame({"age": age, "site": pd.Categorical(site)})
    pvalues = gini_jel_test(X, y, groups=groups, covariates=covariates).pvalue
    assert np.mean(pvalues <= 0.05) < 0.1

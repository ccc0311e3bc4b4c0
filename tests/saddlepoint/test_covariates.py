"""Covariates, against the formulas, and by what must not matter."""

from dataclasses import replace
from functools import partial

import naive_covariates as naive
import numpy as np
import pandas as pd
import pytest
from helpers import WEIGHTINGS, assert_same
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse, special, stats
from statsmodels.formula.api import ols

from examples.studies.support.confounded_data import (
    DRIVERS,
    Design,
    ancova,
    draw_columns,
    draw_sample,
)
from sklearn_gini_jel import gini_class_effects, gini_jel_test
from sklearn_gini_jel._saddlepoint.covariates import _covariate_model

omitting = partial(gini_jel_test, nan_policy="omit")


def confounded(seed, layout=""):
    rng, n_rows = np.random.default_rng(seed), 160
    groups = {"donors": np.arange(n_rows) // 4, "pairs": np.arange(n_rows) // 2}.get(
        layout
    )
    Z = rng.normal(size=(n_rows, 2))
    y = (Z[:, 0] + 2 * rng.normal(size=n_rows) > np.array([[-0.5], [1]])).sum(axis=0)
    if layout == "donors":
        y, Z[:, 0] = y[::4][groups], Z[::4, 0][groups]
    y = np.arange(n_rows) % 2 if layout == "pairs" else np.minimum(y, 1 + seed % 2)
    x = (Z.sum(axis=1) + 1.2 * y + rng.normal(size=n_rows)).round(rng.choice([0, 9]))
    strata = rng.integers(2, size=n_rows) if layout == "strata" else None
    x *= rng.random(n_rows) < rng.choice([0.6, 1])
    return x, y, {"covariates": Z, "groups": groups, "strata": strata}


@pytest.fixture
def models(monkeypatch):
    found, model = [], _covariate_model.CovariateModel

    def without_double_selection(**fields):
        found.append(replace(model(**fields), omitted=None))
        return found[-1]

    monkeypatch.setattr(_covariate_model, "CovariateModel", without_double_selection)
    return found


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize("layout", ["", "strata", "donors"])
@pytest.mark.parametrize("seed", range(3))
def test_it_equals_its_definition(seed, layout, has_gaps, weighting, models):
    x, y, options = confounded(seed, layout)
    kept = np.random.default_rng(seed).random(len(x)) >= has_gaps * (0.1 + 0.1 * y)
    result = omitting(np.where(kept, x, np.nan), y, **options, weighting=weighting)
    strata = 0 * y if options["strata"] is None else options["strata"]
    (model,) = models
    basis, finer = (
        model.ranked.basis[kept],
        model.layout.strata[model.layout.subgroups][kept],
    )
    groups = None if options["groups"] is None else options["groups"][kept]
    statistic, effect = naive.statistic_and_effect(
        x[kept], y[kept], basis, strata[kept], finer, weighting, groups
    )
    assert result.statistic == pytest.approx(statistic, rel=0.01, abs=1e-3)
    assert result.gini_covariance == pytest.approx(effect, rel=1e-5)
    assert (result.method, result.n_samples) == ("saddlepoint", kept.sum())
    assert len(set(finer)) > 1 or layout == "donors"


def test_the_basis_is_raw_lines_splines_and_their_product_and_is_found_once(models):
    x, y, options = confounded(0)
    gini_jel_test(np.tile(x[:, np.newaxis], 3_000), y, **options)
    (model,) = models
    first, second = (naive.natural_splines(z, 4) for z in options["covariates"].T)
    expected = np.column_stack(
        [
            np.ones(len(y)),
            options["covariates"],
            first,
            second,
            first[:, 0] * second[:, 0],
        ]
    )
    assert model.ranked.basis.shape[1] == 11
    assert_allclose(naive.residuals(model.ranked.basis, expected), 0, atol=1e-7)


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from(["", "strata", "donors", "pairs"]))
def test_scale_order_names_sparsity_and_copies_change_nothing(seed, layout):
    x, y, options = confounded(seed, layout)
    expected, rows = (
        gini_jel_test(x, y, **options),
        np.random.default_rng(0).permutation(len(y)),
    )
    first, second = options.pop("covariates")[rows].T
    others = np.column_stack([second + 7, np.ones(len(y)), -1e9 * first, 2 * second])
    renamed = {k: None if v is None else 99 - v[rows] for k, v in options.items()}
    found = gini_jel_test(
        sparse.csc_array(-(x[rows, np.newaxis] ** 3)),
        5 - y[rows],
        covariates=others,
        **renamed,
    )
    for name in "statistic", "pvalue", "gini_covariance":
        assert getattr(found, name)[0] == pytest.approx(getattr(expected, name), 1e-6)


def test_a_column_does_not_depend_on_its_neighbours_gaps():
    x, y, options = confounded(1)
    X = np.column_stack(
        [
            x,
            np.where(np.arange(160) % 3, x, np.nan),
            np.where(np.arange(160) < 9, x, np.nan),
        ]
    )
    found = omitting(X, y, **options)
    assert found.pvalue[:2] == pytest.approx(
        [omitting(c, y, **options).pvalue for c in X.T[:2]], 1e-6
    )
    assert (found.method[2], found.pvalue[2]) == ("too_few_rows", 1)


@pytest.mark.parametrize("kind", DRIVERS)
@pytest.mark.parametrize(
    "design",
    [Design(200), Design(300, 2, 2, True), Design(240, 2, 2, False, 8)],
    ids=str,
)
@pytest.mark.slow
def test_level_under_confounding(design, kind):
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(20):
        y, covariates, groups, _ = sample = draw_sample(rng, design, kind)
        X = draw_columns(rng, sample, kind, 300)
        pvalues.append(omitting(X, y, groups=groups, covariates=covariates).pvalue)
    assert 0.015 < np.mean(np.array(pvalues) <= 0.05) <= 0.0625


def test_bins_leave_the_confounding_that_covariates_remove():
    rng = np.random.default_rng(12)
    z = rng.normal(size=5_000)
    y, X = (
        rng.random(5_000) < special.expit(z),
        z[:, None] + rng.normal(size=(5_000, 600)),
    )
    bins = np.digitize(z, np.quantile(z, [0.2, 0.4, 0.6, 0.8]))
    assert np.mean(gini_jel_test(X, y, strata=bins).pvalue <= 0.05) > 0.3
    assert 0.025 < np.mean(gini_jel_test(X, y, covariates=z).pvalue <= 0.05) < 0.075


@pytest.mark.parametrize("kind", ["a sharp step", "a product of three"])
@pytest.mark.slow
def test_terms_that_the_classes_show_are_added(kind):
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(5):
        sample = draw_sample(rng, Design(4_000, 2, 3), kind)
        X = draw_columns(rng, sample, kind, 300)
        pvalues.append(gini_jel_test(X, sample.y, covariates=sample.covariates).pvalue)
    assert np.mean(np.array(pvalues) <= 0.05) < 0.07


def test_a_categorical_covariate_is_removed_and_a_copy_of_it_is_constant():
    rng = np.random.default_rng(0)
    site = rng.integers(4, size=400)
    y = rng.random(400) < 0.2 + 0.2 * np.array([0, 3, 1, 2])[site]
    X = rng.normal(np.array([0, 3, 1, 2])[site, np.newaxis], size=(400, 2_000))
    X[:, 0], X[:, 1] = site == 1, X[:, 1] + y
    result = gini_jel_test(X, y, covariates=np.array(list("abcd"))[site])
    assert (result.method[0], result.pvalue[0]) == ("constant", 1)
    assert result.pvalue[1] < 1e-8
    assert 0.035 < np.mean(result.pvalue[2:] <= 0.05) < 0.0625


def test_permutation_agrees_with_the_saddlepoint():
    rng = np.random.default_rng(0)
    y, Z, _, _ = sample = draw_sample(rng, Design(200), "linear")
    X = draw_columns(rng, sample, "linear", 20) + 0.35 * y[:, np.newaxis]
    drawn = gini_jel_test(X, y, covariates=Z, method=stats.PermutationMethod(3_999))
    expected = gini_jel_test(X, y, covariates=Z).pvalue
    assert drawn.pvalue == pytest.approx(expected, rel=0.25, abs=0.003)
    assert set(drawn.method) == {"permutation"}


def test_class_effects_describe_what_is_left():
    x, y, options = confounded(1)
    X = np.column_stack(
        [x, options["covariates"][:, 0] + np.random.default_rng(5).normal(0, 0.5, 160)]
    )
    raw, left = (gini_class_effects(X, y, **each) for each in ({}, options))
    assert raw.loc[("x1", 2), "auc"] > 0.65 > left.loc[("x1", 2), "auc"] > 0.35
    assert left.loc[("x0", 2), "auc"] > 0.65
    whole = gini_jel_test(X, y, **options).gini_covariance
    assert left["gini_covariance"].groupby("feature").sum().tolist() == pytest.approx(
        whole
    )


def test_constant_covariates_are_the_plain_saddlepoint_test():
    x, y, _ = confounded(2)
    found = gini_jel_test(x, y, covariates=np.ones(160))
    assert found.statistic == pytest.approx(
        gini_jel_test(x, y, method="saddlepoint").statistic, 0.02
    )
    assert_same(found, gini_jel_test(x, y, covariates=["same"] * 160))


def test_the_studys_ancova_is_that_of_statsmodels():
    x, y, options = confounded(1)
    data = {
        "x": x,
        "y": y,
        "a": options["covariates"][:, 0],
        "b": options["covariates"][:, 1],
    }
    full, less = (
        ols(f"x ~ a + b{more}", pd.DataFrame(data)).fit() for more in (" + C(y)", "")
    )
    found = ancova(x[:, np.newaxis], y, options["covariates"])[0]
    assert found == pytest.approx(full.compare_f_test(less)[1])

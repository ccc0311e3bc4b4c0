"""Designs whose rows or follow-up depend on outcomes, and designs with few events."""

import warnings

import numpy as np
import pandas as pd
import pytest

from examples.studies.support.outcome_rows import outcome_rows
from sklearn_gini_jel import (
    GiniJELSelector,
    GiniJELWarning,
    gini_class_effects,
    gini_jel_test,
)

A = np.arange
SURVIVAL = {"target_type": "survival"}


def months_until_churn(rng, strikes=1):
    """Each row's customer and month, and whether it is an event."""
    is_event = rng.random((300, 30)) < 0.06 * strikes
    is_seen = is_event.cumsum(axis=1) - is_event < strikes
    is_seen &= A(30) < rng.integers(3, 30, (300, 1))
    return *np.nonzero(is_seen), is_event[is_seen]


def drifting(rng, groups, drift, width=60):
    effects = rng.normal(size=(groups.max() + 1, width))[groups]
    return effects + drift[:, np.newaxis] + rng.normal(size=effects.shape)


def churn(rng, target_type="classes", strikes=1):
    groups, month, y = months_until_churn(rng, strikes)
    rows = {"groups": groups, "target_type": target_type}
    return drifting(rng, groups, 0.3 * month), y, rows


def spans_with_an_age(rng):
    groups, month, y = months_until_churn(rng)
    rows = {"groups": groups, "covariates": rng.normal(size=300)[groups]}
    return (
        drifting(rng, groups, 0.3 * month),
        np.c_[y, month, month + 1],
        rows | SURVIVAL,
    )


def recurrent_events(rng, is_number=False, most=30):
    gaps = rng.exponential(size=(200, most))
    ages = gaps.cumsum(axis=1) - gaps
    is_seen = ages < (5 if most > 2 else np.inf)
    groups, y = np.nonzero(is_seen)[0], gaps[is_seen]
    X = drifting(rng, groups, 2 * ages[is_seen])
    if is_number:
        return X, y, {"groups": groups, "target_type": "continuous"}
    return X, np.c_[y > 0, y], {"groups": groups} | SURVIVAL


def text_in_matched_sets(rng):
    strata, covariates = A(2_000) // 3, rng.normal(size=(2_000, 2))
    risk, stay = (
        rng.normal(size=667)[strata] + covariates.sum(1),
        rng.normal(size=2_000),
    )
    life, end = np.exp(rng.normal(size=(2, 2_000)) + np.array([-risk, stay / 2]))
    end *= np.quantile(life / end, 0.08)
    Z = (risk + stay)[:, np.newaxis] + rng.normal(size=(2_000, 20))
    X = pd.DataFrame(np.digitize(Z, np.quantile(Z, A(1, 7) / 7))).astype("category")
    rows = {"strata": strata, "covariates": covariates, "non_numeric": "test"}
    return X, np.c_[life <= end, np.minimum(life, end)], rows | SURVIVAL


NULL_TABLES = {
    "churn": churn,
    "churn as a grade": lambda rng: churn(rng, "ordinal"),
    "three strikes": lambda rng: churn(rng, strikes=3),
    "spans with an age": spans_with_an_age,
    "recurrent events": recurrent_events,
    "two events each": lambda rng: recurrent_events(rng, most=2),
    "recurrent events as a number": lambda rng: recurrent_events(rng, is_number=True),
    "text in matched sets": text_in_matched_sets,
}


@pytest.mark.parametrize("name", NULL_TABLES)
def test_noise_seldom_passes(name):
    """A table's columns share their drift, so they are worth far fewer tests."""
    tables = (NULL_TABLES[name](np.random.default_rng(seed)) for seed in range(8))
    pvalues = np.array([gini_jel_test(X, y, **rows).pvalue for X, y, rows in tables])
    assert np.median(np.mean(pvalues <= 0.05, axis=1)) <= 0.1
    assert np.mean(pvalues <= 0.001) <= 0.01


def test_a_real_sign_of_churn_is_found():
    X, y, rows = churn(np.random.default_rng(0))
    assert gini_jel_test(X[:, 0] + 2 * y, y, **rows).pvalue < 1e-6


@pytest.mark.parametrize("n_events", [2, 4, 10])
def test_few_events_with_late_entry_give_no_tiny_pvalue(n_events):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        entry, is_event = rng.uniform(40, 80, 3_000), np.zeros(3_000, bool)
        is_event[rng.choice(np.flatnonzero(entry > 65), n_events, replace=False)] = True
        y = np.c_[is_event, entry, entry + rng.uniform(1, 10, 3_000)]
        X = entry[:, np.newaxis] / 5 + rng.normal(size=(3_000, 200))
        assert gini_jel_test(X, y, **SURVIVAL).pvalue.min() > 1e-5


def log_rank_deviates(x, is_event, times):
    """Of a flag: the usual one, and one for hazards that cross."""
    order = np.argsort(times)
    x, is_event = x[order], is_event[order]
    at_risk = x[::-1].cumsum()[::-1] / A(len(x), 0, -1)
    early = np.cos(np.pi * (is_event.cumsum() - 0.5) / is_event.sum())
    weights = np.array([is_event, is_event * early])
    return weights @ (x - at_risk) / np.sqrt(weights**2 @ (at_risk * (1 - at_risk)))


@pytest.mark.parametrize(("n_rows", "mean_stay"), [(200, 1.5), (1_000, 0.1)])
def test_a_marker_of_rows_that_are_followed_ten_times_as_long(n_rows, mean_stay):
    """Only a table with a large log-rank statistic can give a p-value of 0.001."""
    rng, marker, n_passed = np.random.default_rng(0), A(n_rows) % 10 == 0, 0
    for _ in range(20_000):
        life, stay = rng.exponential(size=(2, n_rows))
        stay *= mean_stay * np.where(marker, 10, 1)
        y = life <= stay, np.minimum(life, stay)
        if log_rank_deviates(marker, *y) ** 2 @ [1, 0.3] > 6.5:
            n_passed += gini_jel_test(marker, np.c_[y], **SURVIVAL).pvalue <= 0.001
    assert n_passed / 20_000 <= 0.0015


def test_rare_flags_against_a_count_in_groups():
    rng, groups = np.random.default_rng(0), A(5_000) // 4
    y = rng.poisson(0.12 * rng.gamma(2, 0.5, 1_250)[groups])
    X = rng.random((5_000, 3_000)) < 0.004
    found = gini_jel_test(X, y, groups=groups, target_type="continuous")
    assert np.mean(found.pvalue <= 0.001) <= 0.001


@pytest.mark.parametrize(
    ("make_ups", "is_guarded"),
    [
        (["ab"] * 30 + ["a"] * 10, False),  # Before and after, with dropouts.
        (["aaab"] * 38 + ["aab"] * 2, False),  # Matched sets.
        (["aaab"] * 30 + ["aab"] * 10, True),
        (["aa"] * 30 + ["ab"] * 10, True),  # Two months at most.
        (["aabb", "aaabbb", "abbb", "aaabbbb"] * 10, False),
    ],
)
def test_which_classes_get_the_pooled_guard(make_ups, is_guarded):
    y = np.array(list("".join(make_ups)))
    groups = np.repeat(A(40), list(map(len, make_ups)))
    X = np.random.default_rng(0).normal(size=(len(y), 2))
    design = GiniJELSelector().fit(X, y, groups=groups).design_
    assert ("may have" in design) == is_guarded


def test_a_trait_of_a_customer_passes_in_a_table_of_churn():
    rng = np.random.default_rng(0)
    traits = rng.normal(size=(400, 200))
    ends = rng.geometric(0.06 * np.exp(0.6 * traits[:, 0]))
    lengths = np.minimum(ends, rng.integers(3, 30, 400))
    groups = np.repeat(A(400), lengths)
    has_left = A(len(groups)) == (lengths.cumsum() - lengths + ends - 1)[groups]
    found = gini_jel_test(traits[groups], has_left, groups=groups)
    assert found.pvalue[0] < 1e-6
    assert found.gini_covariance.argmax() == 0
    assert np.mean(found.pvalue[1:] <= 0.05) < 0.09
    few = GiniJELSelector(1, max_features=1, ranking="stepwise")
    assert few.fit(traits[groups], has_left, groups=groups).get_support()[0]
    options = {"groups": groups, "test": True, "confidence_level": 0.95}
    effects = gini_class_effects(traits[groups], has_left, **options)
    effects = effects.xs(True, level="class")
    assert effects["auc_low"].iloc[0] > 0.55
    assert np.mean((effects["auc_low"] < 0.5) & (effects["auc_high"] > 0.5)) > 0.9


def households(rng, origin, *names, strength=0.0):
    """Strata of three subjects. `names` are the further arguments to pass."""
    design = {"origin": origin, "strata": "small", "covariates": "normal"}
    X, y, rows = outcome_rows(rng, design, 2_400, 15, strength)
    options = {name: rows[name] for name in ("groups", *names)}
    options["strata"] = pd.Categorical(rows["strata"])
    return X, y, options | (SURVIVAL if y.ndim > 1 else {})


@pytest.mark.filterwarnings("ignore:.*rows lie in strata")
@pytest.mark.parametrize(
    ("origin", "name", "strength"),
    [
        ("a class that ends the rows", "time", 0.0),
        ("recurrent events", "time", 0.0),
        ("survival spans", "covariates", 5.0),
    ],
)
def test_households_of_a_few_subjects_as_strata(origin, name, strength):
    rng, found = np.random.default_rng(0), []
    for _ in range(20):
        X, y, options = households(rng, origin, name, strength=strength)
        found.append(gini_jel_test(X, y, **options).pvalue)
    assert np.mean(np.array(found) <= 0.05) < 0.075


@pytest.mark.filterwarnings("ignore:.*rows lie in strata")
@pytest.mark.parametrize("origin", ["a class that ends the rows", "recurrent events"])
def test_households_ask_for_the_order_of_their_rows(origin):
    X, y, options = households(np.random.default_rng(0), origin)
    with pytest.warns(GiniJELWarning, match="Pass that order as time"):
        gini_jel_test(X, y, **options)


def test_patients_of_hospitals_in_regions_need_no_order():
    rng, hospital = np.random.default_rng(0), A(1_200) // 20
    y = np.c_[rng.random(1_200) < 0.5, rng.exponential(size=1_200)]
    with warnings.catch_warnings(action="error"):
        found = gini_jel_test(
            y[:, 0], y, groups=hospital, strata=hospital // 3, **SURVIVAL
        )
    assert found.pvalue < 0.001
